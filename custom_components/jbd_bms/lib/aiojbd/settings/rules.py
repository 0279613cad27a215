"""The safe range of each setting, and how settings must stand to each other."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from ..protocol.flags import TEMPERATURE_LIMITS
from ..protocol.profiles import rating_of
from ..protocol.settings import CURVE, SETTINGS, Values
from ..state import AnyState
from ..util.phrases import Phrase, named
from .chemistry import Chemistry, Range
from .notation import show_value

_HYSTERESIS = 0.3
"""Volts that a release may lie beyond the range of its trip."""
_WHATEVER_THE_CHEMISTRY: dict[str, Range] = {
    "charge_overtemperature": (30, 75),
    "charge_overtemperature_release": (20, 70),
    "discharge_overtemperature": (30, 80),
    "discharge_overtemperature_release": (20, 75),
    "discharge_undertemperature": (-30, 10),
    "discharge_undertemperature_release": (-28, 15),
    "balance_spread": (0.005, 0.2),
    "nominal_capacity": (1, 6553),
    "cycle_capacity": (0.5, 6553),
}


def known_rating(model: str | None, given: int | None) -> int | None:
    return min(filter(None, (rating_of(model), given)), default=None)


def highest_overcurrent(rating: int) -> float:
    """Every datasheet figure, and the 230 A of a real 200 A board, lies within this."""
    return rating * 1.1 + 10


def depends_on_chemistry(name: str) -> bool:
    return (SETTINGS[name].unit == "V" and name != "balance_spread") or name in (
        "charge_undertemperature",
        "charge_undertemperature_release",
    )


def safe_range(name: str, chemistry: Chemistry, cells: int) -> Range | None:
    """None for currents, which depend on the board, and for what is on or off."""
    if name.startswith("pack_") and SETTINGS[name].unit == "V":
        low, high = _cell_ranges(chemistry)[name.replace("pack_", "cell_")]
        return round(low * cells, 2), round(high * cells, 2)
    if name.endswith(("_delay", "_release_time")):
        return (1, 255) if name.endswith("_time") else (1, 60)
    return (_cell_ranges(chemistry) | _WHATEVER_THE_CHEMISTRY).get(name)


def _cell_ranges(chemistry: Chemistry) -> dict[str, Range]:
    over, under, cold = chemistry.overvoltage, chemistry.undervoltage, chemistry.lowest_charge_temperature
    return {
        "cell_overvoltage": over,
        "cell_overvoltage_release": (round(over[0] - _HYSTERESIS, 2), over[1]),
        "cell_undervoltage": under,
        "cell_undervoltage_release": (under[0], round(under[1] + _HYSTERESIS, 2)),
        "balance_start_voltage": (chemistry.lowest_balance_start, over[1]),
        "full_cell_voltage": (round(over[0] - 0.1, 2), over[1]),
        "empty_cell_voltage": (under[0], round(under[1] + 0.1, 2)),
        **{f"cell_voltage_at_{percent}": (under[0], over[1]) for percent in CURVE},
        "charge_undertemperature": (cold, 15),
        "charge_undertemperature_release": (cold, 20),
    }


class Order(NamedTuple):
    """`lower` must be below `upper`."""

    lower: str
    upper: str
    rule: Phrase
    is_binding: bool = True
    """Whether a write that breaks it is refused, or only warned of."""
    may_be_equal: bool = False

    def is_broken(self, values: Values) -> bool:
        if self.lower not in values or self.upper not in values:
            return False
        return values[self.lower] > values[self.upper] or (
            values[self.lower] == values[self.upper] and not self.may_be_equal
        )

    def explain(self, values: Values) -> str:
        low, high = (show_value(name, values[name]) for name in self[:2])
        return self.rule(lower=named(self.lower), low=low, upper=named(self.upper), high=high)


def _rule(key: str, relation: str, otherwise: str) -> Phrase:
    return Phrase(f"order_{key}", f"{{lower}} ({{low}}) must be {relation} {{upper}} ({{high}}), or {otherwise}")


def _orders() -> Iterator[Order]:
    release = _rule("release", "below", "the protection is released as soon as it trips")
    overlap = _rule("overlap", "below", "one protection ends only beyond the other's release")
    for kind in ("cell_{}voltage", "pack_{}voltage", "charge_{}temperature", "discharge_{}temperature"):
        over, under = kind.format("over"), kind.format("under")
        yield Order(f"{over}_release", over, release)
        yield Order(under, f"{under}_release", release)
        yield Order(f"{under}_release", f"{over}_release", overlap)
    hardware_first = _rule("hardware", "at most", "the fixed hardware limit trips first")
    yield Order("cell_overvoltage", "hardware_cell_overvoltage", hardware_first, may_be_equal=True)
    yield Order("hardware_cell_undervoltage", "cell_undervoltage", hardware_first, may_be_equal=True)
    yield Order("empty_cell_voltage", "full_cell_voltage", _rule("empty", "below", "the state of charge means nothing"))
    curve = _rule("curve", "at most", "the state of charge is estimated wrongly")
    never_full = _rule("full", "at most", "charging ends before the pack counts as full")
    advice = (
        ("discharge_overcurrent", "discharge_overcurrent_2", hardware_first),
        ("balance_start_voltage", "cell_overvoltage", _rule("balance", "at most", "the cells are never balanced")),
        ("full_cell_voltage", "cell_overvoltage", never_full),
        ("cycle_capacity", "nominal_capacity", _rule("cycles", "at most", "too few cycles are counted")),
        *(
            (f"cell_voltage_at_{low}", f"cell_voltage_at_{high}", curve)
            for low, high in itertools.pairwise((20, 40, 60, 80))
        ),
    )
    yield from (Order(*row, is_binding=False, may_be_equal=True) for row in advice)


ORDERS = tuple(_orders())
STOP_ONLY_CHARGING = (
    *("cell_overvoltage", "pack_overvoltage", "charge_overcurrent"),
    *("charge_overtemperature", "charge_undertemperature"),
)


def would_trip(name: str, limit: float, state: AnyState) -> str | None:
    """The present reading, if it is beyond that limit."""
    if name in TEMPERATURE_LIMITS:
        reading = state.get("temperature_max" if "over" in name else "temperature_min")
    elif name == "discharge_overcurrent":
        reading = -state.get("current", 0)
    else:
        keys = {"cell_overvoltage": "cell_max", "cell_undervoltage": "cell_min", "charge_overcurrent": "current"}
        reading = state.get("voltage" if name in ("pack_overvoltage", "pack_undervoltage") else keys.get(name, ""))
    if reading is None or (reading <= limit if "over" in name else reading >= limit):
        return None
    return show_value(name, reading)
