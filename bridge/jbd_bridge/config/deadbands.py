"""The `deadbands` key: each band's units, and the width from which it hides its value."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from aiojbd.catalogue import DEFAULT_DEADBANDS
from aiojbd.util.text import parse_number

from .section import Fault, NestedError, Unknown, unknown_keys
from .values import AMPERES, PERCENT, on_or_off


class _Band(NamedTuple):
    unit: str
    spellings: dict[str, float]
    too_wide: float


_VOLTS = {"v": 1, "mv": 0.001, "volt": 1, "volts": 1, "millivolt": 0.001, "millivolts": 0.001}
_WATTS = {"w": 1, "kw": 1000.0, "watt": 1, "watts": 1}
_DEGREES = {"°c": 1, "°f": 5 / 9, "k": 1, "c": 1, "f": 5 / 9, "°": 1, "deg": 1, "degc": 1, "degree": 1, "degrees": 1}
_BANDS = {
    "cell_voltage": _Band("V", _VOLTS, 0.1),
    "voltage": _Band("V", _VOLTS, 1),
    "current": _Band("A", AMPERES, 10),
    "power": _Band("W", _WATTS, 500),
    "temperature": _Band("°C", _DEGREES, 10),
    "capacity": _Band("Ah", {"ah": 1, "mah": 0.001}, 20),
    "soc": _Band("%", PERCENT, 10),
    "link": _Band("%", PERCENT, 50),
}


def read_deadbands(given: Any) -> dict[str, float]:
    if (is_on := on_or_off(given)) is not None:
        return dict(DEFAULT_DEADBANDS) if is_on else dict.fromkeys(DEFAULT_DEADBANDS, 0.0)
    if not isinstance(given, dict):
        raise ValueError("Write off, or indented lines such as 'cell_voltage: 5 mV'")
    widths, faults = dict(DEFAULT_DEADBANDS), list(unknown_keys(given, DEFAULT_DEADBANDS))
    for name in widths:
        try:
            if given.get(name) is not None and not isinstance(given[name], Unknown):
                widths[name] = _read_width(name, given[name])
        except ValueError as error:
            faults.append(Fault((name,), str(error), names_key=True))
    if faults:
        raise NestedError(faults)
    return widths


def _read_width(name: str, given: object) -> float:
    if isinstance(given, list | dict):
        raise ValueError("Write one number here, or off")
    if (is_on := on_or_off(given)) is not None and str(given).strip() != "1":
        return DEFAULT_DEADBANDS[name] if is_on else 0.0
    if (width := parse_number(str(given).removeprefix("±"), _BANDS[name].spellings)) < 0:
        raise ValueError("The value should be greater than or equal to 0")
    return round(width, 12)


def too_wide(widths: Mapping[str, float]) -> Iterator[Fault]:
    for name, width in widths.items():
        unit, spellings, limit = _BANDS[name]
        if width >= limit:
            cure = f"The default is {DEFAULT_DEADBANDS[name]:g} {unit}"
            if f"m{unit.lower()}" in spellings and width >= 1:
                cure = f"If you mean {width:g} m{unit}, write the unit too"
            message = f"A dead-band of {width:g} {unit} hides nearly every change until the next heartbeat. {cure}"
            yield Fault(("deadbands", name), message, names_key=True)
