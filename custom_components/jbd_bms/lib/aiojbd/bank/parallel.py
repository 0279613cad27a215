"""Packs in parallel: one voltage, while currents and capacities add."""

import logging
from collections.abc import Collection
from statistics import fmean
from typing import Any

from ..pack import Pack
from ..state import State, capacity_of, resting_current
from . import wording
from .readings import CAPACITIES, Online, Wiring, sums_of

_LOGGER = logging.getLogger(__name__)

JOINING_LIMIT = 3.0
"""Volts. The datasheets forbid joining packs that differ by this much."""
_WORKING_CURRENT = 0.02
"""As a share of a pack's capacity. Below it, parallel packs share the current very unevenly."""
_IDLE_FOR = 60.0
"""Packs are read one after another, so after each load step some seem idle for a moment."""
_SUMMED = ("current", "power", *CAPACITIES)


class Parallel(Wiring):
    has_switches = works_in_part = True
    totals = (*_SUMMED, "soc")

    def __init__(self) -> None:
        self._idle_since: dict[Pack, float] = {}
        self._idle: list[Pack] = []
        self._is_apart = False

    def combine(self, name: str, online: Online, now: float, *, is_whole: bool) -> State:
        volts = [voltage for state in online.values() if (voltage := state.get("voltage")) is not None]
        spread = spread_of(volts)
        is_apart, idle = (spread or 0) >= JOINING_LIMIT, self._idle_packs(online, now)
        if is_apart and not self._is_apart:
            _LOGGER.warning("%s: %s", name, wording.APART.format(volts=spread))
        for pack in idle:
            if pack not in self._idle:
                _LOGGER.warning("%s: %s", name, wording.IDLE.format(pack=pack.name))
        self._is_apart, self._idle = is_apart, idle
        return _totals(online.values()) | {
            "voltage": round(fmean(volts), 2) if volts else None,
            "voltage_spread": spread,
            "voltage_mismatch": is_apart,
            "idle_packs": tuple(pack.name for pack in idle),
        }

    def in_use(self, state: State, online: Online) -> State:
        """Only the packs that can take part."""
        mos = "charge_mos" if state.get("current", 0) > 0 else "discharge_mos"
        able = [each for each in online.values() if each.get(mos) is not False]
        return state | _totals(able) if 0 < len(able) < len(online) else state

    def _idle_packs(self, online: Online, now: float) -> list[Pack]:
        loads = {
            pack: (abs(state["current"]), capacity_of(state) or 100)
            for pack, state in online.items()
            if state.get("current") is not None
        }
        resting = [pack for pack, (amperes, capacity) in loads.items() if amperes < resting_current(capacity)]
        others_work = any(amperes >= _WORKING_CURRENT * capacity for amperes, capacity in loads.values())
        if any(state.get("current", 0) > 0 for state in online.values()):  # a rule keeps these out of a charge
            resting = [pack for pack in resting if not online[pack].get("charge_hold")]
        self._idle_since = {pack: self._idle_since.get(pack, now) for pack in resting if others_work}
        return [pack for pack, since in self._idle_since.items() if now - since >= _IDLE_FOR]


def spread_of(volts: Collection[float]) -> float | None:
    return round(max(volts) - min(volts), 2) if volts else None


def _totals(states: Collection[State]) -> State:
    shares: list[Any] = [(state.get("soc"), capacity_of(state)) for state in states]
    is_known = all(soc is not None and capacity for soc, capacity in shares)
    return sums_of(states, _SUMMED) | {"soc": round(fmean(*zip(*shares, strict=True)), 1) if is_known else None}
