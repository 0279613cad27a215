"""Reading a board that speaks DD frames."""

import asyncio
import math
from dataclasses import replace
from functools import partial
from operator import ne
from typing import Any, ClassVar

from ...bus.channel import Channel
from ...bus.exchange import Query, T
from ...errors import Cause, FrameError, LinkError, RefusedError
from ...protocol import flags, readings
from ...protocol.dd import Command
from ...protocol.impossible import lacks_current
from ...protocol.mos import MosReading
from ...protocol.readings import BasicInfo
from ...protocol.values import decode_date, decode_text, decode_version
from ..base import Dialect
from ..sample import Sample
from .client import DdClient
from .factory_mode import DdFactoryMode
from .plausibility import CellSum, basic_infos_differ, cells_differ, second_look

_TRIP_COUNT_INTERVAL = 300.0


def _decode_model(payload: bytes) -> str:
    if any(byte < 32 for byte in payload.partition(b"\0")[0].strip()):
        raise FrameError("The model is not text")
    return decode_text(payload)


class DdReader(Dialect):
    protection_flags: ClassVar[flags.Flags]
    alarm_flags: ClassVar[flags.Flags]

    def __init__(self, channel: Channel, address: int | None) -> None:
        super().__init__(channel, address)
        self.client = DdClient(channel, self.address if self.has_addresses else None)
        self.factory_mode = DdFactoryMode(self.client)
        self.info: BasicInfo | None = None
        self.mos: MosReading | None = None
        """Both are from the latest 0x03 reply."""
        self._basic_query = self.client.query(Command.BASIC_INFO, self._decode_basic_info)
        self._cells_query = self.client.query(Command.CELLS, self._decode_cells)
        self._model_query = self.client.query(Command.MODEL, _decode_model)
        self._trip_counts_query = self.client.query(Command.TRIP_COUNTS, readings.decode_trip_counts)
        self._found: BasicInfo | None = None
        self._cells: tuple[float, ...] | None = None
        self._cell_sum = CellSum()
        self._basic_payload = b""
        self._cell_count = 0
        self._trip_counts: dict[str, int] | None = None
        self._trip_counts_due = -math.inf

    def presence_queries(self) -> list[Query[Any]]:
        return [self.client.query(Command.BASIC_INFO, self._note_presence)]

    def _note_presence(self, payload: bytes) -> BasicInfo:
        """The reading that follows in the same turn need not ask again."""
        self._found = self._decode_basic_info(payload)
        return self._found

    async def read(self) -> Sample:
        sample = await self.read_essentials()
        # No source shows trip counters in the addressed framing.
        if self.has_addresses or asyncio.get_running_loop().time() < self._trip_counts_due:
            return sample
        await self._read_trip_counts()
        return sample._replace(trip_counts=self._trip_counts)

    async def read_essentials(self) -> Sample:
        found, self._found = self._found, None
        info = await (self._take(found) if found else self.read_basic_info())
        cells = await self._read_cells()
        if not self._cell_sum.is_as_before(info.voltage, cells):
            info, cells = await self.read_basic_info(), await self._read_cells()
            self._cell_sum.is_as_before(info.voltage, cells)
        if self.identity.firmware is None:
            firmware, day = decode_version(info.version_byte), decode_date(info.date_word)
            self.identity = replace(self.identity, firmware=firmware, manufacture_date=day)
        if self.identity.model is None:
            await self.read_model()
        return self.sample_of(info, cells)

    async def read_status(self) -> None:
        await self.read_basic_info()

    async def read_model(self) -> str | None:
        if self.identity.model is None and (model := await self.ask_optional(self._model_query)) is not None:
            self.identity = replace(self.identity, model=model)
        return self.identity.model

    async def insist_on_model(self) -> str:
        self.identity = replace(self.identity, model=(model := await self.channel.ask(self._model_query)))
        return model

    @property
    def latest_sample(self) -> Sample | None:
        return self.sample_of(self.info, self._cells or ()) if self.info else None

    def sample_of(self, info: BasicInfo, cells: tuple[float, ...]) -> Sample:
        fets = info.fet_bits
        return Sample(
            voltage=info.voltage,
            current=info.current,
            soc=info.soc,
            soh=info.soh,
            cycles=info.cycles,
            remaining_capacity=info.remaining_capacity,
            nominal_capacity=info.nominal_capacity,
            full_capacity=info.full_capacity,
            cell_voltages=cells,
            temperatures=info.temperatures,
            mos_temperature=info.mos_temperature,
            ambient_temperature=info.ambient_temperature,
            humidity=info.humidity,
            balancing_cells=flags.cells_in(info.balancing_bits & ((1 << len(cells)) - 1)),
            balance_current=info.balance_current,
            protections=self.protection_flags.decode(info.protection_bits),
            alarms=None if info.alarm_bits is None else self.alarm_flags.decode(info.alarm_bits),
            charge_mos=bool(fets & readings.CHARGE_MOS),
            discharge_mos=bool(fets & readings.DISCHARGE_MOS),
            heating=info.heating,
            limiter=None if self.has_addresses else bool(fets & readings.LIMITER),
            trip_counts=self._trip_counts,
        )

    async def read_basic_info(self, *, is_switching: bool = False) -> BasicInfo:
        """`is_switching` says that a change of the MOS is no surprise."""
        differ = partial(basic_infos_differ, is_noisy=self.channel.bus.is_noisy, is_switching=is_switching)
        self._found = None
        return await self._take(await second_look(partial(self._ask, self._basic_query), self.info, differ))

    async def _take(self, info: BasicInfo) -> BasicInfo:
        self.info = info
        self._cell_count = info.cell_count
        mos = MosReading(
            bool(info.fet_bits & readings.CHARGE_MOS),
            bool(info.fet_bits & readings.DISCHARGE_MOS),
            # Taken for a small reverse current, "no value" would excuse a MOS that does not open.
            0.0 if lacks_current(info.current, info.remaining_capacity, info.nominal_capacity) else info.current,
            self.protection_flags.decode(info.protection_bits),
            bool(info.protection_bits & flags.SOFTWARE_LOCK),
        )
        if self.mos and mos.protections != self.mos.protections:
            self.forget_trip_counts()
        self.mos = mos
        if self.factory_mode.is_left_behind:
            await self.factory_mode.leave()
        return info

    async def _read_cells(self) -> tuple[float, ...]:
        self._cells = await second_look(partial(self._ask, self._cells_query), self._cells, cells_differ)
        return self._cells

    def forget_trip_counts(self) -> None:
        """They are read again at the next poll."""
        self._trip_counts_due = -math.inf

    def _decode_basic_info(self, payload: bytes) -> BasicInfo:
        info = readings.decode_basic_info(payload, addressed=self.has_addresses)
        self._basic_payload = payload
        return info

    def _decode_cells(self, payload: bytes) -> tuple[float, ...]:
        # The command byte is unprotected, and on old firmware absent: a late 0x03 reply can land here.
        if len(payload) != 2 * self._cell_count:
            raise FrameError(f"{len(payload)} bytes of cell voltages for {self._cell_count} cells")
        if len(payload) == len(self._basic_payload) and payload[6:12] == self._basic_payload[6:12]:
            raise FrameError("Basic info came in place of cell voltages")
        return readings.decode_cells(payload)

    async def _ask(self, query: Query[T]) -> T:
        try:
            try:
                return await self.channel.ask(query)
            except RefusedError:  # a busy board
                return await self.channel.ask(query)
        except RefusedError as error:
            raise LinkError(Cause.BAD_REPLY, str(error)) from error

    async def _read_trip_counts(self) -> None:
        read = partial(self.ask_optional, self._trip_counts_query, is_known_to_work=bool(self._trip_counts))
        counts: dict[str, int] | None = await second_look(read, self._trip_counts, ne)
        if counts:
            self._trip_counts, self._trip_counts_due = counts, asyncio.get_running_loop().time() + _TRIP_COUNT_INTERVAL
