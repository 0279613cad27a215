"""The blocks of newer rack boards."""

import struct
from datetime import date
from typing import Any, NamedTuple

from ..errors import FrameError
from .flags import AMBIENT_LIMITS, CURRENT_LIMITS, TEMPERATURE_LIMITS, VOLTAGE_LIMITS, Flags
from .readings import MAX_CELLS
from .values import decode_temperature, decode_text, pack_words, unpack_words

DISCHARGE_MOS, CHARGE_MOS, HEATER, LIMITER = 0x01, 0x02, 0x08, 0x80
"""Output bits. The two MOS are the other way round than in DD."""
FULL_CHARGE_STOP = 1 << 25
"""Among the protection bits, but the normal end of a charge."""
_LARGE_CAPACITY = 0x8000
_ZERO_AMPERES = 300_000

_CONDITIONS = ("mos_overtemperature", *AMBIENT_LIMITS, "cell_imbalance", "temperature_spread", "low_capacity")
PROTECTIONS = Flags(
    *VOLTAGE_LIMITS,
    *(name for name in CURRENT_LIMITS for _stage in (1, 2)),
    *TEMPERATURE_LIMITS,
    *_CONDITIONS,
    "short_circuit",
    "open_wire",
    "probe_fault",
    "charge_mos_fault",
    "discharge_mos_fault",
    "limiter_fault",
    "extinguisher_fault",
    None,
    "frontend_error",
    "reverse_polarity",
    "theft_lock",
    "theft_lock",
    *CURRENT_LIMITS,
)
ALARMS = Flags(*VOLTAGE_LIMITS, *CURRENT_LIMITS, *TEMPERATURE_LIMITS, *_CONDITIONS, "eeprom_fault", "clock_fault")

# Skipped: the extremes and means at 38-57, which the lists give too.
_STATUS_HEAD = struct.Struct(">HxxI8HIIHHH20x5H")
_STATUS_TAIL = struct.Struct(">IBB30sHH")


def decode_celsius(word: int) -> float:
    return (word - 500) / 10


def encode_celsius(celsius: float) -> int:
    return round(celsius * 10) + 500


class Status(NamedTuple):
    """Block 0x1000. In a master's own status the two current limits are those of the whole bank."""

    voltage: float
    current: float
    soc: float
    remaining_capacity: float
    full_capacity: float
    nominal_capacity: float
    mos_temperature: float
    ambient_temperature: float
    state: int
    soh: int
    protection_bits: int
    alarm_bits: int
    output_bits: int
    cycles: int
    charge_voltage_limit: float
    charge_current_limit: float
    discharge_voltage_limit: float
    discharge_current_limit: float
    cell_voltages: tuple[float, ...]
    temperatures: tuple[float, ...]
    balancing_bits: int | None = None
    firmware: str | None = None
    pack_code: str | None = None
    packs_online: int | None = None
    packs_mask: int | None = None


def decode_status(payload: bytes) -> Status:
    if len(payload) < _STATUS_HEAD.size:
        raise FrameError(f"{len(payload)} bytes are too few for a status")
    volts, amps, soc, *words = _STATUS_HEAD.unpack_from(payload)
    remaining, full, nominal, mos, ambient, state, soh, protections, alarms, outputs, signals, cycles = words[:12]
    *limits, cell_count = words[12:]
    if not 1 <= cell_count <= MAX_CELLS:
        raise FrameError(f"The board claims {cell_count} cells")
    *cells, probe_count = unpack_words(payload, _STATUS_HEAD.size, cell_count + 1)
    probes_at = _STATUS_HEAD.size + 2 * (cell_count + 1)
    probes = unpack_words(payload, probes_at, probe_count)
    tail = payload[probes_at + 2 * probe_count :]
    balancing, major, minor, code, online, mask = _STATUS_TAIL.unpack_from(tail + bytes(_STATUS_TAIL.size))
    per_amp_hour = 10 if signals & _LARGE_CAPACITY else 100
    return Status(
        volts / 100,
        (amps - _ZERO_AMPERES) / 100,
        soc / 100,
        remaining / per_amp_hour,
        full / per_amp_hour,
        nominal / per_amp_hour,
        decode_celsius(mos),
        decode_celsius(ambient),
        state,
        soh,
        protections,
        alarms,
        outputs,
        cycles,
        limits[0] / 10,
        limits[1] / 10,
        limits[2] / 10,
        limits[3] / 10,
        tuple(millivolts / 1000 for millivolts in cells),
        tuple(map(decode_celsius, probes)),
        balancing if len(tail) >= 4 else None,
        f"{major}.{minor}" if major and len(tail) >= 6 else None,  # a relayed status lacks the major number
        decode_text(code) if len(tail) >= 36 else None,
        online if len(tail) >= 38 else None,
        mask if len(tail) >= 40 else None,
    )


