"""Time to full and to empty, at the current of the last minutes."""

import math

from ..state import State, capacity_of, resting_current

_SMOOTHING_TIME = 120.0
_LONGEST_PAUSE = 45.0
"""Seconds of rest or of reverse current that still count as part of a load which comes and goes."""
_HELD_WITHIN = 0.03
"""An estimate is kept until it is off by this share, so that it does not jitter."""
_AT_REST: State = {"time_to_full": None, "time_to_empty": None}


class RuntimeEstimator:
    def __init__(self) -> None:
        self._amperes = self._weight = self._contradicted_for = 0.0
        self._minutes = 0

    def observe(self, state: State, seconds: float | None) -> State:
        current, soc, capacity = state.get("current"), state.get("soc"), capacity_of(state)
        if current is None or soc is None or not capacity:
            return {}
        direction = 0.0 if abs(current) < resting_current(capacity) else current
        self._contradicted_for = 0.0 if direction * self._amperes > 0 else self._contradicted_for + (seconds or 0)
        if seconds is None or self._contradicted_for > _LONGEST_PAUSE or not self._amperes:
            self._weight = self._amperes = 0.0
        # A mean that fades with age, so the first reading counts no more than those after it.
        self._weight = self._weight * math.exp(-(seconds or 0) / _SMOOTHING_TIME) + 1
        before, self._amperes = self._amperes, self._amperes + (direction - self._amperes) / self._weight
        if direction * before < 0 and abs(self._amperes) < abs(direction) / 10:  # it has all but turned
            self._weight, self._amperes = 1.0, direction
        if direction * self._amperes <= 0 or abs(self._amperes) < resting_current(capacity):
            return _AT_REST
        minutes = 60 * amp_hours_to_go(state, soc, capacity, is_charging=current > 0) / abs(self._amperes)
        if self._weight == 1 or abs(minutes - self._minutes) > _HELD_WITHIN * minutes:
            self._minutes = round(minutes)
        if current > 0:
            return {"time_to_full": self._minutes, "time_to_empty": None}
        return {"time_to_full": None, "time_to_empty": self._minutes}


def amp_hours_to_go(state: State, soc: float, capacity: float, *, is_charging: bool) -> float:
    remaining: float = state.get("remaining_capacity") or capacity * soc / 100
    if not is_charging:
        return remaining
    if (
        soc >= 10 and abs(100 * remaining / capacity - soc) > 1
    ):  # the board has learned a capacity that it does not tell
        capacity = 100 * remaining / soc
    return max(capacity - remaining, 0)
