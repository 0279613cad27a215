"""Newer rack boards (function 0x78). Read-only: their one known MOS control is a test mode that cuts the output."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..bus.exchange import Query, T
from ..protocol import up, up_blocks
from ..protocol.flags import cells_in
from .base import Dialect
from .sample import Sample

_GAP = 0.05


class UpDialect(Dialect):
    protocol = "up"
    default_address = 1
    protections, alarms = up_blocks.PROTECTIONS.names, up_blocks.ALARMS.names

    def query(self, block: up.Block, decode: Callable[[bytes], T]) -> Query[T]:
        def accept(frame: bytes) -> T | None:
            reply = up.parse_frame(frame)
            is_answer = reply.address == self.address and reply.block.start == block.start and reply.payload
            return decode(reply.payload) if is_answer else None

        return Query(up.UpFrame(self.address, block).encode(), up.READ_SHAPE, accept, _GAP)

    def presence_queries(self) -> list[Query[Any]]:
        return [self.query(up.STATUS, up_blocks.decode_status)]

    async def read(self) -> Sample:
        status = await self.channel.ask(self.query(up.STATUS, up_blocks.decode_status))
        if status.firmware:  # otherwise a master relayed it, and it relays nothing else
            await self._read_identity(status.firmware)
        outputs = status.output_bits
        return Sample(
            **{key: value for key, value in status._asdict().items() if key in Sample._fields},
            balancing_cells=None if status.balancing_bits is None else cells_in(status.balancing_bits),
            protections=up_blocks.PROTECTIONS.decode(status.protection_bits),
            alarms=up_blocks.ALARMS.decode(status.alarm_bits),
            fully_charged=bool(status.protection_bits & up_blocks.FULL_CHARGE_STOP),
            charge_mos=bool(outputs & up_blocks.CHARGE_MOS),
            discharge_mos=bool(outputs & up_blocks.DISCHARGE_MOS),
            heating=bool(outputs & up_blocks.HEATER),
            limiter=bool(outputs & up_blocks.LIMITER),
        )

    async def _read_identity(self, firmware: str) -> None:
        if self.identity.model is None:
            version = await self.ask_optional(self.query(up.VERSION, up_blocks.decode_version_block))
            model, firmware = (version.model, version.firmware) if version else (None, firmware)
            self.identity = replace(self.identity, model=model, firmware=firmware)
        if self.identity.manufacture_date is None:
            about = await self.ask_optional(self.query(up.IDENTITY, up_blocks.decode_identity))
            self.identity = replace(self.identity, manufacture_date=about.board_date if about else None)
