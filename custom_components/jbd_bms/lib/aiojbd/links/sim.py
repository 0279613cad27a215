"""`sim://`: a simulated board in this process."""

import asyncio

from ..errors import Cause, LinkError
from ..simulator import SimulatedPort, Simulation, SimulationOptions
from .base import Link, Receiver


class SimLink(Link):
    outlives_us = False

    def __init__(self, url: str) -> None:
        self.name = url
        self.simulation = Simulation(SimulationOptions.from_url(url), clock=lambda: asyncio.get_running_loop().time())
        if not self.simulation.shapes:
            self.kind, self.reply_timeout = "can", 0.2
        self._port: SimulatedPort | None = None

    async def open(self, receiver: Receiver) -> None:
        def hang_up() -> None:
            self._drop()
            receiver.on_lost(LinkError(Cause.LINK_LOST))

        self._port = SimulatedPort(self.simulation, receiver.on_data, hang_up)

    async def send(self, data: bytes) -> None:
        if self._port is None:
            raise LinkError(Cause.LINK_LOST)
        self._port.receive(data)

    async def close(self) -> None:
        self._drop()

    def _drop(self) -> None:
        port, self._port = self._port, None
        if port:
            port.close()
