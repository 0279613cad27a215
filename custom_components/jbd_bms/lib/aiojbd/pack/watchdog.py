"""Noticing that readings have stopped."""

import asyncio
import math
from collections.abc import Callable


class Watchdog:
    """Calls `on_overdue` unless it is fed in time. Feeding sets no timer, as it happens at every poll."""

    def __init__(self, on_overdue: Callable[[], None]) -> None:
        self._on_overdue = on_overdue
        self._due = math.inf
        self._timer: asyncio.TimerHandle | None = None

    def feed(self, seconds: float) -> None:
        loop = asyncio.get_running_loop()
        self._due = loop.time() + seconds
        if self._timer is None or self._timer.when() > self._due:
            self.stop()
            self._timer = loop.call_at(self._due, self._check, self._due)

    def stop(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _check(self, set_for: float) -> None:
        if self._due > set_for:
            self._timer = asyncio.get_running_loop().call_at(self._due, self._check, self._due)
        else:
            self._timer = None
            self._on_overdue()
