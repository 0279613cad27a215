"""One client's connection to a simulation."""

import asyncio
from collections.abc import Callable
from functools import partial

from ..protocol.deframer import Deframer, FrameShape
from .simulation import Simulation

_BITS_PER_BYTE = 10
_CAN_REPLY_DELAY = 0.002
_BROADCAST_PERIOD = 1.0


class SimulatedPort:
    """Takes the client's bytes (on CAN, frames), and hands each reply to `deliver` when a real line would.

    `hang_up` ends the connection, for the fault that does so.
    """

    def __init__(self, simulation: Simulation, deliver: Callable[[bytes], None], hang_up: Callable[[], None]) -> None:
        self._simulation = simulation
        self._deliver, self._hang_up = deliver, hang_up
        self._deframers = {shape: Deframer(shape) for shape in simulation.shapes}
        self._timers: set[asyncio.TimerHandle] = set()
        if simulation.protocol == "can-inverter":
            self._later(_BROADCAST_PERIOD / 2, self._broadcast)

    def receive(self, data: bytes) -> None:
        if self._deframers and self._simulation.faults.strikes("echo"):
            self._later(0, partial(self._deliver, data))
        if data and not self._deframers:
            self._answer(data, None)
        for shape, deframer in self._deframers.items():
            for frame in deframer.feed(data):
                self._answer(frame, shape)

    def close(self) -> None:
        for timer in self._timers:
            timer.cancel()
        self._timers.clear()

    def _answer(self, frame: bytes, shape: FrameShape | None) -> None:
        faults = self._simulation.faults
        reply = None if faults.loses() else self._simulation.answer(frame, shape)
        if faults.strikes("disconnects"):
            self._later(0, self._hang_up)
        elif reply:
            baud = self._simulation.options.baud
            on_the_wire = (len(frame) + len(reply)) * _BITS_PER_BYTE / baud if baud else 0
            delay = self._simulation.reply_delay + on_the_wire if shape else _CAN_REPLY_DELAY
            for late, chunk in faults.deliveries(reply, is_stream=shape is not None):
                self._later(late + delay, partial(self._deliver, chunk))

    def _broadcast(self) -> None:
        self._later(_BROADCAST_PERIOD, self._broadcast)
        for frame in self._simulation.broadcast():
            if not self._simulation.faults.strikes("loss"):
                self._deliver(frame)

    def _later(self, delay: float, action: Callable[[], None]) -> None:
        def act() -> None:
            self._timers.discard(timer)
            action()

        timer = asyncio.get_running_loop().call_later(delay, act)
        self._timers.add(timer)
