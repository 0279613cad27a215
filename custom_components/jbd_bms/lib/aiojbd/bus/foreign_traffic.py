"""Noticing that the cable is on somebody else's bus, where a request may collide with what keeps the power on."""

import asyncio
import math
from collections import defaultdict, deque

from ..errors import Cause
from ..protocol import foreign

_KEPT_BYTES = 1024
_CHECK_EVERY = 0.1
_GONE_AFTER = 30.0
"""Seconds without one of their frames."""
_TRIES, _TRY_AGAIN_AFTER = 2, 60.0
"""Of each request. Some packs answer between the others' frames, so none is withheld for good."""


class ForeignTraffic:
    """Keeps what has come since the last answer. That is searched only once a request has failed."""

    def __init__(self) -> None:
        self.baud: int | None = None
        """The rate at which they were heard, if that is not the link's own."""
        self._cause: Cause | None = None
        self._heard = bytearray()
        self._heard_at = -math.inf
        self._unanswered_at: defaultdict[bytes, deque[float]] = defaultdict(lambda: deque(maxlen=_TRIES))

    def feed(self, data: bytes) -> None:
        self._heard += data
        del self._heard[:-_KEPT_BYTES]

    def forget(self) -> None:
        self._cause = self.baud = None
        self._heard.clear()
        self._unanswered_at.clear()

    def has_had_its_tries(self, request: bytes) -> bool:
        since = asyncio.get_running_loop().time() - _TRY_AGAIN_AFTER
        return sum(time > since for time in self._unanswered_at.get(request, ())) >= _TRIES

    def explain_unanswered(self, request: bytes) -> Cause | None:
        """Counts the request, if the bus is somebody else's."""
        if cause := self._whose_bus():
            self._unanswered_at[request].append(asyncio.get_running_loop().time())
        return cause

    async def listen(self, seconds: float) -> Cause | None:
        for _ in range(round(seconds / _CHECK_EVERY)):
            await asyncio.sleep(_CHECK_EVERY)
            self._whose_bus()
        return self._whose_bus()

    def _whose_bus(self) -> Cause | None:
        heard, now = bytes(self._heard), asyncio.get_running_loop().time()
        if (is_parallel := foreign.has_parallel_poll(heard)) or foreign.has_inverter_poll(heard):
            self._cause, self._heard_at = Cause.PARALLEL_PORT if is_parallel else Cause.OTHER_MASTER, now
            self._heard.clear()
        elif self._cause and now - self._heard_at > _GONE_AFTER:
            self.forget()
        return self._cause
