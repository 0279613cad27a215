"""The payloads of the DD reads: 0x03 basic info, 0x04 cells and 0xAA trip counters."""

import struct
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..errors import FrameError
from .flags import TRIP_COUNTERS
from .values import ZERO_CELSIUS, decode_temperature, encode_temperature, pack_words, unpack_words

MAX_CELLS = 32
CHARGE_MOS, DISCHARGE_MOS, LIMITER, HEATING, LARGE_UNITS = 0x01, 0x02, 0x04, 0x08, 0x80
ANY_HEATING = HEATING | 0x10
_LARGE_UNITS_IN_TAIL = 0x88

# Voltage, current, remaining, nominal, cycles, date, balancing 1-16 and 17-32, protections,
# version, SOC, FET byte, cell count.
_HEAD = struct.Struct(">HhHHHHHHHBBBB")
# Humidity, alarms, full capacity, remaining capacity again, balance current.
_TAIL = struct.Struct(">BHHHh")
# Daren and Docan boards have a tail of their own: MOS and ambient temperature, and SOH. Large ones add remaining and
# nominal capacity and current, in tenths.
_DAREN_TAIL, _DAREN_LARGE_VALUES = struct.Struct(">HHB3x"), struct.Struct(">8xHH2xh")
_NO_VALUE = b"\xff\xff"


class BasicInfo(NamedTuple):
    """A reply to 0x03, in volts, amperes, ampere-hours and °C. None where the board says nothing."""

    voltage: float
    current: float
    remaining_capacity: float
    nominal_capacity: float
    cycles: int
    date_word: int
    balancing_bits: int
    protection_bits: int
    version_byte: int
    soc: int
    fet_bits: int
    cell_count: int
    temperatures: tuple[float, ...]
    alarm_bits: int | None = None
    full_capacity: float | None = None
    humidity: int | None = None
    balance_current: float | None = None
    ambient_temperature: float | None = None
    mos_temperature: float | None = None
    has_large_units: bool = False
    soh: int | None = None
    heating: bool | None = None


def decode_basic_info(payload: bytes, *, addressed: bool = False) -> BasicInfo:
    """Addressed boards put alarms and two more temperatures before the probes, and have no tail."""
    count_at = 28 if addressed else 22
    if len(payload) <= count_at:
        raise FrameError(f"{len(payload)} bytes are too few for basic info")
    volts, amps, remaining, nominal, cycles, day, low, high, protections, version, soc, fets, cells = _HEAD.unpack_from(
        payload
    )
    if not 1 <= cells <= MAX_CELLS:
        raise FrameError(f"The board claims {cells} cells")
    probes = payload[count_at]
    tail = payload[count_at + 1 + 2 * probes :]
    if count_at + 1 + 2 * probes > len(payload):
        raise FrameError(f"{len(payload)} bytes cannot hold the {probes} probes that the board claims")
    temperatures = tuple([(word - ZERO_CELSIUS) / 10 for word in unpack_words(payload, count_at + 1, probes)])

    per_unit = 10 if fets & LARGE_UNITS and not addressed else 100
    is_daren = not addressed and probes == 4 and _has_daren_tail(payload, tail)
    alarms = full = humidity = balance = ambient = mos = None
    if addressed:
        alarms, ambient_word, mos_word = unpack_words(payload, 22, 3)
        ambient, mos = decode_temperature(ambient_word), decode_temperature(mos_word)
    elif tail and not is_daren and (len(tail) < 7 or tail[5:7] == payload[4:6]):
        # Clones put other data here; a real tail repeats the remaining capacity.
        first, alarm_word, full_word, _, milliamps = _TAIL.unpack_from(tail + bytes(_TAIL.size))
        if first == _LARGE_UNITS_IN_TAIL:
            per_unit = 10
        humidity = first if 0 < first <= 100 else None
        alarms = alarm_word if len(tail) >= 3 and tail[1:3] != _NO_VALUE else None
        full = full_word / per_unit if len(tail) >= 5 and full_word else None
        balance = milliamps / 1000 if len(tail) >= 9 else None

    info = BasicInfo(
        volts / 100,
        amps / per_unit,
        remaining / per_unit,
        nominal / per_unit,
        cycles,
        day,
        low | high << 16,
        protections,
        version,
        soc,
        fets,
        cells,
        temperatures,
        alarms,
        full,
        humidity,
        balance,
        ambient,
        mos,
        per_unit == 10,
        None,
        None if addressed else bool(fets & ANY_HEATING),
    )
    return _with_daren_tail(info, payload, tail) if is_daren else info


