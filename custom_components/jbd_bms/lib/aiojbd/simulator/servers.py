"""Serving a simulation to other programs, over TCP or a pseudo-terminal."""

import asyncio
import os
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress
from pathlib import Path

from ..errors import InvalidInputError, JbdError
from .port import SimulatedPort
from .simulation import Simulation
from .slcan import SlcanAdapter


def _connect(
    simulation: Simulation, write: Callable[[bytes], None], hang_up: Callable[[], None]
) -> SimulatedPort | SlcanAdapter:
    return (SimulatedPort if simulation.shapes else SlcanAdapter)(simulation, write, hang_up)


def _link_to(simulation: Simulation, port: str) -> str:
    return port if simulation.shapes else f"can://slcan/{port}"


@asynccontextmanager
async def serve_tcp(simulation: Simulation, host: str, port: int) -> AsyncIterator[str]:
    """Yields the link that reaches it."""
    clients: set[asyncio.Transport] = set()

    class Client(asyncio.Protocol):
        def connection_made(self, transport: asyncio.BaseTransport) -> None:
            assert isinstance(transport, asyncio.Transport)
            self._transport = transport
            self._port = _connect(simulation, transport.write, transport.abort)
            clients.add(transport)

        def data_received(self, data: bytes) -> None:
            self._port.receive(data)

        def pause_writing(self) -> None:
            self._transport.abort()  # it asks and never reads

        def connection_lost(self, exc: Exception | None) -> None:
            self._port.close()
            clients.discard(self._transport)

    try:
        server = await asyncio.get_running_loop().create_server(Client, host, port)
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", "not a host name")
        raise JbdError(f"Cannot listen on {host}:{port} ({reason}). Choose another host or port.") from None
    try:
        port = server.sockets[0].getsockname()[1]
        yield _link_to(simulation, f"socket://[{host}]:{port}" if ":" in host else f"socket://{host}:{port}")
    finally:
        server.close()
        for client in tuple(clients):
            client.abort()


@asynccontextmanager
async def serve_pty(simulation: Simulation, path: Path) -> AsyncIterator[str]:
    """Yields the link that reaches it: `path`, a symbolic link to the terminal."""
    with ExitStack() as terminal:

        def replug() -> None:
            terminal.close()
            terminal.enter_context(_terminal(simulation, path, replug))

        replug()
        yield _link_to(simulation, str(path))


@contextmanager
def _terminal(simulation: Simulation, path: Path, hang_up: Callable[[], None]) -> Iterator[None]:
    import tty  # absent on Windows

    loop = asyncio.get_running_loop()
    _remove_leftover(path)
    # The client's end stays open here too, or reading fails whenever no client has it.
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)

    def write(data: bytes) -> None:
        with suppress(BlockingIOError):
            os.write(ours, data)

    port = _connect(simulation, write, hang_up)
    try:
        _link(path, os.ttyname(theirs))
        loop.add_reader(ours, lambda: port.receive(os.read(ours, 4096)))
        try:
            yield
        finally:
            _remove_leftover(path)
    finally:
        loop.remove_reader(ours)
        port.close()
        os.close(ours)
        os.close(theirs)


def _remove_leftover(path: Path) -> None:
    """Only a link to a pseudo-terminal can be from an earlier run."""
    if path.is_symlink() and str(path.readlink()).startswith(("/dev/pts/", "/dev/ttys")):
        path.unlink()


def _link(path: Path, terminal: str) -> None:
    try:
        path.symlink_to(terminal)
    except OSError as error:
        raise InvalidInputError(f"Cannot create {path} ({error.strerror}). Choose another path.") from None
