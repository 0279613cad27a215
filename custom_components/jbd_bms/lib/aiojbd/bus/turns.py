"""Whose turn it is on a shared line."""

import asyncio
from collections import deque
from enum import Enum, auto

_PROBE_SHARE = 0.1
"""The share of a busy line that packs which do not answer may use, all together."""
_FLOOD_AFTER = 10.0
"""Seconds of nothing but commands, after which every other turn goes to a reading."""


class Priority(Enum):
    COMMAND = auto()
    PROBE = auto()
    """A poll of a pack that has stopped answering."""
    POLL = auto()


class Turns:
    """A lock that serves commands first, then probes within their share, then polls in order of arrival."""

    def __init__(self) -> None:
        self._queues: dict[Priority, deque[asyncio.Future[None]]] = {kind: deque() for kind in Priority}
        self.is_serving_command = False
        self._is_taken = False
        self._probes_allowed_at = 0.0
        self._commands_since: float | None = None
        self._served = Priority.POLL
        self._handover: asyncio.TimerHandle | None = None

    @property
    def has_waiting_command(self) -> bool:
        return bool(self._queues[Priority.COMMAND])

    async def acquire(self, priority: Priority) -> None:
        if not self._is_taken:
            self._is_taken, self._commands_since = True, None
            self.is_serving_command = priority is Priority.COMMAND
            return
        turn = asyncio.get_running_loop().create_future()
        queue = self._queues[priority]
        queue.append(turn)
        try:
            await turn
        except asyncio.CancelledError:
            if not turn.cancelled():
                self._hand_over()
            elif turn in queue:
                queue.remove(turn)
            if self._handover and not any(self._queues.values()):
                self._handover.cancel()
                self._hand_over()
            raise

    def release(self, quiet_at: float) -> None:
        """The next holder is chosen only once the line may be used, so a late command still comes first."""
        if any(self._queues.values()):
            self._handover = asyncio.get_running_loop().call_at(quiet_at, self._hand_over)
        else:
            self._is_taken = False

    def charge_probe(self, seconds: float) -> None:
        """Count the time that a failed probe took."""
        self._probes_allowed_at = asyncio.get_running_loop().time() + seconds * (1 / _PROBE_SHARE - 1)

    def _hand_over(self) -> None:
        self._handover = None
        now = asyncio.get_running_loop().time()
        if now >= self._probes_allowed_at:
            order = (Priority.COMMAND, Priority.PROBE, Priority.POLL)
        else:
            order = (Priority.COMMAND, Priority.POLL, Priority.PROBE)
        self._commands_since = (self._commands_since or now) if self.has_waiting_command else None
        if self._served is Priority.COMMAND and now - (self._commands_since or now) > _FLOOD_AFTER:
            order = (*order[1:], order[0])
        for priority in order:
            queue = self._queues[priority]
            while queue:
                if not (turn := queue.popleft()).done():
                    turn.set_result(None)
                    self._served, self.is_serving_command = priority, priority is Priority.COMMAND
                    return
        self._is_taken = False