def _has_daren_tail(payload: bytes, tail: bytes) -> bool:
    """It starts with a temperature, and has zeros where JBD's repeats the remaining capacity."""
    if len(tail) not in (_DAREN_TAIL.size, _DAREN_LARGE_VALUES.size):
        return False
    is_undated = not any((*payload[10:12], payload[18]))
    return tail[0] not in (0, _LARGE_UNITS_IN_TAIL) and not any(tail[5:8]) and (is_undated or _lacks_capacity(payload))


def _lacks_capacity(payload: bytes) -> bool:
    return _NO_VALUE in (payload[4:6], payload[6:8])


def _with_daren_tail(info: BasicInfo, payload: bytes, tail: bytes) -> BasicInfo:
    mos, ambient, soh = _DAREN_TAIL.unpack_from(tail)
    info = info._replace(
        mos_temperature=decode_temperature(mos),
        ambient_temperature=decode_temperature(ambient),
        soh=soh,
        heating=None if info.heating else False,  # a real one sets that bit at 27 °C, so its meaning is unknown
    )
    if len(tail) < _DAREN_LARGE_VALUES.size or not _lacks_capacity(payload):
        return info
    remaining, nominal, amps = (word / 10 for word in _DAREN_LARGE_VALUES.unpack(tail))
    return info._replace(current=amps, remaining_capacity=remaining, nominal_capacity=nominal, has_large_units=True)


def encode_basic_info(info: BasicInfo, *, addressed: bool = False) -> bytes:
    """A plain payload gets a tail if `full_capacity` is given."""
    per_unit = 10 if info.fet_bits & LARGE_UNITS else 100
    remaining = round(info.remaining_capacity * per_unit)
    probes = bytes([len(info.temperatures)]) + pack_words(map(encode_temperature, info.temperatures))
    try:
        head = _HEAD.pack(
            round(info.voltage * 100),
            round(info.current * per_unit),
            remaining,
            round(info.nominal_capacity * per_unit),
            info.cycles,
            info.date_word,
            info.balancing_bits & 0xFFFF,
            info.balancing_bits >> 16,
            info.protection_bits,
            info.version_byte,
            info.soc,
            info.fet_bits,
            info.cell_count,
        )
        if addressed:
            extra = map(encode_temperature, (info.ambient_temperature or 0, info.mos_temperature or 0))
            return head + pack_words([info.alarm_bits or 0, *extra]) + probes
        if info.full_capacity is None:
            return head + probes
        full, milliamps = round(info.full_capacity * per_unit), round((info.balance_current or 0) * 1000)
        return head + probes + _TAIL.pack(info.humidity or 0, info.alarm_bits or 0, full, remaining, milliamps)
    except struct.error as error:
        raise FrameError(f"A value does not fit its field: {error}") from error


def decode_cells(payload: bytes) -> tuple[float, ...]:
    """Volts, cell 1 first. 0 V is a real reading and keeps its place."""
    if not 2 <= len(payload) <= 2 * MAX_CELLS:
        raise FrameError(f"{len(payload)} bytes are not a list of cells")
    return tuple([millivolts / 1000 for millivolts in unpack_words(payload)])


def encode_cells(voltages: Iterable[float]) -> bytes:
    return pack_words(round(volts * 1000) for volts in voltages)


def decode_trip_counts(payload: bytes) -> dict[str, int]:
    """The restart counter is there only in the 24-byte form. A counter that has no value is left out."""
    if len(payload) not in (22, 24):
        raise FrameError(f"{len(payload)} bytes are not a list of trip counters")
    return {name: count for name, count in zip(TRIP_COUNTERS, unpack_words(payload), strict=False) if count != 0xFFFF}


def encode_trip_counts(counts: Mapping[str, int]) -> bytes:
    return pack_words(min(counts.get(name, 0), 0xFFFE) for name in TRIP_COUNTERS)
