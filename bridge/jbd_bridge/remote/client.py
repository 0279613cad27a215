"""The command's end of the socket. A write is sent once, and never again whatever becomes of it."""

import asyncio
import errno
import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from aiojbd import InvalidInputError, JbdError
from aiojbd.dialects.settings import Snapshot

from ..config.model import BankConfig, PackConfig
from ..settings_service import Proposal
from ..storage.lock_probes import is_locked
from . import wire
from .access import Reading, Saved, Wanted
from .messages import Daemon, load_daemon, load_error, load_proposal, load_reading, load_snapshot
from .wire import Connection, Message

GREETING_WITHIN = 8.0
"""Seconds, also for a daemon that is starting or reloading."""
_MAX_ANSWER = 4_000_000
_NOBODY_LISTENS = (errno.ENOENT, errno.ENOTDIR, errno.ECONNREFUSED, errno.ENOTSOCK, errno.EAGAIN, errno.ECONNRESET)
_RESTART = "Restart it; if it is the service, with: sudo systemctl restart jbd-bms."


class DaemonError(JbdError):
    """The daemon cannot be asked, which says nothing of the board."""


class Health(NamedTuple):
    faults: list[str]
    can_write: bool
    """To its state folder."""


async def greet(folder: Path, device_id: str) -> Daemon | None:
    """The daemon that runs this device with its files in `folder`. Raises `JbdError` if it cannot be asked."""
    if (found := await _connect(folder, device_id)) is None:
        return None
    found[0].socket.close()
    return found[1]


async def _connect(folder: Path, device_id: str) -> tuple[Connection, Daemon] | None:
    if not hasattr(socket, "AF_UNIX"):
        return None
    path, loop = wire.socket_path(folder, device_id), asyncio.get_running_loop()
    deadline = loop.time() + GREETING_WITHIN
    try:
        while not (found := await _try_to_connect(path)) and is_locked(folder, device_id):
            if loop.time() > deadline:
                raise DaemonError(
                    f"A daemon runs '{device_id}', but takes no commands at {path}. It may be an older release, "
                    f"or unable to write to that folder; its log tells. {_RESTART}"
                )
            await asyncio.sleep(0.1)
    except PermissionError:
        raise DaemonError(
            f"No permission to reach the daemon in {folder}. Run the command with sudo, or join the daemon's group "
            "(for the service: sudo usermod -aG jbd-bms $USER) and log in again."
        ) from None
    except TimeoutError:
        raise DaemonError(f"The daemon does not answer at {path}, so nothing was sent to it. {_RESTART}") from None
    except (OSError, ValueError, LookupError, TypeError) as error:
        reason = getattr(error, "strerror", None) or "its answer makes no sense"
        raise DaemonError(f"Cannot reach the daemon at {path} ({reason}). {_RESTART}") from None
    return found


async def _try_to_connect(path: Path) -> tuple[Connection, Daemon] | None:
    connection = Connection(socket.socket(socket.AF_UNIX))
    try:
        with wire.address_of(path) as address:
            connection.socket.connect(address)
        greeting = await connection.receive(_MAX_ANSWER, GREETING_WITHIN)
        if greeting["version"] != wire.VERSION:
            raise DaemonError(f"The running daemon is of another release than this command. {_RESTART}")
        if "error" in greeting:
            raise DaemonError(greeting["error"]["text"])
        return connection, load_daemon(greeting["daemon"])
    except BaseException as error:
        connection.socket.close()
        if isinstance(error, OSError) and error.errno in _NOBODY_LISTENS:
            return None
        raise


async def daemons_in(folder: Path) -> list[Daemon]:
    """Those that answer. One that cannot be asked is no reason to keep off a link that it may never have heard of."""

    async def ask(device_id: str) -> Daemon | None:
        with suppress(JbdError, TimeoutError):
            async with asyncio.timeout(3):
                return await greet(folder, device_id)
        return None

    with suppress(OSError):
        found = await asyncio.gather(*(ask(path.stem) for path in folder.glob("*.sock")))  # noqa: ASYNC240
        return [daemon for daemon in found if daemon]
    return []


