"""Keeping what was commanded over a restart. No trouble with the disk stops a switch."""

import asyncio
import logging
import math

from ..storage import Storage, Stored
from .holds import Holds, restore_holds

_LOGGER = logging.getLogger(__name__)

_PATIENCE = 2.0
"""Seconds that a command or a poll waits for the disk."""
_RETRY_AFTER = 60.0


class Memory:
    def __init__(self, name: str, storage: Storage) -> None:
        self._name, self._storage = name, storage
        self._stored = self._offered = Holds().dump()
        self._saving: asyncio.Task[None] | None = None
        self._is_failing, self._retry_at = False, math.inf
        self._kept: Holds | None = None

    async def recall(self) -> Holds | None:
        """What an earlier run or another program has stored, if that is news."""
        found: list[Holds] = []
        if self._saving is None or self._saving.done():
            try:
                async with asyncio.timeout(_PATIENCE):
                    await self._storage.load(lambda stored: found.append(restore_holds(stored)))
            except Exception as error:  # noqa: BLE001
                self._complain(f" ({error!r})")
                return None
        if not found or found[0].dump() == self._stored:
            return None
        self._stored = self._offered = found[0].dump()
        return found[0]

    async def keep(self, holds: Holds, *, insist: bool = False) -> None:
        """Store them if they have changed. A failed try is repeated after a minute, or with `insist` at once."""
        now = asyncio.get_running_loop().time()
        insist |= self._is_failing and now >= self._retry_at and (not self._saving or self._saving.done())
        if holds is self._kept and not insist:
            return
        self._kept, stored = holds, holds.dump()
        if stored == self._offered and not (insist and self._is_failing):
            return
        self._offered, self._retry_at = stored, now + _RETRY_AFTER
        self._saving = asyncio.create_task(self._save(stored, self._saving))
        done, _ = await asyncio.wait([self._saving], timeout=_PATIENCE)
        if not done:
            self._complain(" in time")

    async def _save(self, stored: Stored, earlier: asyncio.Task[None] | None) -> None:
        if earlier:
            await earlier
        try:
            if stored is not self._offered:
                return
            if await self._storage.save(stored):
                self._stored, self._is_failing = stored, False
            else:
                self._complain("")
        except Exception as error:  # noqa: BLE001
            self._complain(f" ({error!r})")

    def _complain(self, how: str) -> None:
        if not self._is_failing:
            _LOGGER.warning(
                "%s: what is switched off cannot be stored%s. The switches work, but a restart may forget them.",
                self._name,
                how,
            )
        self._is_failing = True
