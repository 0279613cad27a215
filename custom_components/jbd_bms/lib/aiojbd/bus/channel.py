"""One pack's use of a bus: its turns, its retries and how well they go."""

import asyncio
import math
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from ..errors import JbdError, LinkError, unexpected
from . import MAY_SLEEP_AFTER, Bus
from .exchange import Query, T
from .turns import Priority

_TRIES = {Priority.POLL: 2, Priority.PROBE: 2, Priority.COMMAND: 3}
_RACK_MAY_SLEEP_AFTER = 240.0


class Channel:
    def __init__(self, bus: Bus, board_password: str | None = None) -> None:
        self.bus, self.board_password = bus, board_password
        self._priority = Priority.POLL
        self._answered: deque[bool] = deque(maxlen=100)
        self._answered_at = -math.inf
        self._has_failed_a_probe = False

    @property
    def quality(self) -> int:
        """The percentage of the last 100 requests that were answered."""
        return round(100 * self._answered.count(True) / len(self._answered)) if self._answered else 100

    @asynccontextmanager
    async def turn(self, priority: Priority) -> AsyncIterator[None]:
        loop, turns = asyncio.get_running_loop(), self.bus.turns
        await turns.acquire(priority)
        self._priority = priority
        started_at = loop.time()
        try:
            yield
        except LinkError:
            # The probe that finds a pack gone is free, or many packs would show stale values for long.
            if priority is Priority.PROBE and self._has_failed_a_probe:
                turns.charge_probe(max(self.bus.quiet_at, loop.time()) - started_at)
            self._has_failed_a_probe |= priority is Priority.PROBE
            await self.bus.close_if_dead()
            raise
        except (Exception, asyncio.CancelledError) as error:
            task = asyncio.current_task()
            # A library can let the cancellation of a task of its own escape into ours.
            if isinstance(error, JbdError) or (
                isinstance(error, asyncio.CancelledError) and task and task.cancelling()
            ):
                raise
            await self.bus.close()
            raise unexpected(error) from error
        finally:
            turns.release(self.bus.quiet_at)

    async def give_way(self) -> None:
        """Within a command's turn, let the commands that wait go first. It ends holding the turn, even if cancelled."""
        self.bus.turns.release(self.bus.quiet_at)
        regained = asyncio.ensure_future(self.bus.turns.acquire(Priority.COMMAND))
        try:
            await asyncio.shield(regained)
        except asyncio.CancelledError:
            await regained
            raise
        finally:
            self._priority = Priority.COMMAND

    async def ask(self, query: Query[T]) -> T:
        """Ask within a turn, and again if no answer comes. The query must be safe to repeat."""
        bus, loop = self.bus, asyncio.get_running_loop()
        # Others wait, and on a bus that has died they should all learn it soon.
        is_hopeless = self._priority is Priority.PROBE or (self._priority is Priority.POLL and bus.seems_dead)
        is_cheap_probe = is_hopeless and bus.is_shared and bus.has_answered
        silent_for = loop.time() - self._answered_at
        tries = 1 if is_cheap_probe and silent_for < _RACK_MAY_SLEEP_AFTER else _TRIES[self._priority]
        # A sleeping board loses the request that wakes it, which says nothing of the link.
        is_wake_up = not bus.is_open or silent_for > MAY_SLEEP_AFTER
        while True:
            tries -= 1
            try:
                answer = await bus.exchange(query, bus.probe_timeout if is_cheap_probe else None)
            except LinkError:
                if not is_wake_up:
                    self._answered.append(False)
                is_wake_up = False
                gives_way = self._priority is not Priority.COMMAND and bus.turns.has_waiting_command
                if not tries or gives_way or not bus.is_open:
                    raise
            else:
                self._answered.append(True)
                self._answered_at, self._has_failed_a_probe = loop.time(), False
                return answer
