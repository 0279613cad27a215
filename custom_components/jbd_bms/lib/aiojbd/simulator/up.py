"""A simulated newer rack board's answers to 0x78 reads."""

from ..protocol import up, up_blocks, up_limits
from ..protocol.flags import mask_of
from .board import SimulatedBoard

_MODEL, _PACK_CODE = "UP16S019.SIM", "JBD48100000"


def read_block(board: SimulatedBoard, block: up.Block, rack: list[SimulatedBoard]) -> bytes | None:
    """The cable is on the rack's first pack, which relays the others' status and nothing else."""
    if block.start == up.STATUS.start:
        return up_blocks.encode_status(_status(board, rack))
    if board is not rack[0]:
        return None
    if block.start == up.LIMITS.start:
        return up_limits.encode_limits(
            {f"charge_overcurrent_2{part}": board.limits[f"discharge_overcurrent_2{part}"] for part in ("", "_delay")}
            | dict(board.limits)
        )
    if block.start == up.VERSION.start:
        return up_blocks.encode_version_block(up_blocks.Version(_MODEL, "13.5.1", 0x26))
    if block.start == up.IDENTITY.start:
        balance = board.limits["balance_start_voltage"], board.limits["balance_spread"]
        made = board.manufacture_date
        block_bytes = up_blocks.encode_identity(
            up_blocks.PackIdentity(*balance, 56.8, _MODEL, made, _PACK_CODE, made, "")
        )
        return up_limits.with_balance_mode(block_bytes, board.limits)
    return None


def _status(board: SimulatedBoard, rack: list[SimulatedBoard]) -> up_blocks.Status:
    is_master = board is rack[0]
    packs, current = rack if is_master else [board], board.current
    return up_blocks.Status(
        voltage=sum(board.true_voltages()),
        current=max(current, -3000),
        soc=board.soc if is_master else int(board.soc),
        remaining_capacity=board.gauge.remaining,
        full_capacity=board.gauge.full,
        nominal_capacity=board.nominal_capacity,
        mos_temperature=board.mos_temperature,
        ambient_temperature=board.ambient_temperature,
        state=1 if current > 0 else 2 if current < 0 else 0,
        soh=100,
        protection_bits=up_blocks.PROTECTIONS.encode(board.protections),
        alarm_bits=0,
        output_bits=up_blocks.CHARGE_MOS * board.charge_mos
        | up_blocks.DISCHARGE_MOS * board.discharge_mos
        | up_blocks.LIMITER * board.guard.is_limiting,
        cycles=board.gauge.cycles,
        charge_voltage_limit=58.4,
        charge_current_limit=100.0 * len(packs),
        discharge_voltage_limit=44.8,
        discharge_current_limit=100.0 * len(packs),
        cell_voltages=tuple(board.measure_cells()),
        temperatures=tuple(board.temperatures),
        balancing_bits=mask_of(board.balancing),
        firmware="13.5" if is_master else "0.5",
        pack_code=_PACK_CODE,
        packs_online=len(packs),
        packs_mask=mask_of(pack.address for pack in packs if pack.address),
    )
