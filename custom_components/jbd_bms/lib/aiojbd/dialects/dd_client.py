"""Single DD reads and writes, and factory mode around them."""

import asyncio
import logging
import math
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import replace

from ..bus.channel import Channel
from ..bus.exchange import Query, T
from ..errors import CommandError, FrameError, JbdError, RefusedError
from ..protocol import dd
from ..protocol.dd import Command
from ..protocol.registers import encode_password
from ..util.tasks import wait_shielded

_LOGGER = logging.getLogger(__name__)

# Rack boards answer requests that follow each other closely with an error.
_PLAIN_GAP, _ADDRESSED_GAP = 0.05, 0.15
_NO_PASSWORD = "000000"
_WRITE_TIMEOUT, _SAVE_TIMEOUT = 2.5, 6.0
"""Seconds for each try. A board may write its EEPROM before it answers."""
_TRIES_IF_REFUSED = 3
_LONGEST_PAUSE_IN_LEAVING = 300.0


def _acknowledgement(payload: bytes) -> bool:
    if payload:
        raise FrameError("An acknowledgement carries no data")
    return True


class DdClient:
    def __init__(self, channel: Channel, address: int | None) -> None:
        self.channel = channel
        self.may_be_in_factory_mode = False
        self.needs_factory_mode = False
        self.on_factory_mode: Callable[[bool], Awaitable[None]] | None = None
        """Awaited with True before the board is asked to enter, and with False once it has left."""
        self._address = address
        self._pause_in_leaving, self._leave_again_at = 0.0, -math.inf

    @property
    def should_leave_factory_mode(self) -> bool:
        is_left_behind = self.may_be_in_factory_mode and not self.needs_factory_mode
        return is_left_behind and asyncio.get_running_loop().time() >= self._leave_again_at

    def query(
        self, command: int, decode: Callable[[bytes], T], payload: bytes = b"", operation: int = dd.READ
    ) -> Query[T]:
        request = dd.Request(operation, command, payload, self._address)
        shape, gap = (dd.PLAIN, _PLAIN_GAP) if self._address is None else (dd.ADDRESSED, _ADDRESSED_GAP)

        def accept(frame: bytes) -> T | None:
            reply = dd.parse_reply(frame, shape)
            if not reply.answers(request):
                return None
            self.channel.bus.irregularities += reply.command != command
            if reply.status:
                raise RefusedError(command, reply.status)
            return decode(reply.payload)

        patience = _SAVE_TIMEOUT if (command, payload) == (Command.LEAVE_FACTORY_MODE, dd.SAVE) else _WRITE_TIMEOUT
        timeout = max(patience, self.channel.bus.link.reply_timeout) if operation == dd.WRITE else None
        return Query(request.encode(), shape, accept, gap, timeout)

    async def read(self, command: int, decode: Callable[[bytes], T], payload: bytes = b"") -> T:
        return await self.channel.ask(self.query(command, decode, payload))

    async def write(
        self,
        command: int,
        payload: bytes,
        accept: Callable[[bytes], bool | None] = _acknowledgement,
        *,
        send_by: float = math.inf,
    ) -> None:
        """Write and wait for the acknowledgement. Only for writes that are safe to repeat."""
        for tries_left in reversed(range(_TRIES_IF_REFUSED)):
            try:
                await self.channel.ask(replace(self.query(command, accept, payload, dd.WRITE), send_by=send_by))
            except RefusedError as error:
                # A real board acknowledges leaving even outside factory mode, so no refusal of it is final.
                may_pass = error.status == dd.Status.BAD_CHECKSUM or command == Command.LEAVE_FACTORY_MODE
                if not (tries_left and may_pass):
                    raise
                await asyncio.sleep(0.2)
            else:
                return

    async def save(self) -> None:
        """It leaves factory mode too."""
        await self.write(Command.LEAVE_FACTORY_MODE, dd.SAVE)
        await self._note_factory_mode(is_entering=False)

    @asynccontextmanager
    async def factory_mode(self) -> AsyncIterator[None]:
        """Enter, and leave without saving whatever happens.

        If the board cannot be reached to leave, `may_be_in_factory_mode` stays set.
        """
        try:
            await self._enter_factory_mode()
            yield
        finally:
            self.needs_factory_mode = False
            if self.may_be_in_factory_mode:  # saving leaves it too
                await wait_shielded(asyncio.create_task(self.leave_factory_mode()))

    async def give_way(self) -> None:
        """Step out of factory mode for a command that waits."""
        if self.channel.bus.turns.has_waiting_command:
            self.needs_factory_mode = False
            await self.leave_factory_mode()
            await self.channel.give_way()
            await self._enter_factory_mode()

    async def _enter_factory_mode(self) -> None:
        """Some firmware needs no password and refuses the command for it, so that comes second."""
        was_outside, self.needs_factory_mode = not self.may_be_in_factory_mode, True
        await self._note_factory_mode(is_entering=True)  # first, as the acknowledgement may be lost
        try:
            await self.write(Command.ENTER_FACTORY_MODE, dd.FACTORY_KEY)
        except RefusedError:
            try:
                if self._address is None:  # no source shows a password in the addressed framing
                    await self._present_password()
                await self.write(Command.ENTER_FACTORY_MODE, dd.FACTORY_KEY)
            except RefusedError as error:
                if was_outside:  # so leaving is a precaution, and not worth insisting on
                    with suppress(JbdError):
                        await self.write(Command.LEAVE_FACTORY_MODE, dd.DISCARD)
                    await self._note_factory_mode(is_entering=False)
                cure = "Check the" if self.channel.board_password else "If its maker has set one, give the"
                raise CommandError(f"The board refuses factory mode. {cure} six-digit board password.") from error

    async def _present_password(self) -> None:
        async def present(*, as_text: bool) -> None:
            payload = encode_password(self.channel.board_password or _NO_PASSWORD, as_text=as_text)
            query = self.query(Command.PASSWORD, _acknowledgement, payload, dd.WRITE)
            await self.channel.ask(replace(query, is_secret=True))

        try:
            await present(as_text=False)
        except RefusedError as error:
            if not (error.status == dd.Status.WRONG_PASSWORD and self.channel.board_password):
                raise
            await present(as_text=True)

    async def leave_factory_mode(self) -> None:
        """If it fails, `may_be_in_factory_mode` stays set, and a later reading tries again."""
        try:
            await self.write(Command.LEAVE_FACTORY_MODE, dd.DISCARD)
        except RefusedError as error:
            if error.status != dd.Status.NOT_ALLOWED_NOW:  # which, repeated, means "outside factory mode"
                self._put_off_leaving(error)
                return
        except JbdError:
            return
        await self._note_factory_mode(is_entering=False)

    def _put_off_leaving(self, refusal: RefusedError) -> None:
        if not self._pause_in_leaving:
            _LOGGER.warning("%s: %s, so it may still be in factory mode.", self.channel.bus.link.name, refusal)
        self._pause_in_leaving = min(2 * self._pause_in_leaving or 0.5, _LONGEST_PAUSE_IN_LEAVING)
        self._leave_again_at = asyncio.get_running_loop().time() + self._pause_in_leaving

    async def _note_factory_mode(self, *, is_entering: bool) -> None:
        self.may_be_in_factory_mode = is_entering
        self._pause_in_leaving, self._leave_again_at = 0.0, -math.inf
        if self.on_factory_mode:
            await self.on_factory_mode(is_entering)
