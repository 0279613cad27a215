"""Single DD reads and writes, and factory mode around them."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import replace

from ..channel import Channel
from ..errors import CommandError, FrameError, JbdError, RefusedError
from ..exchange import Query, T
from ..protocol import dd
from ..protocol.dd import Command
from ..protocol.registers import encode_password

# Rack boards answer requests that follow each other closely with an error.
_PLAIN_GAP, _ADDRESSED_GAP = 0.05, 0.15
_NO_PASSWORD = "000000"


def _acknowledgement(payload: bytes) -> bool:
    if payload:
        raise FrameError("An acknowledgement carries no data")
    return True


class DdClient:
    def __init__(self, channel: Channel, address: int | None) -> None:
        self.channel = channel
        self.may_be_in_factory_mode = False
        self.needs_factory_mode = False
        self._address = address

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

        return Query(request.encode(), shape, accept, gap)

    async def read(self, command: int, decode: Callable[[bytes], T], payload: bytes = b"") -> T:
        return await self.channel.ask(self.query(command, decode, payload))

    async def write(self, command: int, payload: bytes) -> None:
        """Write and wait for the acknowledgement. Only for writes that are safe to repeat."""
        await self.channel.ask(self.query(command, _acknowledgement, payload, dd.WRITE))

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
                leaving = asyncio.create_task(self.leave_factory_mode())
                try:
                    await asyncio.shield(leaving)
                except asyncio.CancelledError:
                    await leaving
                    raise

    async def give_way(self) -> None:
        """Step out of factory mode for a command that waits."""
        if self.channel.bus.turns.has_waiting_command:
            self.needs_factory_mode = False
            await self.leave_factory_mode()
            await self.channel.give_way()
            await self._enter_factory_mode()

    async def _enter_factory_mode(self) -> None:
        """Some firmware needs no password and refuses the command for it, so that comes second."""
        self.may_be_in_factory_mode = self.needs_factory_mode = True  # also when the acknowledgement is lost
        try:
            await self.write(Command.ENTER_FACTORY_MODE, dd.FACTORY_KEY)
        except RefusedError:
            try:
                if self._address is None:  # no source shows a password in the addressed framing
                    await self._present_password()
                await self.write(Command.ENTER_FACTORY_MODE, dd.FACTORY_KEY)
            except RefusedError as error:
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
        with suppress(JbdError):
            with suppress(RefusedError):  # a board that refuses is not in factory mode
                await self.write(Command.LEAVE_FACTORY_MODE, dd.DISCARD)
            self.may_be_in_factory_mode = False
