"""A simulated board or rack, and the links that reach it."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from types import MappingProxyType
from typing import Self, Unpack

from ..errors import InvalidInputError, JbdError
from ..simulator.cable import Cable
from ._board import Board
from ._endpoints import Endpoint, Pty, TcpPort
from ._inputs import Options, check_number, check_options, check_type
from ._server_thread import ServerThread
from ._shared import SharedSimulation
from ._writes import Write

_YEAR = 366 * 86400
_SLICE = 60.0
"""Seconds of an advance between which clients are answered."""


class Simulator:
    """One board, or with `packs` a rack. Leaving `with`, or `close()`, frees all that it opened.

    The options are those of `sim://`, but `speed`, `noise`, `load` and `baud` are 0 unless given.
    """

    __slots__ = ("_boards", "_cable", "_cleanup", "_endpoints", "_is_closed", "_link", "_simulation", "_thread")

    def __init__(self, model: str = "SP04S034", **options: Unpack[Options]) -> None:
        simulation = self._simulation = SharedSimulation(check_options(model, options))
        self._boards = {board.address: Board(simulation, board) for board in simulation.boards}
        self._cable = Cable(simulation, on_connect=simulation.follow_running_loop)
        self._link = self._cable.share()
        self._thread: ServerThread | None = None
        self._endpoints: list[Endpoint] = []
        self._cleanup = ExitStack()
        self._is_closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def link(self) -> str:
        """For a `Bus` in this process. It uses the bus's event loop, and no thread."""
        return self._link

    @property
    def board(self) -> Board:
        """The only board, or a rack's first."""
        return next(iter(self._boards.values()))

    @property
    def boards(self) -> Mapping[int, Board]:
        """By address."""
        return MappingProxyType(self._boards)

    @property
    def writes(self) -> tuple[Write, ...]:
        """Those sent to any address, oldest first."""
        with self._simulation.locked():
            return tuple(self._simulation.writes)

    def serve_pty(self, path: str | os.PathLike[str] | None = None) -> str:
        """Make a serial port, by default in a temporary folder. Returns its link."""
        self._check_can_serve()
        if path is None:
            path = Path(self._cleanup.enter_context(TemporaryDirectory(prefix="aiojbd-")), "tty")
        if not isinstance(path, str | os.PathLike) or not str(path).isprintable():
            raise InvalidInputError(f"{path!r} is not a path")
        return self._serve(Pty(self._simulation, Path(path).absolute()))

    def serve_tcp(self, *, host: str = "127.0.0.1", port: int = 0) -> str:
        """Listen as a TCP gateway does, by default on a free port. Returns its link."""
        self._check_can_serve()
        check_type("The host", host, str)
        check_number("The port", port, 0, 65535, kind=int)
        return self._serve(TcpPort(self._simulation, host, port))

    def advance(self, seconds: float) -> None:
        """Let that much time pass for the boards, at once. No other clock moves, and no board falls asleep."""
        left = check_number("The time to advance by", seconds, 0, _YEAR, " s")
        while left > 0:
            with self._simulation.locked():
                for board in self._simulation.boards:
                    board.skip(min(left, _SLICE))
            left -= _SLICE

    def unplug(self) -> None:
        """Pull the adapter out: connections end, a pty vanishes, a TCP port refuses. The batteries run on."""
        self._cable.unplug()
        for endpoint in self._endpoints:
            self._servers.run(endpoint.unplug)

    def plug_in(self) -> None:
        """Each link comes back under its old name."""
        self._check_is_open()
        if not self._cable.is_plugged_in:
            for endpoint in self._endpoints:
                self._servers.run(endpoint.plug_in)
            self._cable.is_plugged_in = True

    def close(self) -> None:
        """The boards and their writes can still be looked at."""
        self._is_closed = True
        self._cable.close()
        self._endpoints.clear()
        self._cleanup.close()

    @property
    def _servers(self) -> ServerThread:
        if self._thread is None:
            self._thread = ServerThread(self._simulation.tick)
            self._cleanup.callback(self._thread.stop)
        return self._thread

    def _serve(self, endpoint: Endpoint) -> str:
        self._servers.run(endpoint.plug_in)
        self._cleanup.callback(self._servers.run, endpoint.close)
        self._endpoints.append(endpoint)
        return endpoint.link

    def _check_is_open(self) -> None:
        if self._is_closed:
            raise JbdError("The simulator is closed. Make a new one.")

    def _check_can_serve(self) -> None:
        self._check_is_open()
        if not self._cable.is_plugged_in:
            raise JbdError("The simulator is unplugged. Call plug_in() first.")
