"""Keeping records over restarts, in whatever storage a front has."""

import asyncio
import math
from abc import ABC, abstractmethod
from typing import NoReturn

from ..storage import Found, Storage, Stored
from ..util.bug_log import BugLog

SAVE_INTERVAL = 60.0


class Record(ABC):
    is_urgent = False
    """It seldom changes, and a change should not wait for its minute."""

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


class Autosaver:
    def __init__(self, record: Record, storage: Storage) -> None:
        self._record, self._storage = record, storage
        self._saving: asyncio.Future[bool] | None = None
        self._bugs = BugLog(type(record).__name__)

    async def load(self) -> None:
        """Before the first reading."""
        self._record.begin(await self._storage.load(self._record.restore))

    async def run(self) -> NoReturn:
        """Save after a change, at most once a minute, until cancelled. Then call `close`."""
        while True:
            await self._record.changed.wait()
            self._saving = asyncio.ensure_future(self._save())
            await asyncio.shield(self._saving)
            await asyncio.sleep(1 if self._record.is_urgent and self._saving.result() else SAVE_INTERVAL)

    async def close(self) -> None:
        if self._saving:
            await asyncio.wait([self._saving])
            if self._saving.cancelled():  # as Home Assistant does to a write that is under way when it stops
                self._record.changed.set()
        if self._record.changed.is_set():
            await self._save()

    async def _save(self) -> bool:
        self._record.changed.clear()
        try:
            if await self._storage.save(stored := self._record.dump()):
                self._record.on_saved(stored)
                return True
        except Exception as error:  # noqa: BLE001 - it would take the polling down with it
            self._bugs.note(error, "saving failed")
        self._record.changed.set()
        return False


def stored_number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"{value!r:.40} is not a number")
    return value
