"""Values that no battery can have: a board's "no value", or a layout that is not known yet.

The bounds lie beyond any fault. An open sense wire doubles a neighbouring cell, and a real pack holds 86 Ah of a
nominal 30, so neither is impossible.
"""

from collections.abc import Mapping
from typing import Any

_CELL, _CELSIUS = (0, 10), (-100, 300)
_VOLTS, _AMPERES, _AMP_HOURS = (0, 655.34), (-3300, 3300), (0, 65534)
_BOUNDS: dict[str, tuple[float, float]] = {
    "voltage": _VOLTS,
    "current": _AMPERES,
    "soc": (0, 100),
    "soh": (0, 150),
    "cycles": (0, 65534),
    "packs_online": (0, 254),
    **dict.fromkeys(("remaining_capacity", "nominal_capacity", "full_capacity"), _AMP_HOURS),
    **dict.fromkeys(("cell_min", "cell_max"), _CELL),
    **dict.fromkeys(("mos_temperature", "ambient_temperature", "temperature_min", "temperature_max"), _CELSIUS),
    **dict.fromkeys(("charge_voltage_limit", "discharge_voltage_limit"), _VOLTS),
    **dict.fromkeys(("charge_current_limit", "discharge_current_limit"), (0, 6553.4)),
}
_LIST_BOUNDS = {"cell_voltages": _CELL, "temperatures": _CELSIUS}
_ALL_ONES = (655.35, 6553.5)
"""The word FF FF as a capacity, in either unit."""
_ALL_ONES_AS_CURRENT = (-0.01, -0.1)


def find_impossible(values: Mapping[str, Any]) -> dict[str, Any]:
    """What to show in place of each impossible value: None, or the list with None in it."""
    found: dict[str, Any] = {}
    for key, (low, high) in _BOUNDS.items():
        if (value := values.get(key)) is not None and (value in _ALL_ONES or not low <= value <= high):
            found[key] = None
    for key, (low, high) in _LIST_BOUNDS.items():
        items = values.get(key)
        if items and (None in items or min(items) < low or max(items) > high):
            possible = tuple(item if item is None or low <= item <= high else None for item in items)
            if possible != items:
                found[key] = possible
    if (cells := values.get("cell_voltages")) and (values.get("voltage") or 0) > _CELL[1] * len(cells):
        found["voltage"] = None
    if lacks_current(values.get("current"), values.get("remaining_capacity"), values.get("nominal_capacity")):
        found["current"] = None
    return found


def lacks_current(current: float | None, remaining: float | None, nominal: float | None) -> bool:
    """By itself, FF FF is an ordinary small current."""
    return current in _ALL_ONES_AS_CURRENT and (remaining in _ALL_ONES or nominal in _ALL_ONES)
