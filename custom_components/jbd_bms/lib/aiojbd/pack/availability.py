"""Whether a pack counts as available, and if not, why."""

import asyncio
import logging
from collections.abc import Callable

from ..bus import Bus
from ..errors import Cause, LinkError
from .watchdog import Watchdog

_LOGGER = logging.getLogger(__name__)

_FAILED_POLLS_TO_OFFLINE = 2
_RECONNECT_GRACE = 5.0
_STALE_AFTER, _STALE_AFTER_FOR_EACH_PACK = 30.0, 2.0
"""Seconds beyond the interval, after which a reading no longer counts as current."""


class Availability:
    """`on_offline` is called whenever the pack is found unavailable, with whether the cause is a new one."""

    def __init__(self, name: str, bus: Bus, on_offline: Callable[[bool], None]) -> None:
        self.is_available = False
        self.error: LinkError | None = None
        self.failed_polls = 0
        """In a row."""
        self.log_level = logging.WARNING
        self.name, self._bus, self._on_offline = name, bus, on_offline
        self._logged_causes: set[Cause] = set()
        self._grace: asyncio.TimerHandle | None = None
        self._watchdog = Watchdog(lambda: self._go_offline(LinkError(Cause.STALLED)))

    @property
    def is_released(self) -> bool:
        return self.error is not None and self.error.cause is Cause.RELEASED

    def note_reading(self) -> None:
        self.failed_polls = 0
        self.cancel_grace()
        if not self.is_available:
            _LOGGER.info("%s is available", self.name)
            self.is_available, self.error = True, None
            self._logged_causes.clear()

    def expect_reading(self, interval: float | None) -> None:
        """The pack goes stale unless the next comes in time. With None, no next one is due."""
        if interval is None:
            self._watchdog.stop()
        else:
            self._watchdog.feed(interval + _STALE_AFTER + _STALE_AFTER_FOR_EACH_PACK * len(self._bus.members))

    def note_failure(self, error: LinkError) -> None:
        self.failed_polls += 1
        is_bug = error.cause is Cause.INTERNAL_ERROR
        if self.failed_polls >= _FAILED_POLLS_TO_OFFLINE or not self.is_available or is_bug:
            self._go_offline(error)

    def begin_grace(self, error: LinkError) -> bool:
        """The link is lost, and the pack stays available only if it is soon back. False if that is no news."""
        loop = asyncio.get_running_loop()
        lost_at = loop.time()

        def end_grace() -> None:
            self._grace = None
            if self._bus.answered_at <= lost_at:  # otherwise it only waits for its turn
                self._go_offline(error)

        if not self.is_available or self._grace:
            return False
        self._grace = loop.call_later(_RECONNECT_GRACE, end_grace)
        return True

    def cancel_grace(self) -> None:
        if self._grace:
            self._grace.cancel()
            self._grace = None

    def note_release(self) -> None:
        self._go_offline(LinkError(Cause.RELEASED))

    def note_resumption(self) -> None:
        if self.is_released:
            self.error = None
            self._on_offline(True)

    def _go_offline(self, error: LinkError) -> None:
        self.cancel_grace()
        self._watchdog.stop()
        if self.is_released:  # whatever else an attempt that was under way has met
            error = LinkError(Cause.RELEASED)
        if error.cause not in self._logged_causes and error.cause is not Cause.INTERNAL_ERROR:
            self._logged_causes.add(error.cause)
            level = logging.INFO if error.cause is Cause.RELEASED else self.log_level
            _LOGGER.log(level, "%s is unavailable: %s", self.name, error)
        is_news = self.error is None or self.error.cause != error.cause
        self.is_available, self.error = False, error
        self._on_offline(is_news)
