"""Keeping records over restarts, in whatever storage a front has."""

import asyncio
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NoReturn, Protocol

Stored = dict[str, Any]

SAVE_INTERVAL = 60.0
DAMAGE = (ValueError, LookupError, TypeError, OverflowError)
"""What `Record.restore` raises."""


class Found(Enum):
    LATEST = auto()
    NOTHING = auto()
    LESS = auto()
    """An older copy or none, where a newer one was damaged."""


class Record(ABC):
    def __init__(self) -> None:
        self.changed = asyncio.Event()

    @abstractmethod
    def dump(self) -> Stored: ...

    @abstractmethod
    def restore(self, stored: Stored) -> None:
        """Take all of it, or raise one of `DAMAGE` and take nothing."""

    def begin(self, found: Found) -> None:  # noqa: B027
        """Loading is over."""

    def on_saved(self, stored: Stored) -> None:  # noqa: B027
        """That dump is safely on disk."""


class Storage(Protocol):
    async def load(self, restore: Callable[[Stored], None]) -> Found:
        """Offer copies until one is taken."""

    async def save(self, stored: Stored) -> bool:
        """Whether it is safely on disk."""


class Keeper:
    def __init__(self, record: Record, storage: Storage) -> None:
        self._record, self._storage = record, storage
        self._saving: asyncio.Future[None] | None = None

    async def load(self) -> None:
        """Before the first reading."""
        self._record.begin(await self._storage.load(self._record.restore))

    async def run(self) -> NoReturn:
        """Save after a change, at most once a minute, until cancelled. Then call `close`."""
        while True:
            await self._record.changed.wait()
            self._saving = asyncio.ensure_future(self._save())
            await asyncio.shield(self._saving)
            await asyncio.sleep(SAVE_INTERVAL)

    async def close(self) -> None:
        if self._saving:
            await self._saving
        if self._record.changed.is_set():
            await self._save()

    async def _save(self) -> None:
        self._record.changed.clear()
        stored = self._record.dump()
        if await self._storage.save(stored):
            self._record.on_saved(stored)
        else:
            self._record.changed.set()


def stored_number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"{value!r:.40} is not a number")
    return value
