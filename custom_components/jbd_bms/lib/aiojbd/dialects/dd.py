"""Boards that speak DD frames: reading them and switching their MOS."""

import asyncio
import math
from dataclasses import replace
from functools import partial
from operator import ne
from typing import Any, ClassVar

from ..bus.channel import Channel
from ..bus.exchange import Query, T
from ..errors import Cause, FrameError, LinkError, RefusedError
from ..protocol import flags, readings
from ..protocol.dd import Command, Locks, encode_mos_locks
from ..protocol.readings import BasicInfo
from ..protocol.values import decode_date, decode_text, decode_version
from ..storage.board_file import Place
from .base import Dialect
from .dd_client import DdClient
from .plausibility import CellSum, basic_infos_differ, cells_differ, second_look
from .sample import MosReading, Sample

CONFIRM_PAUSES = (0.0, 0.25, 0.5, 1.0, 1.0)
"""Before each reading after a write. A board may apply a command only in its next measuring cycle."""
_TRIP_COUNT_INTERVAL = 300.0


def _decode_model(payload: bytes) -> str:
    if any(byte < 32 for byte in payload.partition(b"\0")[0].strip()):
        raise FrameError("The model is not text")
    return decode_text(payload)


class DdDialect(Dialect):
    is_addressed: ClassVar[bool]
    protection_flags: ClassVar[flags.Flags]
    alarm_flags: ClassVar[flags.Flags]

    def __init__(self, channel: Channel, address: int | None) -> None:
        super().__init__(channel, address)
        self.client = DdClient(channel, self.address if self.is_addressed else None)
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

    @property
    def place(self) -> Place:
        return Place(self.channel.bus.link.location, self.address if self.is_addressed else None)

    def presence_queries(self) -> list[Query[Any]]:
        return [self.client.query(Command.BASIC_INFO, self._note_presence)]

    def _note_presence(self, payload: bytes) -> BasicInfo:
        """The reading that follows in the same turn need not ask again."""
        self._found = self._decode_basic_info(payload)
        return self._found

    async def read(self) -> Sample:
        sample = await self.read_essentials()
        # No source shows trip counters in the addressed framing.
        if self.is_addressed or asyncio.get_running_loop().time() < self._trip_counts_due:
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

    async def read_model(self) -> str | None:
        if self.identity.model is None and (model := await self.ask_optional(self._model_query)) is not None:
            self.identity = replace(self.identity, model=model)
        return self.identity.model

    async def insist_on_model(self) -> str:
        self.identity = replace(self.identity, model=(model := await self.channel.ask(self._model_query)))
        return model

    @property
    def latest_sample(self) -> Sample | None:
        """With the cells of the last poll, if a command has read the rest since."""
        return self.sample_of(self.info, self._cells) if self.info and self._cells else None

    def sample_of(self, info: BasicInfo, cells: tuple[float, ...]) -> Sample:
        fets = info.fet_bits
        return Sample(
            voltage=info.voltage,
            current=info.current,
            soc=info.soc,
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
            heating=None if self.is_addressed else bool(fets & readings.ANY_HEATING),
            limiter=None if self.is_addressed else bool(fets & readings.LIMITER),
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
            info.current,
            self.protection_flags.decode(info.protection_bits),
            bool(info.protection_bits & flags.SOFTWARE_LOCK),
        )
        if self.mos and mos.protections != self.mos.protections:
            self.forget_trip_counts()
        self.mos = mos
        if self.client.should_leave_factory_mode:
            await self.client.leave_factory_mode()
        return info

    async def write_locks(self, locks: Locks, send_by: float) -> None:
        """One command sets both MOS."""
        write = partial(self.client.write, Command.MOS, encode_mos_locks(*locks), send_by=send_by)
        try:
            await write()
        except RefusedError:
            async with self.client.factory_mode():  # some firmware takes it only there
                await write()

    async def _read_cells(self) -> tuple[float, ...]:
        self._cells = await second_look(partial(self._ask, self._cells_query), self._cells, cells_differ)
        return self._cells

    def forget_trip_counts(self) -> None:
        """They are read again at the next poll."""
        self._trip_counts_due = -math.inf

    def _decode_basic_info(self, payload: bytes) -> BasicInfo:
        info = readings.decode_basic_info(payload, addressed=self.is_addressed)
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


class PlainDialect(DdDialect):
    protocol = "plain"
    is_addressed = False
    protection_flags, alarm_flags = flags.PLAIN_PROTECTIONS, flags.PLAIN_ALARMS
    protections, alarms = protection_flags.names, alarm_flags.names


class AddressedDialect(DdDialect):
    protocol = "addressed"
    is_addressed = True
    protection_flags, alarm_flags = flags.ADDRESSED_PROTECTIONS, flags.ADDRESSED_ALARMS
    protections, alarms = protection_flags.names, alarm_flags.names
