"""The login that Bluetooth modules of 2024 and later want once their owner has set a password."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from ..errors import Cause, InvalidInputError, LinkError
from ..protocol import module
from ..protocol.module import ModuleCommand, ModuleFrame

Write = Callable[[bytes], Awaitable[None]]

_REPLY_TIMEOUT = 1.0
USUAL_REPLY_TIME = 0.3
"""Of real modules' replies, 99 % begin within 135 ms."""


def check_secret(secret: str, what: str = "A Bluetooth password") -> str:
    if len(secret) != 6 or not secret.isascii():
        raise InvalidInputError(f"{what} is six ASCII characters, as set in the phone app")
    return secret


class Login:
    def __init__(self, address: str, password: str | None, app_key: str | None) -> None:
        self._address = address
        self._password = password and check_secret(password)
        self._app_key = app_key and check_secret(app_key, "An app key")
        self._greeting = ModuleFrame(ModuleCommand.APP_KEY, (self._app_key or module.DEFAULT_APP_KEY).encode())
        self._awaited: tuple[int, asyncio.Future[ModuleFrame]] | None = None
        self.is_answered = False
        """The module knows the login. An older one never answers."""

    def receive(self, frame: ModuleFrame) -> None:
        if self._awaited and frame.command == self._awaited[0] and not self._awaited[1].done():
            self.is_answered = True
            self._awaited[1].set_result(frame)

    async def greet(self, write: Write) -> asyncio.Future[ModuleFrame]:
        """Returns the reply to come. It is given a moment only if the owner has named a secret."""
        self.is_answered = False
        reply = await self._send(write, self._greeting)
        if self._password or self._app_key:
            await asyncio.wait([reply], timeout=USUAL_REPLY_TIME)
        return reply

    async def finish(self, write: Write, greeted: asyncio.Future[ModuleFrame]) -> Cause:
        """Log in as far as the module and the secrets allow. Return the likely cause, should the board stay silent."""
        greeting, reply = self._greeting, await _in_time(greeted)
        if reply is None and (self._password or self._app_key):
            reply = await self._ask(write, greeting)
        if reply is None or reply.payload == module.NO_PASSWORD_SET:  # older modules know no login
            return Cause.BOARD_SILENT
        if reply == greeting:
            return Cause.PAIRING_NEEDED
        if reply.payload != module.ACCEPTED:
            if self._app_key:
                raise LinkError(Cause.WRONG_PASSWORD, "it is the app key that was rejected")
            return Cause.APP_KEY_NEEDED
        if not self._password:  # for some modules the app key is enough
            return Cause.PASSWORD_NEEDED
        result = await self._present(write, ModuleCommand.PASSWORD, self._password)
        if result is None:
            raise LinkError(Cause.LINK_LOST, "the module did not finish the login")
        if result != module.ACCEPTED:
            raise LinkError(Cause.WRONG_PASSWORD)
        # Readings work without this step; settings probably do not.
        await self._present(write, ModuleCommand.VENDOR_SECRET, module.VENDOR_SECRET)
        return Cause.BOARD_SILENT

    async def _present(self, write: Write, command: int, secret: str) -> bytes | None:
        random = await self._ask(write, ModuleFrame(ModuleCommand.RANDOM))
        if random is None or len(random.payload) != 1:
            return None
        reply = await self._ask(write, ModuleFrame(command, module.scramble(secret, self._address, random.payload[0])))
        return reply.payload if reply else None

    async def _ask(self, write: Write, frame: ModuleFrame) -> ModuleFrame | None:
        return await _in_time(await self._send(write, frame))

    async def _send(self, write: Write, frame: ModuleFrame) -> asyncio.Future[ModuleFrame]:
        reply: asyncio.Future[ModuleFrame] = asyncio.get_running_loop().create_future()
        self._awaited = frame.command, reply
        await write(frame.encode())
        return reply


async def _in_time(reply: asyncio.Future[ModuleFrame]) -> ModuleFrame | None:
    with suppress(TimeoutError):
        async with asyncio.timeout(_REPLY_TIMEOUT):
            return await reply
    return None
