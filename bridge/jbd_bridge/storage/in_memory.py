"""Storage for a simulated board, which ends with the process but may outlast a reload."""

from collections.abc import Callable

from aiojbd.storage import Found, Stored


class MemoryStorage:
    def __init__(self) -> None:
        self._stored: Stored | None = None

    async def load(self, restore: Callable[[Stored], None]) -> Found:
        if self._stored is None:
            return Found.NOTHING
        restore(self._stored)
        return Found.LATEST

    async def save(self, stored: Stored) -> bool:
        self._stored = stored
        return True
