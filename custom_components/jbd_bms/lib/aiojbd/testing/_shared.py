"""A simulation that a test and its clients use from different threads."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ..protocol.deframer import FrameShape
from ..simulator import Simulation, SimulationOptions
from ._clock import Clock
from ._writes import UP_WRITE_SHAPE, Write, write_in


class SharedSimulation(Simulation):
    def __init__(self, options: SimulationOptions) -> None:
        self._clock = Clock()
        super().__init__(options, self._clock)
        if self.protocol == "up":
            self.shapes = (*self.shapes, UP_WRITE_SHAPE)
        self.writes: list[Write] = []
        self._lock, self._next_in_line = threading.Lock(), threading.Lock()
        self.catch_up()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """A lock alone is not fair: a long `advance` would take it again and again, while a client's request waits."""
        with self._next_in_line:
            self._lock.acquire()
        try:
            yield
        finally:
            self._lock.release()

    def follow_running_loop(self) -> None:
        with self.locked():
            self._clock.follow_running_loop()

    def tick(self) -> None:
        with self.locked():
            self.catch_up()

    def answer(self, frame: bytes, shape: FrameShape | None) -> bytes | None:
        with self.locked():
            if write := write_in(frame, shape):
                self.writes.append(write)
            return None if shape is UP_WRITE_SHAPE else super().answer(frame, shape)

    def broadcast(self) -> list[bytes]:
        with self.locked():
            return super().broadcast()
