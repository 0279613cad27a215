"""A simulated board's answers to DD requests."""

from ..errors import FrameError, RefusedError
from ..protocol import dd, flags, readings, registers
from ..protocol.dd import Command, Reply, Request, Status
from ..protocol.values import encode_date
from . import dd_controls, dd_settings
from .board import SimulatedBoard

_ON_RACK_BOARDS = (
    *(Command.ENTER_FACTORY_MODE, Command.LEAVE_FACTORY_MODE, Command.BASIC_INFO, Command.CELLS, Command.MODEL),
    *(Command.MOS, Command.REMAINING_CAPACITY, *registers.ADDRESSED_REGISTERS),
)


def answer(board: SimulatedBoard, request: Request) -> Reply | None:
    operation, command, _, address = request
    asks_chip_type = (operation, command) == (dd.READ, Command.ENTER_FACTORY_MODE)
    if not board.profile.chip_type and (asks_chip_type or command == Command.PARAMETERS):
        return None  # as a real SP04S034 does
    try:
        if address is not None and (asks_chip_type or command not in _ON_RACK_BOARDS):
            payload = None
        elif operation == dd.READ:
            payload = _read(board, request)
        else:
            board.take_time(board.firmware.slow_write)
            payload = b"" if dd_settings.write(board, request) or dd_controls.write(board, request) else None
    except RefusedError as refusal:
        return Reply(command, refusal.status, address=address)
    except FrameError:
        payload = None
    return Reply(command, Status.UNKNOWN_COMMAND if payload is None else Status.OK, payload or b"", address)


def _read(board: SimulatedBoard, request: Request) -> bytes | None:
    match request.command:
        case Command.BASIC_INFO:
            addressed = request.address is not None
            return readings.encode_basic_info(basic_info(board, addressed=addressed), addressed=addressed)
        case Command.CELLS:
            return readings.encode_cells(board.measure_cells())
        case Command.MODEL:
            return board.model.encode()
        case Command.TRIP_COUNTS:
            return readings.encode_trip_counts(board.guard.counts)
        case dd_controls.HEATING:
            return board.heater.order if board.heater else None
    return dd_settings.read(board, request)


def basic_info(board: SimulatedBoard, *, addressed: bool = False) -> readings.BasicInfo:
    protections = flags.ADDRESSED_PROTECTIONS if addressed else flags.PLAIN_PROTECTIONS
    fets = readings.CHARGE_MOS * board.charge_mos | readings.DISCHARGE_MOS * board.discharge_mos
    is_large = bool(board.limits["large_units"]) and not addressed
    fets |= readings.HEATING * bool(board.heater and board.heater.is_on) | readings.LARGE_UNITS * is_large
    fets |= readings.LIMITER * (board.is_pre_discharging and not addressed)  # one source reads the bit so
    most = 3276.7 if is_large else 327.67
    return readings.BasicInfo(
        voltage=sum(board.true_voltages()),
        current=min(max(board.current, -most), most),
        remaining_capacity=board.gauge.remaining,
        nominal_capacity=board.nominal_capacity,
        cycles=board.gauge.cycles,
        date_word=encode_date(board.manufacture_date),
        balancing_bits=flags.mask_of(board.balancing),
        protection_bits=protections.encode(board.protections) | flags.SOFTWARE_LOCK * board.lock_bit,
        version_byte=0x44,
        soc=round(board.soc),
        fet_bits=fets,
        cell_count=len(board.cells),
        temperatures=tuple(board.measure_probes()),
        full_capacity=board.gauge.full if board.profile.chip_type else None,
        mos_temperature=board.mos_temperature,
        ambient_temperature=board.ambient_temperature,
    )
