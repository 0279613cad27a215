"""Whether packs in series have drifted apart. No board balances one pack against another."""

from collections.abc import Collection
from statistics import fmean
from typing import NamedTuple

from ..state import State

_LOST_SHARE = 0.10
"""Of the smallest pack's capacity, which the string cannot use."""
_CELL_VOLTS = 0.10
"""Between the packs' mean cells. This shows the drift that their charge counters have missed."""
_ENDS_BELOW = 0.5
"""Of both limits."""
_ALIKE = 1.1
"""A pack that is larger than another by more than this rightly has another voltage."""
_LASTING = 60.0
"""Seconds. The packs are read at different moments, so each load step parts their voltages for a while."""


class Charge(NamedTuple):
    """Ampere-hours that can be taken out, and put in."""

    remaining: float
    room: float

    @property
    def capacity(self) -> float:
        return self.remaining + self.room

    @staticmethod
    def in_series(charges: "list[Charge]") -> "Charge":
        return Charge(min(each.remaining for each in charges), min(each.room for each in charges))


class Drift:
    def __init__(self) -> None:
        self.is_drifting = False
        self._contradicted_since: float | None = None

    def interrupt(self) -> None:
        self._contradicted_since = None

    def observe(self, states: Collection[State], charges: list[Charge], now: float, interval: float) -> bool | None:
        """None if the packs tell neither their charge nor their cells."""
        if (drift := _share_of_limit(states, charges)) is None:
            self.interrupt()
            return None
        if (drift >= (_ENDS_BELOW if self.is_drifting else 1)) == self.is_drifting:
            self.interrupt()
        elif self._contradicted_since is None:
            self._contradicted_since = now
        elif now - self._contradicted_since >= max(_LASTING, 2 * interval):
            self.is_drifting = not self.is_drifting
            self.interrupt()
        return self.is_drifting


def _share_of_limit(states: Collection[State], charges: list[Charge]) -> float | None:
    shares, capacities = [], [each.capacity for each in charges]
    if smallest := min(capacities, default=0):
        shares.append((1 - Charge.in_series(charges).capacity / smallest) / _LOST_SHARE)
    volts = [mean for state in states if (mean := _mean_cell(state))]
    if len(volts) == len(states) and max(capacities, default=0) <= _ALIKE * smallest:
        shares.append((max(volts) - min(volts)) / _CELL_VOLTS)
    return round(max(shares), 6) if shares else None


def _mean_cell(state: State) -> float | None:
    if cells := state.get("cell_voltages"):
        # An open sense wire falsifies two cells.
        return fmean(filter(None, cells)) if all(cells) else None
    return (state["cell_min"] + state["cell_max"]) / 2 if state.get("cell_min") and "cell_max" in state else None
