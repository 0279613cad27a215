"""Every setting by name: its unit, and how a DD board stores it."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..errors import FrameError
from . import registers
from .chips import decode_fast_limits
from .flags import AMBIENT_LIMITS, CURRENT_LIMITS, TEMPERATURE_LIMITS, VOLTAGE_LIMITS
from .registers import FUNCTION_BITS, LARGE_UNITS, Words
from .values import ZERO_CELSIUS

Values = Mapping[str, float]
"""By name, in each setting's unit. What is on or off is a bool."""


class Setting(NamedTuple):
    unit: str
    """Empty for a count, and for what is on or off."""
    decimals: int = 0
    """Also the stored step."""
    parameter: int | None = None
    """None where it is worked out from several, or only newer rack boards have it."""
    is_writable: bool = False
    bit: int | None = None


def _writable(unit: str, decimals: int, parameter: int) -> Setting:
    return Setting(unit, decimals, parameter, is_writable=True)


def _protections() -> Iterator[tuple[str, Setting]]:
    # The release follows its trip; the delays lie elsewhere, in another order.
    places = (("V", 3, 20, 51), ("V", 3, 22, 50), ("V", 2, 16, 49), ("V", 2, 18, 48))
    places_by_heat = (("°C", 1, 8, 45), ("°C", 1, 10, 44), ("°C", 1, 12, 47), ("°C", 1, 14, 46))
    for name, (unit, decimals, trip, delay) in zip(
        (*VOLTAGE_LIMITS, *TEMPERATURE_LIMITS), (*places, *places_by_heat), strict=True
    ):
        yield name, _writable(unit, decimals, trip)
        yield f"{name}_release", _writable(unit, decimals, trip + 1)
        yield f"{name}_delay", _writable("s", 0, delay)
    for name, trip, delay in zip(CURRENT_LIMITS, (24, 25), (52, 54), strict=True):
        yield name, _writable("A", 2, trip)
        yield f"{name}_delay", _writable("s", 0, delay)
        yield f"{name}_release_time", _writable("s", 0, delay + 1)


def _function(bit: int, *, is_writable: bool = True) -> Setting:
    return Setting("", 0, FUNCTION_BITS, is_writable, bit)


CURVE = {10: 110, 20: 37, 30: 109, 40: 36, 50: 108, 60: 35, 70: 107, 80: 34, 90: 106, 100: 111}
"""The parameter that holds the cell voltage at each state of charge."""

SETTINGS = {
    **dict(_protections()),
    "balancer": _function(2),
    "balance_only_while_charging": _function(3),
    "balance_start_voltage": _writable("V", 3, 26),
    "balance_spread": _writable("V", 3, 27),
    "nominal_capacity": _writable("Ah", 2, 0),
    "cycle_capacity": _writable("Ah", 2, 1),
    "full_cell_voltage": _writable("V", 3, 2),
    "empty_cell_voltage": _writable("V", 3, 3),
    **{f"cell_voltage_at_{percent}": _writable("V", 3, parameter) for percent, parameter in CURVE.items()},
    # A wrong value in any of the rest can strand the board, or spoil what it measures.
    "charge_overcurrent_2": Setting("A"),
    "discharge_overcurrent_2": Setting("A"),
    "discharge_overcurrent_2_delay": Setting("ms"),
    "short_circuit": Setting("A"),
    "short_circuit_delay": Setting("µs"),
    "short_circuit_release_time": Setting("s", 0, 43),
    "short_circuit_waits_for_load_removal": _function(1, is_writable=False),
    "hardware_cell_overvoltage": Setting("V", 3, 38),
    "hardware_cell_undervoltage": Setting("V", 3, 39),
    **{
        f"{name}{part}": Setting("°C", 1)
        for name in ("mos_overtemperature", *AMBIENT_LIMITS)
        for part in ("", "_release")
    },
    "full_charge_voltage": Setting("V", 2),
    "shunt_resistance": Setting("mΩ", 2),
    "cell_count": Setting("", 0, 31),
    "probe_count": Setting(""),
    "discharge_switch": _function(0, is_writable=False),
    "large_units": _function(12, is_writable=False),
}

DATE, SERIAL_NUMBER, CYCLES, PROBES = 5, 6, 7, 30
_STORED_NEGATIVE = SETTINGS["discharge_overcurrent"]


def _counts_per_unit(setting: Setting, words: Words) -> int:
    is_large = setting.unit in ("A", "Ah") and words.get(FUNCTION_BITS, 0) & LARGE_UNITS
    return int(10 ** (setting.decimals - bool(is_large)))


def decode_settings(words: Words, chip_type: int = 0) -> dict[str, float]:
    """The settings that these parameters hold, in the order of `SETTINGS`."""
    values = _derived(words, chip_type)
    for name, setting in SETTINGS.items():
        if setting.parameter is None or (word := words.get(setting.parameter)) is None:
            continue
        if setting.bit is not None:
            values[name] = bool(word >> setting.bit & 1)
            continue
        counts = -word & 0xFFFF if setting == _STORED_NEGATIVE else word - ZERO_CELSIUS * (setting.unit == "°C")
        values[name] = counts / _counts_per_unit(setting, words) if setting.decimals else counts
    return {name: values[name] for name in SETTINGS if name in values}


def _derived(words: Words, chip_type: int) -> dict[str, float]:
    values: dict[str, float] = {}
    if PROBES in words:
        values["probe_count"] = words[PROBES].bit_count()
    if (shunt := words.get(registers.SHUNT)) is not None:
        is_fine = shunt & 0x8000 or words.get(FUNCTION_BITS, 0) & LARGE_UNITS
        values["shunt_resistance"] = (shunt & 0x7FFF) / (100 if is_fine else 10)
    if registers.SHORT_CIRCUIT in words and registers.OVERCURRENT_2 in words:
        short, second = words[registers.SHORT_CIRCUIT], words[registers.OVERCURRENT_2]
        values |= decode_fast_limits(chip_type, short, second, values.get("shunt_resistance", 0))
    return values


def encode_settings(values: Values, words: Words) -> dict[int, int]:
    """`words` with these values in them, each rounded to its step. Other bits of a word are kept."""
    result = dict(words)
    for name, value in values.items():
        setting = SETTINGS[name]
        if setting.parameter is None:
            raise FrameError(f"{name} has no parameter of its own")
        if setting.bit is not None:
            others = result.get(setting.parameter, 0) & ~(1 << setting.bit)
            result[setting.parameter] = others | bool(value) << setting.bit
            continue
        counts = round(value * _counts_per_unit(setting, words)) + ZERO_CELSIUS * (setting.unit == "°C")
        if not 0 <= counts <= {"A": 0x7FFF, "s": 0xFF}.get(setting.unit, 0xFFFF):
            raise FrameError(f"The board cannot store {value:g} {setting.unit} as {name}")
        result[setting.parameter] = -counts & 0xFFFF if setting == _STORED_NEGATIVE else counts
    return result