class RemoteAccess:
    """`check` raises if the daemon means another battery by this id. It may be restarted between two requests.

    `spell_out` gives a whole command for this device, for a person to copy.
    """

    def __init__(
        self,
        folder: Path,
        device: PackConfig | BankConfig,
        daemon: Daemon,
        check: Callable[[Daemon], None],
        spell_out: Callable[[str], str],
    ) -> None:
        self.name, self.daemon = device.name, daemon
        self.last_outcome: str | None = None
        self._folder, self._id, self._check, self._spell_out = folder, device.id, check, spell_out

    async def health(self) -> Health:
        return Health(**await self._ask("health"))

    async def read(self) -> Reading:
        return load_reading(await self._ask("read"))

    async def watch(self, interval: float, show: Callable[[Reading], None]) -> NoReturn:
        """It waits for a daemon that has stopped, and leaves the link free for it."""
        loop, shown = asyncio.get_running_loop(), None
        due = loop.time() + interval
        while True:
            await asyncio.sleep(due - loop.time())
            asked_at = loop.time()
            try:
                reading = load_reading(await self._ask("glance"))
            except JbdError as error:
                reading = Reading(self.name, error=str(error))
            if reading.state or reading != shown:
                show(shown := reading)
            is_whole = all(each.state for each in (reading, *reading.members))
            due = asked_at + (interval if is_whole else max(interval, 1))

    async def switch(self, mos: str, on: bool) -> tuple[Reading, str | None]:
        result = await self._ask("switch", check_with="read", mos=mos, on=on)
        return load_reading(result["reading"]), result["warning"]

    async def charge_fully(self) -> Reading:
        return load_reading(await self._ask("charge_fully", check_with="read"))

    async def needs_factory_mode_to_read(self) -> bool:
        return bool(await self._ask("needs_factory_mode_to_read"))

    async def read_settings(self) -> Snapshot:
        return load_snapshot(await self._ask("read_settings"))

    async def propose(self, wanted: Wanted) -> Proposal:
        return load_proposal(await self._ask("propose", wanted=wanted))

    async def confirm(self, proposal_id: str, *, is_same_pack: bool) -> Saved:
        backup, side_effects = await self._ask(
            "confirm", check_with="settings show", id=proposal_id, is_same_pack=is_same_pack
        )
        return Saved(backup and Path(backup), tuple(side_effects))

    async def _ask(self, do: str, *, check_with: str | None = None, **arguments: object) -> Any:
        """`check_with` is given for a write: the command that shows what became of it."""
        request = {"do": do, **arguments}
        if len(wire.encode(request)) > wire.MAX_REQUEST:
            raise InvalidInputError("The file holds too much besides settings. Delete its comments and unknown lines.")
        while "ask_again" in (answer := await self._exchange(request, check_with)):
            pass
        if "error" in answer:
            raise load_error(answer["error"])
        return answer["result"]

    async def _exchange(self, request: Message, check_with: str | None) -> Message:
        if (found := await _connect(self._folder, self._id)) is None:
            raise DaemonError("The daemon has stopped, and this command has written nothing.")
        connection, daemon = found
        with connection.socket:
            self._check(daemon)
            try:
                await connection.send(request, wire.REQUEST_WITHIN)
                return await self._answer(connection, is_saving=request["do"] == "confirm")
            except (OSError, ValueError) as error:
                raise DaemonError(_lost(error, check_with and self._spell_out(check_with))) from None

    async def _answer(self, connection: Connection, *, is_saving: bool) -> Message:
        try:
            return await _last_message(connection)
        except asyncio.CancelledError:
            if is_saving:  # the daemon undoes what it has written, and tells how that went
                with suppress(OSError):
                    connection.socket.shutdown(socket.SHUT_WR)
                try:
                    self.last_outcome = (await _last_message(connection)).get("last_outcome")
                except (OSError, ValueError) as error:
                    self.last_outcome = _lost(error, self._spell_out("settings show"))
            raise


async def _last_message(connection: Connection) -> Message:
    while "working" in (message := await connection.receive(_MAX_ANSWER, wire.GIVE_UP_AFTER)):
        pass
    return message


def _lost(error: Exception, check_with: str | None) -> str:
    what = "The daemon stopped answering" if isinstance(error, TimeoutError) else "The daemon ended"
    if check_with is None:
        return f"{what} in the middle of the command. Try again; if it happens again, see the daemon's log."
    return (
        f"{what} in the middle of the command, so the outcome is unknown. It is not tried again. "
        f"See what the board does with: {check_with}"
    )
