"""A simulated board's registers and parameters, its factory mode and its password."""

from ..errors import FrameError, RefusedError
from ..protocol import dd, registers
from ..protocol.dd import Command, Request, Status
from ..protocol.settings import CYCLES
from ..protocol.values import pack_words
from .board import SimulatedBoard
from .memory import PARAMETER_COUNT, Memory, text_words

_CHANGE_PASSWORD, _REMOVE_PASSWORD, _CHANGE_KEY = 0x07, 0x09, 0x0F
_REMOVAL_CODE = b"\x06J1B2D4"
_TEXT_IN = {register: name for name, (register, _) in registers.TEXTS.items()}
_FULL_CAPACITY = 112


def need_factory_mode(board: SimulatedBoard, command: int) -> dict[int, int]:
    if board.memory.draft is None:
        raise RefusedError(command, Status.NOT_ALLOWED_NOW)
    return board.memory.draft


def read(board: SimulatedBoard, request: Request) -> bytes | None:
    command, payload = request.command, request.payload
    if command == Command.ENTER_FACTORY_MODE:
        return pack_words([board.profile.chip_type])
    if command == Command.PARAMETERS and len(payload) == 3:
        first, count = int.from_bytes(payload[:2]), payload[2]
        if not 0 < count <= registers.MAX_BLOCK or first + count > PARAMETER_COUNT:
            return None
        _note_counters(board)
        return registers.encode_block(first, count, tuple(board.memory.visible[first + k] for k in range(count)))
    if command in registers.PARAMETERS_IN:
        return registers.encode_register(command, need_factory_mode(board, command))
    if command in _TEXT_IN:
        words, first = need_factory_mode(board, command), registers.TEXTS[_TEXT_IN[command]][1]
        text = pack_words(words[first + k] for k in range(registers.TEXT_WORDS))
        return text[: 1 + text[0]]
    return None


def write(board: SimulatedBoard, request: Request) -> bool:
    """Returns whether the command is one of these."""
    command, payload = request.command, request.payload
    if command == Command.ENTER_FACTORY_MODE:
        _note_counters(board)
        if not board.memory.enter(payload):
            raise RefusedError(command, Status.NOT_ALLOWED_NOW)
    elif command == Command.LEAVE_FACTORY_MODE:
        if board.memory.refuses_to_leave(board.firmware.refuses_leave):
            raise RefusedError(command, Status.UNKNOWN_COMMAND)
        if payload == dd.SAVE and board.memory.draft is not None:
            board.save_settings()
        board.memory.leave(save=False)
        board.forced_balancing = None
    elif command == Command.PARAMETERS:
        if (block := registers.decode_block(payload)) and max(block) >= PARAMETER_COUNT:
            raise FrameError("There is no such parameter")
        need_factory_mode(board, command).update(block)
    elif command in registers.PARAMETERS_IN:
        need_factory_mode(board, command).update(registers.decode_register(command, payload))
    elif command in _TEXT_IN:
        has_length = payload[:1] == bytes([len(payload) - 1 & 0xFF])  # programs differ
        text = payload[has_length:][:31]
        need_factory_mode(board, command).update(text_words(_TEXT_IN[command], bytes([len(text)]) + text))
    else:
        return _write_secret(board.memory, command, payload)
    return True


def _note_counters(board: SimulatedBoard) -> None:
    if board.memory.draft is None:
        per_amp_hour = 10 if board.limits["large_units"] else 100
        board.memory.words[CYCLES] = board.gauge.cycles
        board.memory.words[_FULL_CAPACITY] = min(round(board.gauge.full * per_amp_hour), 0xFFFF)


def _write_secret(memory: Memory, command: int, payload: bytes) -> bool:
    if (command, len(payload)) in ((Command.PASSWORD, 7), (_CHANGE_PASSWORD, 13)):
        if memory.password and payload[1:7] != memory.password:
            raise RefusedError(command, Status.WRONG_PASSWORD)
        memory.is_password_given = True
        memory.password = payload[7:] or memory.password
    elif (command, payload) == (_REMOVE_PASSWORD, _REMOVAL_CODE):
        memory.password = b""
    elif (command, payload[:2], len(payload)) == (_CHANGE_KEY, memory.key, 4):
        memory.key = payload[2:]
    else:
        return False
    return True
