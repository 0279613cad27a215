"""What a rack's master broadcasts to an inverter over CAN, in the Pylon and Victron dialects.

It is about the whole bank, little-endian, and has no checksum of its own.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .flags import Flags
from .values import decode_text

IDS = range(0x351, 0x383)
MEASUREMENTS, PYLON_FLAGS, VICTRON_FLAGS, PERMISSIONS, MAKER = 0x356, 0x359, 0x35A, 0x35C, 0x35E
MODEL_HALVES = (0x370, 0x371)
_CHARGE_ALLOWED, _DISCHARGE_ALLOWED = 0x80, 0x40


class _Field(NamedTuple):
    key: str
    frame_id: int
    offset: int
    per_unit: int = 1
    signed: bool = False
    zero: int = 0


_FIELDS = (
    _Field("charge_voltage_limit", 0x351, 0, 10),
    _Field("charge_current_limit", 0x351, 2, 10, signed=True),
    _Field("discharge_current_limit", 0x351, 4, 10, signed=True),
    _Field("discharge_voltage_limit", 0x351, 6, 10),
    _Field("soc", 0x355, 0),
    _Field("soh", 0x355, 2),
    _Field("voltage", MEASUREMENTS, 0, 100),
    _Field("current", MEASUREMENTS, 2, 10, signed=True),
    _Field("temperature", MEASUREMENTS, 4, 10, signed=True),
)
_VICTRON_FIELDS = (
    _Field("fine_soc", 0x355, 4, 100),
    _Field("cycles", MEASUREMENTS, 6),
    _Field("cell_min", 0x373, 0, 1000),
    _Field("cell_max", 0x373, 2, 1000),
    _Field("temperature_min", 0x373, 4, zero=273),
    _Field("temperature_max", 0x373, 6, zero=273),
    _Field("nominal_capacity", 0x379, 0),
)

_GENERAL = ("pack_overvoltage", "pack_undervoltage", "overtemperature", "undertemperature")
PYLON_BITS = Flags(
    None, *_GENERAL, None, None, "discharge_overcurrent", "charge_overcurrent", None, None, "internal_fault"
)
_VICTRON_PAIRS = (
    None,
    *_GENERAL,
    "charge_overtemperature",
    "charge_undertemperature",
    "discharge_overcurrent",
    "charge_overcurrent",
    None,
    "short_circuit",
    "internal_fault",
    "cell_imbalance",
)
# Two bits each; the upper one only says "not active".
VICTRON_BITS = Flags(*(bit for name in _VICTRON_PAIRS for bit in (name, None)))


def condition_names(frames: Mapping[int, bytes]) -> tuple[str, ...]:
    """The protections, and equally the alarms, that this dialect can report."""
    return (VICTRON_BITS if VICTRON_FLAGS in frames else PYLON_BITS).names


def decode_broadcast(frames: Mapping[int, bytes]) -> dict[str, Any]:
    """The values in one round of frames, by id. What did not come, or came short, is absent."""
    # Pylon senders pad their frames with zeros where Victron's have more fields.
    fields = _FIELDS + _VICTRON_FIELDS if VICTRON_FLAGS in frames else _FIELDS
    values: dict[str, Any] = {}
    for field in fields:
        data = frames.get(field.frame_id, b"")[field.offset : field.offset + 2]
        may_be_minus_one = field.signed and not field.key.endswith("_limit")
        is_filler = (data == b"\xff\xff" and not may_be_minus_one) or (data == b"\0\0" and field.frame_id > 0x370)
        if len(data) == 2 and not is_filler:
            raw = int.from_bytes(data, "little", signed=field.signed) - field.zero
            raw = abs(raw) if field.key.endswith("_limit") else raw  # some senders negate the discharge limit
            values[field.key] = raw / field.per_unit if field.per_unit > 1 else raw
    if fine_soc := values.pop("fine_soc", None):
        values["soc"] = fine_soc
    if "temperature" in values:
        values["temperatures"] = (values.pop("temperature"),)
    for frame_id, bits, size in ((PYLON_FLAGS, PYLON_BITS, 2), (VICTRON_FLAGS, VICTRON_BITS, 4)):
        if len(data := frames.get(frame_id, b"")) >= 2 * size:
            values["protections"] = bits.decode(int.from_bytes(data[:size], "little"))
            values["alarms"] = bits.decode(int.from_bytes(data[size : 2 * size], "little"))
    if count := frames.get(PYLON_FLAGS, b"")[4:5]:
        values["packs_online"] = count[0]
    if data := frames.get(PERMISSIONS, b""):
        values["charge_allowed"] = bool(data[0] & _CHARGE_ALLOWED)
        values["discharge_allowed"] = bool(data[0] & _DISCHARGE_ALLOWED)
    return values


def decode_model(frames: Mapping[int, bytes]) -> str | None:
    if MODEL_HALVES[0] in frames or MODEL_HALVES[1] in frames:
        halves = [frames.get(frame_id) for frame_id in MODEL_HALVES]
        return None if None in halves else decode_text(b"".join(half or b"" for half in halves))
    return decode_text(frames.get(MAKER, b"")) or None


def encode_broadcast(values: Mapping[str, Any], *, victron: bool) -> dict[int, bytes]:
    values = {**values, "fine_soc": values["soc"], "temperature": values["temperatures"][0]}
    frames: dict[int, bytes] = {MAKER: b"JBD-SIM"}
    for field in _FIELDS + _VICTRON_FIELDS if victron else _FIELDS:
        raw = round(values[field.key] * field.per_unit) + field.zero
        frames[field.frame_id] = frames.get(field.frame_id, b"") + raw.to_bytes(2, "little", signed=field.signed)
    bits, size = (VICTRON_BITS, 4) if victron else (PYLON_BITS, 2)
    conditions = b"".join(bits.encode(values[key]).to_bytes(size, "little") for key in ("protections", "alarms"))
    if victron:
        model = values["model"].encode().ljust(16, b"\0")
        return frames | {VICTRON_FLAGS: conditions, MODEL_HALVES[0]: model[:8], MODEL_HALVES[1]: model[8:16]}
    allowed = _CHARGE_ALLOWED * values["charge_allowed"] | _DISCHARGE_ALLOWED * values["discharge_allowed"]
    return frames | {
        PYLON_FLAGS: conditions + bytes([values["packs_online"]]) + b"PN",
        PERMISSIONS: bytes([allowed, 0]),
    }
