"""The Bluetooth module's side of its login."""

import random

from ..protocol import module
from ..protocol.module import ModuleCommand, ModuleFrame


class SimulatedModule:
    """Make one for each connection: a login lasts no longer."""

    def __init__(self, address: str, password: str | None, app_key: str = module.DEFAULT_APP_KEY, seed: int = 0):
        self.is_unlocked = password is None
        """Until then, nothing gets through to the board."""
        self._address, self._password, self._app_key = address, password, app_key
        self._random = random.Random(seed)
        self._challenge = 0

    def answer(self, frame: ModuleFrame) -> ModuleFrame | None:
        match frame.command:
            case ModuleCommand.APP_KEY if self._password is None:
                return ModuleFrame(frame.command, module.NO_PASSWORD_SET)
            case ModuleCommand.APP_KEY:
                is_right = frame.payload == self._app_key.encode()
            case ModuleCommand.RANDOM:
                self._challenge = self._random.randrange(1, 100)
                return ModuleFrame(frame.command, bytes([self._challenge]))
            case ModuleCommand.PASSWORD:
                is_right = frame.payload == module.scramble(self._password or "", self._address, self._challenge)
                self.is_unlocked |= is_right
            case ModuleCommand.VENDOR_SECRET:
                is_right = frame.payload == module.scramble(module.VENDOR_SECRET, self._address, self._challenge)
            case _:
                return None
        return ModuleFrame(frame.command, module.ACCEPTED if is_right else module.REJECTED)
