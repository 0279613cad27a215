"""Newer rack boards (function 0x78). Read-only: their one known MOS control is a test mode that cuts the output."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..bus.channel import Channel
from ..bus.exchange import Query, T
from ..errors import CommandError, LinkError
from ..protocol import up, up_blocks, up_limits
from ..protocol.flags import cells_in
from ..protocol.settings import SETTINGS
from ..state import State
from ..util.phrases import Phrase
from .base import Dialect
from .sample import Sample, state_of
from .settings import SettingsReader, Snapshot

_GAP = 0.05

_ONLY_RELAYED = Phrase(
    "settings_not_relayed",
    "The pack does not give its settings. A master relays only the status: plug into the pack itself.",
)


class UpDialect(Dialect):
    protocol = "up"
    last_resort_on = ("ble",)
    has_addresses, default_address = True, 1
    protections, alarms = up_blocks.PROTECTIONS.names, up_blocks.ALARMS.names

    def __init__(self, channel: Channel, address: int | None) -> None:
        super().__init__(channel, address)
        self.settings_reader = _UpSettings(self)

    @classmethod
    def addresses_to_try(cls, address: int | None, *, is_shared: bool) -> list[int]:
        return [cls.default_address, 0] if address is None and not is_shared else [address or 0]

    def query(self, block: up.Block, decode: Callable[[bytes], T]) -> Query[T]:
        def accept(frame: bytes) -> T | None:
            reply = up.parse_frame(frame)
            is_answer = reply.address == self.address and reply.block.start == block.start and reply.payload
            return decode(reply.payload) if is_answer else None

        return Query(up.UpFrame(self.address, block).encode(), up.READ_SHAPE, accept, _GAP, may_repeat=True)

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


class _UpSettings(SettingsReader):
    def __init__(self, board: UpDialect) -> None:
        self._board = board

    async def read(self) -> Snapshot:
        board = self._board
        state = state_of(await board.read())
        try:
            values = await board.channel.ask(board.query(up.LIMITS, up_limits.decode_limits))
        except LinkError:
            await board.read()
            raise CommandError(_ONLY_RELAYED()) from None
        notes = {"firmware": board.identity.firmware or "", "asks its inverter for": _inverter_request(state)}
        try:
            values |= await board.channel.ask(board.query(up.IDENTITY, up_limits.decode_pack_settings))
        except LinkError:
            await board.read()  # silence is an answer only from a pack that is there
            notes["not given by the board"] = "the balancing settings and full_charge_voltage"
        return Snapshot(
            model=board.identity.model,
            cells=len(state["cell_voltages"]),
            values={name: values[name] for name in SETTINGS if name in values},
            notes=notes,
            state=state,
        )


def _inverter_request(state: State) -> str:
    """From the status, since the block that stores these figures is not safe to read."""
    shown = {key: f"{value:g}" for key, value in state.items() if key.endswith("_limit")}
    requests = ", ".join(
        f"{doing} to {shown.get(f'{way}_voltage_limit', '?')} V with {shown.get(f'{way}_current_limit', '?')} A"
        for way, doing in (("charge", "charging"), ("discharge", "discharging"))
    )
    return f"{requests} (for all {packs} packs)" if (packs := state.get("packs_online", 1)) > 1 else requests
