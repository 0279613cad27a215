"""The time that a test's boards go by."""

import time
from collections.abc import Callable

from ..simulator.cable import running_loop


class Clock:
    """It keeps pace with the test's event loop, whose time may be virtual, and without one with the real clock."""

    def __init__(self) -> None:
        loop = running_loop()
        self._source: Callable[[], float] = loop.time if loop else time.monotonic
        self._offset = -self._source()

    def __call__(self) -> float:
        return self._source() + self._offset

    def follow_running_loop(self) -> None:
        """Each loop counts from a zero of its own, so the change must not make the time jump."""
        if (loop := running_loop()) and loop.time != self._source:
            self._offset, self._source = self() - loop.time(), loop.time
