"""One request, and the wait for the frame that answers it."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from ..errors import Cause, FrameError, JbdError, LinkError, unexpected
from ..protocol.deframer import Deframer, FrameShape

T = TypeVar("T")

_STRAY_BYTES = 3
"""Adapters emit a few bytes when a line changes direction; more than that is garbage."""


@dataclass(frozen=True, slots=True)
class Query(Generic[T]):
    request: bytes
    shape: FrameShape | None
    """None where the link delivers whole frames."""
    accept: Callable[[bytes], T | None]
    """Returns the answer in a frame, or None for a frame that is about something else.

    After a `FrameError` the wait goes on, since the true reply may follow a late one.
    """
    gap: float
    """Seconds of quiet that the board needs before the next request."""
    timeout: float | None = None
    """Where the link's own does not apply."""
    is_secret: bool = False
    """It stays out of logs and captures, and so does what follows it, which may be its echo."""
    send_by: float = math.inf
    """On the event loop's clock. Later, sending it raises `TimeoutError`; its answer may come later."""
    may_repeat: bool = False
    """It is a read, so it does no harm if the board gets it twice."""


class Exchange(Generic[T]):
    """Collects what arrives after a request, and can say why no answer was among it."""

    def __init__(self, query: Query[T]) -> None:
        self.outcome: asyncio.Future[T | JbdError | None] = asyncio.get_running_loop().create_future()
        self._query = query
        self._deframer = query.shape and Deframer(query.shape)
        self._unexplained_bytes = self._frames = 0
        self._saw_echo = False
        self._bad_reply: FrameError | None = None

    @property
    def is_silent(self) -> bool:
        return not (self.outcome.done() or self._unexplained_bytes or self._frames)

    @property
    def saw_garbage(self) -> bool:
        return self._unexplained_bytes > _STRAY_BYTES

    @property
    def was_regular(self) -> bool:
        """Nothing came but the answer, and perhaps the echo."""
        return self._frames == 1 and not self.saw_garbage

    def finish(self, outcome: T | JbdError | None = None) -> None:
        if not self.outcome.done():
            self.outcome.set_result(outcome)

    def feed(self, data: bytes) -> None:
        self._unexplained_bytes += len(data)
        for frame in self._deframer.feed(data) if self._deframer else (data,):
            self._unexplained_bytes -= len(frame)
            if frame == self._query.request:
                self._saw_echo = True
                continue
            self._frames += 1
            try:
                if (answer := self._query.accept(frame)) is not None:
                    self.finish(answer)
            except FrameError as error:
                self._bad_reply = error
            except Exception as error:  # noqa: BLE001 - the link's callback is no place for it
                self.finish(error if isinstance(error, JbdError) else unexpected(error))

    def explain_timeout(self, silence: Cause, *, line_works: bool) -> LinkError:
        if self._bad_reply:
            return LinkError(Cause.BAD_REPLY, str(self._bad_reply))
        if silence is not Cause.SILENCE:  # the link knows better; wiring and baud rate do not apply to it
            return LinkError(silence)
        if self.saw_garbage:
            return LinkError(Cause.GARBAGE)
        return LinkError(Cause.ONLY_ECHO if self._saw_echo and not line_works else silence)
