"""Packs in series: voltages add, one current flows, and the first pack to be empty or full stops it."""

import logging
from collections.abc import Collection
from statistics import median
from typing import Final

from ..insights.runtime import amp_hours_to_go
from ..state import State, capacity_of
from . import wording
from .drift import Charge, Drift
from .readings import CAPACITIES, Online, Wiring, sums_of

_LOGGER = logging.getLogger(__name__)

_MOS: Final = ("charge_mos", "discharge_mos")


class Series(Wiring):
    has_switches = works_in_part = False
    totals = ("voltage", "power", "soc", *CAPACITIES)

    def __init__(self) -> None:
        self._drift = Drift()

    def combine(self, name: str, online: Online, now: float, *, is_whole: bool) -> State:
        states = online.values()
        found: State = {"voltage": None, "soc": None, "pack_drift": None}
        found |= sums_of(states, ("voltage", "power"))
        # Each pack measures the same current. The median outvotes one that is off, or was read before a load step.
        if amperes := [state["current"] for state in states if "current" in state]:
            found["current"] = round(median(amperes), 2) + 0.0
        for mos in _MOS:
            if any(state.get(mos) is False for state in states):
                found[mos] = False
            elif is_whole and all(state.get(mos) for state in states):
                found[mos] = True
        if charges := _charges_of(states):
            found |= _capacities(states, charges)
        if not is_whole:
            self._drift.interrupt()
            return found
        was_drifting, interval = self._drift.is_drifting, max(pack.insights.interval for pack in online)
        found["pack_drift"] = self._drift.observe(states, charges, now, interval)
        if found["pack_drift"] and not was_drifting:
            _LOGGER.warning("%s: %s", name, wording.DRIFT)
        return found

    def in_use(self, state: State, online: Online) -> State:
        """One open MOS stops the current, whatever the packs that were read earlier say."""
        mos = "charge_mos" if state.get("current", 0) > 0 else "discharge_mos"
        is_blocked = state.get(mos) is False or state.get("full_capacity") == 0
        return state | {"current": 0.0} if is_blocked and "current" in state else state


def _charges_of(states: Collection[State]) -> list[Charge]:
    """Of all packs, or of none."""
    charges = []
    for state in states:
        if (soc := state.get("soc")) is None or not (capacity := capacity_of(state)):
            return []
        charges.append(Charge(*(amp_hours_to_go(state, soc, capacity, is_charging=way) for way in (False, True))))
    return charges


def _capacities(states: Collection[State], charges: list[Charge]) -> State:
    string = Charge.in_series(charges)
    found: State = {
        "soc": round(100 * string.remaining / string.capacity, 1) if string.capacity else 0.0,
        "remaining_capacity": round(string.remaining, 2),
        "full_capacity": round(string.capacity, 2),
    }
    if all("nominal_capacity" in state for state in states):
        found["nominal_capacity"] = min(state["nominal_capacity"] for state in states)
    if all(state.get("energy_capacity") for state in states):
        kwh_per_ah = sum((state["energy_capacity"] or 0) / (capacity_of(state) or 1) for state in states)
        found["stored_energy"] = round(string.remaining * kwh_per_ah, 2)
        found["energy_capacity"] = round(string.capacity * kwh_per_ah, 2)
    return found
