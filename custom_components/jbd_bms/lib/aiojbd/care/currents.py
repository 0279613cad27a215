"""How much current a battery can take or give just now, and what keeps it from more."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..state import AnyState
from .battery import Battery, Direction, obstacle_to
from .chemistry import Chemistry
from .cold import ColdWatch

Points = Sequence[tuple[float, float]]

_COLDEST_CHARGE, _WARMER_BY = 1.0, 2.0
"""A degree above freezing, so that a board which is set to 0 °C does not trip first."""
_COLD_CHARGE_RATES = ((1, 0.05), (5, 0.12), (10, 0.3))
_NO_LONGER_COLD = 15
_COLD_DISCHARGE = ((-18, 0), (-10, 0.25), (0, 0.5), (5, 1))
_HOT_MOS = ((70, 1), (80, 0.25), (90, 0))
_HOTTEST_DISCHARGE = 60


class Allowance(NamedTuple):
    amperes: float
    cause: str | None = None
    """A key of `wording.CAUSES`, or None at the owner's ceiling."""


class Currents:
    """For one direction. A curve that has reached 0 stays there until it allows a good part again."""

    def __init__(self, direction: Direction, ceiling: float) -> None:
        self._direction, self._ceiling = direction, ceiling
        self._cold = ColdWatch(_COLDEST_CHARGE, _WARMER_BY)
        self._stopped_by: set[str] = set()

    def allowed(self, whole: Battery, chemistry: Chemistry) -> Allowance:
        """A pack that is cut off has no say, or one bad pack would stop a whole bank."""
        battery = whole.able_to(self._direction)
        if battery is None or battery.cells is None:
            obstacles = (obstacle_to(self._direction, state) for state in whole.states)
            return Allowance(0.0, next(filter(None, obstacles), "blocked"))
        ceiling = self._ceiling * battery.share_of(whole)
        found = [Allowance(self._ceiling), Allowance(ceiling, "pack_blocked" if whole.is_whole else "pack_offline")]
        for cause, share, resumes_at in self._shares(battery, chemistry):
            if share == 0 or (cause in self._stopped_by and share < resumes_at):
                self._stopped_by.add(cause)
                found.append(Allowance(0.0, cause))
            else:
                self._stopped_by.discard(cause)
                found.append(Allowance(share * ceiling, cause))
        if self._direction == "charge":
            found.extend(self._for_charging(battery, whole, ceiling))
        found.append(Allowance(max(0, self._limit_of_boards(battery, whole)), "board_limit"))
        return min(found, key=lambda each: each.amperes)

    def _limit_of_boards(self, battery: Battery, whole: Battery) -> float:
        """A rack's master speaks for all its packs."""
        key = f"{self._direction}_current_limit"
        if whole.is_series:
            return min(whole.values(key), default=math.inf)
        states: Sequence[AnyState] = whole.states
        if of_masters := [state[key] for state in states if key in state and state.get("packs_online", 0) > 1]:
            return float(sum(of_masters))
        return sum(limits) if len(limits := battery.values(key)) == len(battery.states) else math.inf

    def _shares(self, battery: Battery, chemistry: Chemistry) -> Iterator[tuple[str, float, float]]:
        """Each cause, its share of the ceiling, and the share from which it resumes after a stop."""
        assert battery.cells
        if self._direction == "charge":
            top = ((chemistry.easing, 1), (chemistry.bulk, 0.4), (chemistry.highest, 0.1), (chemistry.cutoff, 0))
            yield "high_cell", _along(top, battery.cells.highest), 0.25
            hottest = chemistry.hottest_charge
        else:
            empty, span = chemistry.empty, chemistry.low - chemistry.empty
            bottom = ((empty, 0), (empty + span / 3, 0.1), (empty + span * 2 / 3, 0.4), (chemistry.low, 1))
            yield "low_cell", _along(bottom, battery.cells.lowest), 0.7  # an empty cell springs back at rest
            hottest = _HOTTEST_DISCHARGE
            if coldest := battery.values("temperature_min"):
                yield "cold", _along(_COLD_DISCHARGE, min(coldest)), 0.1
        if probes := battery.values("temperature_max"):
            yield "hot", _along(((hottest - 10, 1), (hottest - 5, 0.4), (hottest, 0)), max(probes)), 0.25
        if mos := battery.values("mos_temperature"):
            yield "hot_mos", _along(_HOT_MOS, max(mos)), 0.25

    def _for_charging(self, battery: Battery, whole: Battery, ceiling: float) -> Iterator[Allowance]:
        """Cold cells take a share of their capacity, whatever the cables could carry."""
        probes = battery.probes
        if self._cold.observe(probes | {part.id: None for part in whole.parts if not part.state}):
            self._cold.end()
        yield from (Allowance(0.0, part.unmet_hold) for part in battery.parts if part.unmet_hold)
        has_lost_probes = any(
            state.get("faulty_probes") and state["temperature_min"] is None for state in battery.states
        )
        if battery.has_unreadable_cell or has_lost_probes or self._cold.awaited:
            yield Allowance(0.0, "unreadable" if whole.is_whole else "pack_offline")
        elif self._cold.is_cold:
            yield Allowance(0.0, "cold")
        elif readings := [celsius for celsius in probes.values() if celsius is not None]:
            points = [(celsius, min(rate * battery.capacity, ceiling)) for celsius, rate in _COLD_CHARGE_RATES]
            yield Allowance(_along([*points, (_NO_LONGER_COLD, ceiling)], min(readings)), "cold")


def _along(points: Points, value: float) -> float:
    """Straight between the points, and flat beyond them."""
    if value <= points[0][0]:
        return points[0][1]
    for (left, start), (right, end) in pairwise(points):
        if value < right:
            return start + (end - start) * (value - left) / (right - left)
    return points[-1][1]
