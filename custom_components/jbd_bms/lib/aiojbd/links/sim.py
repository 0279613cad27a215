"""`sim://`: a simulated board in this process."""

import asyncio
from collections.abc import Callable

from ..errors import Cause, LinkError
from ..simulator import SimulatedPort, Simulation, SimulationOptions
from ..simulator.cable import Cable
from .base import Link, Receiver


class SimLink(Link):
    """`sim://MODEL?OPTIONS` makes a board of its own. `sim://MODEL#ID` reaches one that a test has made."""

    def __init__(self, url: str) -> None:
        self.name = url
        # A test's board outlives the buses that reach it, as a real one outlives a program.
        self.outlives_us = "#" in url
        if self.outlives_us:
            self._cable = Cable.find(url)
        else:
            options = SimulationOptions.from_url(url)
            self._cable = Cable(Simulation(options, clock=lambda: asyncio.get_running_loop().time()))
        self.simulation = self._cable.simulation
        if not self.simulation.shapes:
            self.kind, self.reply_timeout = "can", 0.2
        self._port: SimulatedPort | None = None
        self._disconnect: Callable[[], None] = lambda: None

    async def open(self, receiver: Receiver) -> None:
        def hang_up() -> None:
            if self._port is port:
                self._drop()
                receiver.on_lost(LinkError(Cause.LINK_LOST))

        self._disconnect = self._cable.connect(hang_up)
        port = self._port = SimulatedPort(self.simulation, receiver.on_data, hang_up)

    async def send(self, data: bytes) -> None:
        if self._port is None or not self._cable.is_plugged_in:
            raise LinkError(Cause.LINK_LOST)
        self._port.receive(data)

    async def close(self) -> None:
        self._drop()

    def _drop(self) -> None:
        port, self._port = self._port, None
        if port:
            port.close()
            self._disconnect()
