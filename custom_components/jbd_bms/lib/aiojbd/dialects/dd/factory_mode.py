"""Entering a DD board's factory mode, and always leaving it."""

import asyncio
import logging
import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import replace

from ...errors import CommandError, JbdError, RefusedError
from ...protocol import dd
from ...protocol.dd import Command
from ...protocol.registers import encode_password
from ...util.phrases import Phrase
from ...util.tasks import wait_shielded
from ..settings import FactoryMode
from .client import DdClient, acknowledgement

_LOGGER = logging.getLogger(__name__)

_NO_PASSWORD = "000000"
_LONGEST_PAUSE_IN_LEAVING = 300.0

_WRONG_PASSWORD = Phrase(
    "wrong_board_password",
    "The board refuses factory mode. Check the six-digit board password.",
    'The board refuses factory mode. Check "Board password" in the options of this battery.',
)
_MAY_NEED_PASSWORD = Phrase(
    "board_password_needed",
    "The board refuses factory mode. If its maker has set one, give the six-digit board password.",
    'The board refuses factory mode. If its maker has set a six-digit password, enter it as "Board password" '
    "in the options of this battery.",
)


class DdFactoryMode(FactoryMode):
    def __init__(self, client: DdClient) -> None:
        super().__init__()
        self._client, self._channel = client, client.channel
        self._is_needed = False
        self._pause_in_leaving, self._leave_again_at = 0.0, -math.inf

    @property
    def is_left_behind(self) -> bool:
        """Leaving has failed, and it is time to try again."""
        return self.may_be_entered and not self._is_needed and asyncio.get_running_loop().time() >= self._leave_again_at

    async def save(self) -> None:
        await self._client.write(Command.LEAVE_FACTORY_MODE, dd.SAVE)
        await self._note(is_entering=False)

    @asynccontextmanager
    async def entered(self) -> AsyncIterator[None]:
        try:
            await self._enter()
            yield
        finally:
            self._is_needed = False
            if self.may_be_entered:  # saving leaves it too
                await wait_shielded(asyncio.create_task(self.leave()))

    async def give_way(self) -> None:
        """Step out of factory mode for a command that waits."""
        if self._channel.bus.turns.has_waiting_command:
            self._is_needed = False
            await self.leave()
            await self._channel.give_way()
            await self._enter()

    async def _enter(self) -> None:
        """Some firmware needs no password and refuses the command for it, so that comes second."""
        was_outside, self._is_needed = not self.may_be_entered, True
        await self._note(is_entering=True)  # first, as the acknowledgement may be lost
        try:
            await self._client.write(Command.ENTER_FACTORY_MODE, dd.FACTORY_KEY)
        except RefusedError:
            try:
                if self._client.address is None:  # no source shows a password in the addressed framing
                    await self._present_password()
                await self._client.write(Command.ENTER_FACTORY_MODE, dd.FACTORY_KEY)
            except RefusedError as error:
                if was_outside:  # so leaving is a precaution, and not worth insisting on
                    with suppress(JbdError):
                        await self._client.write(Command.LEAVE_FACTORY_MODE, dd.DISCARD)
                    await self._note(is_entering=False)
                refusal = _WRONG_PASSWORD if self._channel.board_password else _MAY_NEED_PASSWORD
                raise CommandError(refusal()) from error

    async def _present_password(self) -> None:
        async def present(*, as_text: bool) -> None:
            payload = encode_password(self._channel.board_password or _NO_PASSWORD, as_text=as_text)
            query = self._client.query(Command.PASSWORD, acknowledgement, payload, dd.WRITE)
            await self._channel.ask(replace(query, is_secret=True))

        try:
            await present(as_text=False)
        except RefusedError as error:
            if not (error.status == dd.Status.WRONG_PASSWORD and self._channel.board_password):
                raise
            await present(as_text=True)

    async def leave(self) -> None:
        try:
            await self._client.write(Command.LEAVE_FACTORY_MODE, dd.DISCARD)
        except RefusedError as error:
            if error.status != dd.Status.NOT_ALLOWED_NOW:  # which, repeated, means "outside factory mode"
                self._put_off_leaving(error)
                return
        except JbdError:
            return
        await self._note(is_entering=False)

    def _put_off_leaving(self, refusal: RefusedError) -> None:
        if not self._pause_in_leaving:
            _LOGGER.warning("%s: %s, so it may still be in factory mode.", self._channel.bus.link.name, refusal)
        self._pause_in_leaving = min(2 * self._pause_in_leaving or 0.5, _LONGEST_PAUSE_IN_LEAVING)
        self._leave_again_at = asyncio.get_running_loop().time() + self._pause_in_leaving

    async def _note(self, *, is_entering: bool) -> None:
        self.may_be_entered = is_entering
        self._pause_in_leaving, self._leave_again_at = 0.0, -math.inf
        if self.on_change:
            await self.on_change(is_entering)
