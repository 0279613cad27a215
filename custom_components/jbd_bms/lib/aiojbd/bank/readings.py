"""What a wiring makes of its packs' readings, and what is the same for every wiring."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Final, cast

from ..pack import Pack
from ..state import AnyState, State

Online = dict[Pack, State]

CAPACITIES: Final = ("remaining_capacity", "nominal_capacity", "full_capacity", "stored_energy", "energy_capacity")
_JOINED: Final = ("protections", "alarms")
_NEVER_ABSENT = ("voltage", "soc")


class Wiring(ABC):
    has_switches: bool
    works_in_part: bool
    """The packs that are online make a battery without the others."""
    totals: tuple[str, ...]
    """The keys that are wrong if a pack is left out."""

    @abstractmethod
    def combine(self, name: str, online: Online, now: float, *, is_whole: bool) -> State:
        """The bank's values, as if these packs were all. `name` is for the log."""

    @abstractmethod
    def in_use(self, state: State, online: Online) -> State:
        """The values from which the time left follows."""


def sums_of(states: Collection[AnyState], keys: tuple[str, ...]) -> State:
    """A sum that lacks a pack's share would mislead, so it is left out."""
    known = [key for key in keys if all(state.get(key) is not None for state in states)]
    return cast("State", {key: round(sum(state[key] for state in states), 2) + 0.0 for key in known})


def without_totals(state: State, totals: tuple[str, ...]) -> State:
    kept = {key: value for key, value in state.items() if key not in totals}
    return cast("State", dict.fromkeys(_NEVER_ABSENT) | kept)


def summary_of(online: Online) -> State:
    found = _extreme_cells(online)
    for names in _JOINED:
        if lists := [state[names] for state in online.values() if names in state]:
            found[names] = tuple(dict.fromkeys(name for each in lists for name in each))
    if coldest := [celsius for state in online.values() if (celsius := state.get("temperature_min")) is not None]:
        found["temperature_min"] = min(coldest)
    if hottest := [celsius for state in online.values() if (celsius := state.get("temperature_max")) is not None]:
        found["temperature_max"] = max(hottest)
    return found


def _extreme_cells(online: Online) -> State:
    with_cells = [(pack.name, state) for pack, state in online.items() if {"cell_min", "cell_max"} <= state.keys()]
    if not with_cells:
        return {}
    low_pack, low = min(with_cells, key=lambda each: each[1]["cell_min"])
    high_pack, high = max(with_cells, key=lambda each: each[1]["cell_max"])
    return {
        "cell_min": low["cell_min"],
        "cell_min_pack": low_pack,
        "cell_min_number": low.get("cell_min_number"),
        "cell_max": high["cell_max"],
        "cell_max_pack": high_pack,
        "cell_max_number": high.get("cell_max_number"),
        "cell_delta": round(high["cell_max"] - low["cell_min"], 3),
    }
