"""A frame's meaning, for people."""

from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import Any

from ..errors import FrameError
from . import dd, flags, readings, registers, up, up_blocks, up_limits
from .dd import Command
from .deframer import Deframer, FrameShape
from .impossible import find_impossible
from .module import ModuleCommand, parse_module_frame
from .settings import decode_settings
from .values import decode_date, decode_text, decode_version

Facts = dict[str, Any]


def explain(data: bytes) -> list[Facts]:
    """The facts of each frame in `data`. Raises `FrameError`, saying what is wrong, if there is none."""
    if module := parse_module_frame(data):
        return [
            {"framing": "module", "command": _name(module.command, ModuleCommand), "payload": module.payload.hex(" ")}
        ]
    found = [
        (data.find(frame), describe(frame, shape))
        for shape, describe in _FRAMINGS
        for frame in Deframer(shape).feed(data)
    ]
    if not found:
        raise FrameError(_what_is_wrong(data))
    return [facts | find_impossible(facts) for _, facts in sorted(found, key=lambda pair: pair[0])]


def _what_is_wrong(data: bytes) -> str:
    frame = data[data.index(dd.START) :] if dd.START in data else b""
    if len(frame) < 4:
        return "There is no frame here: one starts with DD and ends with 77"
    size = frame[3] + dd.PLAIN.overhead
    if len(frame) < size:
        return f"The frame is cut short: its length byte calls for {size} bytes, and there are {len(frame)}"
    if frame[size - 1] != dd.END:
        return f"Byte {size} of the frame should be 77, but is {frame[size - 1]:02X}"
    expected = -sum(frame[2 : size - 3]) & 0xFFFF
    return f"The checksum is {frame[size - 3 : size - 1].hex().upper()}, but should be {expected:04X}"


def _name(code: int, names: type[IntEnum]) -> str:
    known = next((f" ({member.name.lower().replace('_', ' ')})" for member in names if member == code), "")
    return f"0x{code:02X}{known}"


def _describe_dd(frame: bytes, shape: FrameShape) -> Facts:
    first, second, payload, address = dd.parse_reply(frame, shape)
    facts: Facts = {"framing": "plain"} if address is None else {"framing": "addressed", "address": address}
    is_old_reply = first == dd.READ and second == dd.Status.OK and payload
    if first in (dd.READ, dd.WRITE) and not is_old_reply:
        facts |= {"kind": "read" if first == dd.READ else "write", "command": _name(second, Command)}
        if first == dd.WRITE and second == Command.MOS:
            charge, discharge = dd.decode_mos_locks(payload)
            return facts | {"charge": "off" if charge else "on", "discharge": "off" if discharge else "on"}
    else:
        command = "not given (2017 firmware)" if is_old_reply else _name(first, Command)
        facts |= {"kind": "reply", "command": command, "status": _name(second, dd.Status)}
        if payload and (values := dict(_reply_values(first, payload, address is not None))):
            return facts | values
    return facts | ({"payload": payload.hex(" ")} if payload else {})


def _reply_values(command: int, payload: bytes, addressed: bool) -> Iterator[tuple[str, Any]]:
    if command == Command.BASIC_INFO:
        yield from _basic_info_values(readings.decode_basic_info(payload, addressed=addressed), addressed)
    elif command == Command.CELLS:
        yield "cell_voltages", readings.decode_cells(payload)
    elif command == Command.MODEL:
        yield "model", decode_text(payload)
    elif command == Command.TRIP_COUNTS:
        yield from readings.decode_trip_counts(payload).items()
    elif command == Command.PARAMETERS and len(payload) > 3:
        yield from _settings_in(registers.decode_block(payload))
    elif command in (registers.ADDRESSED_REGISTERS if addressed else registers.PARAMETERS_IN):
        yield from _settings_in(registers.decode_register(command, payload))


def _settings_in(words: registers.Words) -> Iterator[tuple[str, Any]]:
    """Without those that take the chip type to explain."""
    yield from decode_settings(words, chip_type=-1).items()


def _basic_info_values(info: readings.BasicInfo, addressed: bool) -> Iterator[tuple[str, Any]]:
    for name, value in info._asdict().items():
        if value is not None and not name.endswith(("_bits", "_word", "_byte", "_units")):
            yield name, value
    protections = flags.ADDRESSED_PROTECTIONS if addressed else flags.PLAIN_PROTECTIONS
    yield "protections", protections.decode(info.protection_bits)
    if info.alarm_bits is not None:
        yield "alarms", (flags.ADDRESSED_ALARMS if addressed else flags.PLAIN_ALARMS).decode(info.alarm_bits)
    yield "balancing_cells", flags.cells_in(info.balancing_bits)
    yield "charge_mos", bool(info.fet_bits & readings.CHARGE_MOS)
    yield "discharge_mos", bool(info.fet_bits & readings.DISCHARGE_MOS)
    yield "software_lock", bool(info.protection_bits & flags.SOFTWARE_LOCK)
    if not addressed:
        yield "limiter", bool(info.fet_bits & readings.LIMITER)
    if firmware := decode_version(info.version_byte):
        yield "firmware", firmware
    if day := decode_date(info.date_word):
        yield "manufacture_date", day.isoformat()


def _describe_up(frame: bytes, shape: FrameShape) -> Facts:
    address, block, payload = up.parse_frame(frame)
    facts: Facts = {"framing": "up", "address": address, "function": f"0x{shape.marker:02X}"}
    facts |= {"kind": "reply" if payload else "read", "block": f"0x{block.start:04X}"}
    if not payload:
        return facts
    if shape is up.OWN_STATUS_SHAPE:
        return facts | up_blocks.decode_own_status(payload)
    if block.start == up.STATUS.start:
        status = up_blocks.decode_status(payload)
        return (facts | status._asdict()) | {
            "protections": up_blocks.PROTECTIONS.decode(status.protection_bits),
            "alarms": up_blocks.ALARMS.decode(status.alarm_bits),
            "charge_mos": bool(status.output_bits & up_blocks.CHARGE_MOS),
            "discharge_mos": bool(status.output_bits & up_blocks.DISCHARGE_MOS),
        }
    if block.start == up.LIMITS.start:
        return facts | up_limits.decode_limits(payload)
    if block.start == up.IDENTITY.start:
        return facts | up_blocks.decode_identity(payload)._asdict()
    if block.start == up.VERSION.start:
        return facts | up_blocks.decode_version_block(payload)._asdict()
    if block.start == up.CAPACITY_START:
        facts |= up_blocks.decode_capacity(payload)
    elif block.start == up.CONTROL_START:
        facts |= up_blocks.decode_control(payload)
    return facts | {"payload": payload.hex(" ")}


_FRAMINGS: tuple[tuple[FrameShape, Callable[[bytes, FrameShape], Facts]], ...] = (
    (dd.PLAIN, _describe_dd),
    (dd.ADDRESSED, _describe_dd),
    (up.READ_SHAPE, _describe_up),
    (up.OWN_STATUS_SHAPE, _describe_up),
)
