"""A simulated board on CAN: answering queries, or broadcasting to an inverter."""

from statistics import fmean

from ..protocol import can, inverter
from ..protocol.can import CanFrame
from ..protocol.readings import encode_basic_info
from ..protocol.values import encode_temperature, unpack_words
from .board import SimulatedBoard
from .dd import basic_info


def answer(board: SimulatedBoard, request: CanFrame) -> CanFrame | None:
    if not can.TOTALS <= request.id <= can.LAST_ID:
        return None
    info = basic_info(board)
    volts, amps, remaining, _, cycles, day, low, high, protections = unpack_words(encode_basic_info(info), 0, 9)
    if request.id >= can.FIRST_CELLS:
        words = [round(volts * 1000) for volts in board.measure_cells()][3 * (request.id - can.FIRST_CELLS) :]
    elif request.id >= can.FIRST_PROBES:
        words = [encode_temperature(each) for each in info.temperatures][3 * (request.id - can.FIRST_PROBES) :]
    else:
        words = {
            can.TOTALS: [volts, amps, remaining],
            can.CAPACITY: [round(board.gauge.full * 100), cycles, info.soc],
            can.FLAGS: [low, high, protections],
            can.OUTPUTS: [info.fet_bits & 3, day, info.version_byte],
            can.COUNTS: [info.cell_count << 8 | len(info.temperatures)],
        }[request.id]
    return CanFrame(request.id, can.encode_reply(words[:3]))


def broadcast(rack: list[SimulatedBoard], *, victron: bool) -> list[CanFrame]:
    cells = [volts for board in rack for volts in board.measure_cells()]
    probes = [celsius for board in rack for celsius in board.temperatures]
    active = {name for board in rack for name in board.protections}
    general = {name.replace("cell_", "pack_") for name in active} | {name.partition("_")[2] for name in active}
    values = {
        "charge_voltage_limit": 58.4,
        "charge_current_limit": 100.0 * sum(board.may_charge for board in rack),
        "discharge_current_limit": 100.0 * sum(board.may_discharge for board in rack),
        "discharge_voltage_limit": 44.8,
        "soc": fmean(board.soc for board in rack),
        "soh": 100,
        "voltage": fmean(sum(board.true_voltages()) for board in rack),
        "current": min(max(sum(board.current for board in rack), -3276), 3276),
        "temperatures": (fmean(probes),),
        "cycles": rack[0].gauge.cycles,
        "cell_min": min(cells),
        "cell_max": max(cells),
        "temperature_min": min(probes),
        "temperature_max": max(probes),
        "nominal_capacity": rack[0].nominal_capacity * len(rack),
        "protections": active | general,
        "alarms": (),
        "packs_online": len(rack),
        "charge_allowed": any(board.may_charge for board in rack),
        "discharge_allowed": any(board.may_discharge for board in rack),
        "model": f"{rack[0].profile.model}-SIM",
    }
    return [CanFrame(*frame) for frame in sorted(inverter.encode_broadcast(values, victron=victron).items())]
