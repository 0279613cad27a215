"""When a pack is polled."""

import asyncio
import math

_FIRST_BACKOFF, _MAX_BACKOFF = 0.25, 4.0
_SHORTEST_TICK = 0.001


class Schedule:
    """Polls fall on multiples of the interval, so that the packs of one process wake it together.

    Waking up costs more than a poll's own work. Packs that share a bus take turns anyway, and keep their own beat.
    """

    def __init__(self) -> None:
        self._due = self._started_at = -math.inf
        self._wake_up: asyncio.Future[None] | None = None

    def start(self) -> None:
        """A poll is due now."""
        self._due = self._started_at = asyncio.get_running_loop().time()

    def plan_next(self, interval: float, *, on_tick: bool) -> None:
        """Counted from the start of the last poll."""
        if on_tick and _SHORTEST_TICK <= interval < math.inf:
            # The margin keeps a poll that came just before a tick from being followed by another at once.
            due = interval * math.ceil((self._started_at + min(interval / 10, 1.0)) / interval)
        else:
            due = min(self._due, self._started_at) + interval
        self._due = max(due, asyncio.get_running_loop().time())

    def plan_retry(self, failures: int) -> None:
        backoff = _FIRST_BACKOFF * 2 ** min(failures - 1, 10)
        self._due = asyncio.get_running_loop().time() + min(backoff, _MAX_BACKOFF)

    def poll_now(self) -> None:
        if self._wake_up and not self._wake_up.done():
            self._wake_up.set_result(None)

    async def wait(self) -> None:
        loop = asyncio.get_running_loop()
        if self._due > loop.time():
            self._wake_up = loop.create_future()
            timer = loop.call_at(self._due, self.poll_now)
            try:
                await self._wake_up
            finally:
                timer.cancel()
        self._started_at = loop.time()
