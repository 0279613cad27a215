"""The login that Bluetooth modules of 2024 and later want once their owner has set a password."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from ..errors import Cause, InvalidInputError, LinkError
from ..protocol import module
from ..protocol.module import ModuleCommand, ModuleFrame
from ..util.phrases import Phrase

_REPLY_TIMEOUT = 1.0
USUAL_REPLY_TIME = 0.3
"""Of real modules' replies, 99 % begin within 135 ms."""

_NO_SECRET = Phrase(
    "not_six_characters",
    "{what} is six ASCII characters, as set in the phone app",
    "The password and the app key each have six characters, without accents, as set in the phone app.",
)


def check_secret(secret: str, what: str = "A Bluetooth password") -> str:
    if len(secret) != 6 or not secret.isascii():
        raise InvalidInputError(_NO_SECRET(what=what))
    return secret


class Login:
    def __init__(self, address: str, password: str | None, app_key: str | None) -> None:
        self._address = address
        self._password = password and check_secret(password)
        self._app_key = app_key and check_secret(app_key, "An app key")
        self._greeting = ModuleFrame(ModuleCommand.APP_KEY, (self._app_key or module.DEFAULT_APP_KEY).encode())
        self._awaited: tuple[int, asyncio.Future[ModuleFrame]] | None = None

    def receive(self, frame: ModuleFrame) -> Cause | None:
        """For the answer to a greeting that was not waited for, returns what `run` would have."""
        if self._awaited is None:
            return self._cause_after(frame) if frame.command == self._greeting.command else None
        if frame.command == self._awaited[0] and not self._awaited[1].done():
            self._awaited[1].set_result(frame)
        return None

    def _cause_after(self, reply: ModuleFrame | None) -> Cause:
        if reply is None or reply.payload == module.NO_PASSWORD_SET:  # older modules know no login
            return Cause.BOARD_SILENT
        if reply == self._greeting:
            return Cause.PAIRING_NEEDED
        return Cause.PASSWORD_NEEDED if reply.payload == module.ACCEPTED else Cause.APP_KEY_NEEDED

    async def run(self, write: Callable[[bytes], Awaitable[None]]) -> Cause | None:
        """Log in as far as the module and the secrets allow. Return the likely cause, should the board stay silent.

        Without a secret there is nothing to present, and so no reason to wait for an older module to say nothing.
        """
        if not (self._password or self._app_key):
            await write(self._greeting.encode())  # for some modules the default app key is enough
            return None
        cause = self._cause_after(await self._ask(write, self._greeting) or await self._ask(write, self._greeting))
        if cause is Cause.APP_KEY_NEEDED and self._app_key:
            raise LinkError(Cause.WRONG_PASSWORD, "it is the app key that was rejected")
        if cause is not Cause.PASSWORD_NEEDED or not self._password:
            return cause
        result = await self._present(write, ModuleCommand.PASSWORD, self._password)
        if result is None:
            raise LinkError(Cause.LINK_LOST, "the module did not finish the login")
        if result != module.ACCEPTED:
            raise LinkError(Cause.WRONG_PASSWORD)
        # Readings work without this step; settings probably do not.
        await self._present(write, ModuleCommand.VENDOR_SECRET, module.VENDOR_SECRET)
        return Cause.BOARD_SILENT

    async def _present(self, write: Callable[[bytes], Awaitable[None]], command: int, secret: str) -> bytes | None:
        random = await self._ask(write, ModuleFrame(ModuleCommand.RANDOM))
        if random is None or len(random.payload) != 1:
            return None
        reply = await self._ask(write, ModuleFrame(command, module.scramble(secret, self._address, random.payload[0])))
        return reply.payload if reply else None

    async def _ask(self, write: Callable[[bytes], Awaitable[None]], frame: ModuleFrame) -> ModuleFrame | None:
        reply: asyncio.Future[ModuleFrame] = asyncio.get_running_loop().create_future()
        self._awaited = frame.command, reply
        await write(frame.encode())
        with suppress(TimeoutError):
            async with asyncio.timeout(_REPLY_TIMEOUT):
                return await reply
        return None
