"""Listening to what a rack tells its inverter. Nothing is ever sent."""

import asyncio
from dataclasses import replace
from typing import Any

from ..bus.exchange import Query
from ..errors import FrameError
from ..protocol import inverter
from ..protocol.can import CanFrame
from .can import CanBusDialect
from .sample import Sample

_ROUND = 0.9
"""Senders repeat all their frames about once a second, though some more often."""


def _listen(timeout: float) -> Query[dict[int, bytes]]:
    """Collects frames until a whole round has passed, so no value is older than that."""
    frames: dict[int, bytes] = {}
    first_heard: dict[int, float] = {}

    def accept(message: bytes) -> dict[int, bytes] | None:
        frame = CanFrame.decode(message)
        if frame.id not in inverter.IDS or frame.is_remote:
            return None
        now = asyncio.get_running_loop().time()
        frames[frame.id] = frame.data
        if now - first_heard.setdefault(frame.id, now) < _ROUND:
            return None
        if inverter.MEASUREMENTS not in frames:
            raise FrameError("The broadcast has no voltage and current")
        return dict(frames)

    return Query(b"", None, accept, gap=0.0, timeout=timeout)


def _is_broadcast(message: bytes) -> bool | None:
    return CanFrame.decode(message).id in inverter.IDS or None


class InverterDialect(CanBusDialect):
    protocol = "can-inverter"
    protections = alarms = tuple(dict.fromkeys((*inverter.PYLON_BITS.names, *inverter.VICTRON_BITS.names)))
    """Those of both makers, until the broadcast shows which it follows."""

    def presence_queries(self) -> list[Query[Any]]:
        return [Query(b"", None, _is_broadcast, gap=0.0, timeout=1.5)]

    async def read(self) -> Sample:
        frames = await self.channel.ask(_listen(timeout=3.5))
        values = inverter.decode_broadcast(frames)
        if "protections" in values:
            self.protections = self.alarms = inverter.condition_names(frames)
        if self.identity.model is None:
            self.identity = replace(self.identity, model=inverter.decode_model(frames))
        return Sample(**values)
