"""Noticing that the cable is on somebody else's bus, where a request may collide with what keeps the power on."""

import asyncio
import math

from ..errors import Cause
from ..protocol import foreign

_KEPT_BYTES = 1024
_CHECK_EVERY = 0.1
_REQUESTS = {Cause.PARALLEL_PORT: 3, Cause.OTHER_MASTER: 8}
"""Some packs answer between the others' frames. So many let detection reach the protocols that can work there."""
_TRY_AGAIN_AFTER = 300.0


class ForeignTraffic:
    """Keeps what has come since the last answer. That is searched only once a request has failed."""

    def __init__(self) -> None:
        self.cause: Cause | None = None
        """Whose bus it is."""
        self.baud: int | None = None
        """The rate at which they were heard, if that is not the link's own."""
        self._heard = bytearray()
        self._unanswered = 0
        self._unanswered_at = -math.inf

    @property
    def forbids_sending(self) -> bool:
        if self.cause is None:
            return False
        is_recent = asyncio.get_running_loop().time() - self._unanswered_at < _TRY_AGAIN_AFTER
        return self.baud is not None or (is_recent and self._unanswered >= _REQUESTS[self.cause])

    def feed(self, data: bytes) -> None:
        self._heard += data
        del self._heard[:-_KEPT_BYTES]

    def forget(self) -> None:
        self.cause, self.baud, self._unanswered = None, None, 0
        self._heard.clear()

    def explain_unanswered(self) -> Cause | None:
        """Counts the request, if others were heard."""
        if (cause := self._recognise()) is None:
            return None
        now = asyncio.get_running_loop().time()
        self._unanswered = self._unanswered + 1 if now - self._unanswered_at < _TRY_AGAIN_AFTER else 1
        self.cause, self._unanswered_at = cause, now
        return cause

    async def listen(self, seconds: float) -> Cause | None:
        """Who is heard from now on."""
        self._heard.clear()
        for _ in range(round(seconds / _CHECK_EVERY)):
            await asyncio.sleep(_CHECK_EVERY)
            if cause := self._recognise():
                return cause
        return None

    def _recognise(self) -> Cause | None:
        heard = bytes(self._heard)
        if foreign.has_parallel_poll(heard):
            cause = Cause.PARALLEL_PORT
        elif foreign.has_inverter_poll(heard):
            cause = Cause.OTHER_MASTER
        else:
            return None
        self._heard.clear()
        return cause