def encode_status(status: Status) -> bytes:
    hundredths = (status.soc, status.remaining_capacity, status.full_capacity, status.nominal_capacity)
    limits = (
        status.charge_voltage_limit,
        status.charge_current_limit,
        status.discharge_voltage_limit,
        status.discharge_current_limit,
    )
    cells = [round(volts * 1000) for volts in status.cell_voltages]
    probes = [encode_celsius(celsius) for celsius in status.temperatures]
    head = _STATUS_HEAD.pack(
        round(status.voltage * 100),
        round(status.current * 100) + _ZERO_AMPERES,
        *(round(value * 100) for value in hundredths),
        encode_celsius(status.mos_temperature),
        encode_celsius(status.ambient_temperature),
        *(status.state, status.soh, status.protection_bits, status.alarm_bits, status.output_bits, 0, status.cycles),
        *(round(limit * 10) for limit in limits),
        len(cells),
    )
    major, minor = map(int, (status.firmware or "0.0").split("."))
    code = (status.pack_code or "").encode()
    return (
        head[:38]
        + pack_words([*_extremes(cells), *_extremes(probes)])
        + head[58:]
        + pack_words([*cells, len(probes), *probes])
        + _STATUS_TAIL.pack(
            status.balancing_bits or 0, major, minor, code, status.packs_online or 0, status.packs_mask or 0
        )
    )


def _extremes(words: list[int]) -> tuple[int, ...]:
    high, low = max(words), min(words)
    return words.index(high) + 1, high, words.index(low) + 1, low, sum(words) // len(words)


class Version(NamedTuple):
    """Block 0x2810."""

    model: str
    firmware: str
    protocol_version: int


def decode_version_block(payload: bytes) -> Version:
    major, minor, patch, protocol = unpack_words(payload, 4, 4)
    return Version(decode_text(payload[12:28]), f"{major}.{minor}.{patch}", protocol & 0xFF)


def encode_version_block(version: Version) -> bytes:
    numbers = [0, 0, *map(int, version.firmware.split(".")), version.protocol_version]
    return pack_words(numbers) + version.model.encode()[:16].ljust(32, b"\0")


class PackIdentity(NamedTuple):
    """Block 0x1C00."""

    balance_start_voltage: float
    balance_spread: float
    full_charge_voltage: float
    board_serial: str
    board_date: date | None
    pack_code: str
    pack_date: date | None
    barcode: str


_IDENTITY = struct.Struct(">4xHH4xH2x30s6s30s6s30s")


def decode_identity(payload: bytes) -> PackIdentity:
    if len(payload) < _IDENTITY.size:
        raise FrameError(f"{len(payload)} bytes are too few for a pack's identity")
    start, spread, full, serial, board_day, code, pack_day, barcode = _IDENTITY.unpack_from(payload)
    texts = decode_text(serial), _date(board_day), decode_text(code), _date(pack_day), decode_text(barcode)
    return PackIdentity(start / 1000, spread / 1000, full / 100, *texts)


def encode_identity(identity: PackIdentity) -> bytes:
    def day(value: date | None) -> bytes:
        return pack_words([value.year, value.month, value.day]) if value else b""

    return _IDENTITY.pack(
        round(identity.balance_start_voltage * 1000),
        round(identity.balance_spread * 1000),
        round(identity.full_charge_voltage * 100),
        identity.board_serial.encode(),
        day(identity.board_date),
        identity.pack_code.encode(),
        day(identity.pack_date),
        identity.barcode.encode(),
    ).ljust(134, b"\0")


def _date(words: bytes) -> date | None:
    try:
        return date(*unpack_words(words))
    except ValueError:
        return None


def decode_capacity(payload: bytes) -> dict[str, float]:
    """Block 0x2000. It does not show large-capacity mode, in which the capacities are ten times these."""
    words = unpack_words(payload, 0, 26)
    return {
        "nominal_capacity": words[0] / 100,
        "full_capacity": words[1] / 100,
        "remaining_capacity": words[2] / 100,
        "soc": words[3] / 100,
        "soh": words[4],
        "cycles": words[5],
        "total_charge": int.from_bytes(payload[16:20]) / 10,
        "total_discharge": int.from_bytes(payload[20:24]) / 10,
        "charge_voltage_limit": words[21] / 10,
        "charge_current_limit": words[22] / 10,
        "discharge_voltage_limit": words[23] / 10,
        "discharge_current_limit": words[24] / 10,
        "cell_count": words[25],
    }


def decode_control(payload: bytes) -> dict[str, int]:
    """Block 0x2900. Mode 0 is the normal one, and in it the other words say nothing."""
    return {"mode": unpack_words(payload, 0, 1)[0]}


def decode_own_status(payload: bytes) -> dict[str, Any]:
    """Function 0x45, with which a master polls its slaves. Only explained, never asked for."""
    words = unpack_words(payload, 0, 58)
    return {
        "voltage": words[19] / 100,
        "current": int.from_bytes(payload[40:44], signed=True) / 100,
        "full_capacity": words[24] / 100,
        "remaining_capacity": words[25] / 100,
        "cycles": words[26],
        "soc": words[27],
        "soh": words[28],
        "discharge_mos": bool(words[31] & DISCHARGE_MOS),
        "charge_mos": bool(words[31] & CHARGE_MOS),
        "charge_current_limit": words[48] / 10,
        "discharge_current_limit": words[49] / 10,
        "cell_voltages": tuple(millivolts / 1000 for millivolts in words[1:17][: words[0]]),
        "temperatures": tuple(map(decode_temperature, words[54:58][: payload[106]])),
        "mos_temperature": decode_temperature(words[51]),
        "ambient_temperature": decode_temperature(words[52]),
    }
