"""The DD writes that make a simulated board do something."""

from ..protocol import dd
from ..protocol.dd import Command, Request
from .board import SimulatedBoard
from .dd_settings import need_factory_mode

HEATING = 0xFC
_RESTART, _BALANCER_TEST, _ONE_MOS = 0x0E, 0xE2, 0xFB
_CALIBRATION = (0xAD, 0xAE, 0xAF, *range(0xB0, 0xD8))
_MOS_TARGETS = {0x00: ("discharge",), 0x01: ("charge",), 0x0A: ("charge", "discharge")}
_HEAT_TO_15_DEGREES = bytes([1, 0, 0, 15, 15])


def write(board: SimulatedBoard, request: Request) -> bool:
    """Returns whether the board knows the command."""
    command, payload = request.command, request.payload
    if command == HEATING and board.heater and len(payload) == 5:
        board.heater.take_order(payload, board.seconds)
        return True
    if len(payload) != 2:
        return False
    if command == Command.MOS:
        if board.firmware.switch_in_factory_mode:
            need_factory_mode(board, command)
        board.locks = dd.decode_mos_locks(payload)
    elif command == _ONE_MOS and payload[0] in _MOS_TARGETS and payload[1] <= 1:
        board.locks = board.locks._replace(**dict.fromkeys(_MOS_TARGETS[payload[0]], bool(payload[1])))
    elif (command, payload) == (_RESTART, b"\x81\x18"):
        board.restart()
    elif command == Command.FUNCTION and not payload[1]:
        return _run_function(board, payload[0])
    else:
        return _write_in_factory_mode(board, command, int.from_bytes(payload))
    return True


def _write_in_factory_mode(board: SimulatedBoard, command: int, word: int) -> bool:
    if command not in (Command.REMAINING_CAPACITY, _BALANCER_TEST, *_CALIBRATION):
        return False
    need_factory_mode(board, command)
    if command == Command.REMAINING_CAPACITY:
        board.gauge.remaining = min(word / 100, board.gauge.full)
    elif command == _BALANCER_TEST:
        board.forced_balancing = list(range(word, len(board.cells) + 1, 2)) if word in (1, 2) else []
    return True  # calibration is acknowledged, and leaves the sensors as exact as they are


def _run_function(board: SimulatedBoard, function: int) -> bool:
    if function == 0x0C and board.heater:
        board.heater.take_order(_HEAT_TO_15_DEGREES, board.seconds)
        return True
    action = {
        0x01: board.estimate_charge,
        0x02: board.guard.counts.clear,
        0x03: board.restart,
        0x04: board.guard.clear,
        0x05: board.fall_asleep,
    }.get(function)
    if action:
        action()
    return action is not None
