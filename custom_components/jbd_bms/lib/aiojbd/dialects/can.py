"""JBD's CAN query protocol. Read-only: no source knows a write."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..bus.exchange import Query, T
from ..errors import LinkError
from ..protocol import can
from ..protocol.flags import cells_in
from ..protocol.values import decode_date, decode_version
from ..util.phrases import reworded
from .base import NO_SETTINGS, Dialect
from .sample import Sample

_LOST_IN_A_ROW = 3
"""After so many, the board has gone."""


def _query(frame_id: int, decode: Callable[[tuple[int, ...]], T], *, remote: bool) -> Query[T]:
    def accept(message: bytes) -> T | None:
        frame = can.CanFrame.decode(message)
        return None if frame.id != frame_id or frame.is_request else decode(can.decode_reply(frame.data))

    return Query(can.request(frame_id, remote=remote).encode(), None, accept, gap=0.0)


class CanBusDialect(Dialect):
    link_kinds = detected_on = ("can",)
    why_no_settings = reworded(
        "Settings cannot be read over CAN. Use the board's serial port or Bluetooth.", NO_SETTINGS()
    )

    @classmethod
    def addresses_to_try(cls, address: int | None, *, is_shared: bool) -> list[int]:
        return [0]


class CanDialect(CanBusDialect):
    protocol = "can"
    protections = can.PROTECTIONS.names
    _remote = False

    def presence_queries(self) -> list[Query[Any]]:
        return [_query(can.COUNTS, can.decode_counts, remote=remote) for remote in (False, True)]

    async def read(self) -> Sample:
        cells, probes = await self._read_counts()
        replies, lost = {}, 0
        for frame_id in can.sweep_ids(cells, probes):
            try:
                replies[frame_id] = await self.channel.ask(_query(frame_id, tuple[int, ...], remote=self._remote))
                lost = 0
            except LinkError:
                lost += 1
                if lost >= _LOST_IN_A_ROW or not self.channel.bus.is_open:
                    raise
        values = can.decode_sweep(replies, cells, probes)
        if "version_byte" in values:
            firmware, day = decode_version(values.pop("version_byte")), decode_date(values.pop("date_word"))
            self.identity = replace(self.identity, firmware=firmware, manufacture_date=day)
        if "protection_bits" in values:
            values["protections"] = can.PROTECTIONS.decode(values.pop("protection_bits"))
            values["balancing_cells"] = cells_in(values.pop("balancing_bits"))
        return Sample(**values)

    async def _read_counts(self) -> tuple[int, int]:
        """Also finds the request form that this firmware answers, and keeps it."""
        try:
            return await self.channel.ask(_query(can.COUNTS, can.decode_counts, remote=self._remote))
        except LinkError:
            if not self.channel.bus.is_open:
                raise
        counts = await self.channel.ask(_query(can.COUNTS, can.decode_counts, remote=not self._remote))
        self._remote = not self._remote
        return counts
