"""Each cell's resistance, from how far its voltage moves when the load steps. It includes the cell's busbar."""

import math
from collections import deque
from statistics import median
from typing import NamedTuple, cast

from ..state import State, capacity_of
from ..storage import Stored
from .curve import is_on_the_flat
from .outliers import Outliers
from .persistence import Record, stored_number

_STEPS_KEPT, _STEPS_NEEDED = 40, 6
_SMALLEST_STEP = 0.05
"""As a share of the capacity, in amperes."""
_STEADY_WITHIN = 0.005
_LONGEST_STEP = 45.0
_LEAST_NOISE = 0.0005
_LARGEST_ERROR = 0.1


class _Point(NamedTuple):
    time: float
    current: float
    voltage: float
    cells: tuple[float, ...]


class _Step(NamedTuple):
    amperes: float
    volts: list[float]


class ResistanceEstimator(Record):
    def __init__(self) -> None:
        super().__init__()
        self._steps: deque[_Step] = deque(maxlen=_STEPS_KEPT)
        self._pending: _Point | None = None
        """Its cells were read after its current, so it counts only if the next current is the same.

        The reading before must agree too, since a board's cell values can trail its current.
        """
        self._steady: _Point | None = None
        self._current: float | None = None
        self._outliers = Outliers()

    @property
    def verdict(self) -> State:
        return self._outliers.verdict

    def accept(self, number: float) -> None:
        """Take that cell's present resistance as normal for it."""
        self._outliers.accept(number)
        self.changed.set()

    def forget_accepted(self) -> None:
        self._outliers.forget_accepted()
        self.changed.set()

    def observe(self, state: State, now: float, *, is_after_gap: bool) -> State:
        cells, current, capacity = state["cell_voltages"], state.get("current"), capacity_of(state)
        if self._steps and len(self._steps[0].volts) != len(cells):  # another battery
            self._steps.clear()
            self._outliers = Outliers()
        pending, before, self._pending, self._current = self._pending, self._current, None, current
        if is_after_gap or current is None or before is None or not capacity:
            self._steady = None
            return self._outliers.verdict
        if abs(current - before) > _STEADY_WITHIN * capacity + 0.03 * abs(current):
            return self._outliers.verdict
        if pending:
            if self._steady and abs(pending.current - self._steady.current) >= _SMALLEST_STEP * capacity:
                self._add_step(self._steady, pending)
            self._steady = pending
        is_flat = is_on_the_flat(state, capacity)
        if is_flat and all(cells) and (voltage := state.get("voltage")) and not state.get("balancing_cells"):
            self._pending = _Point(now, current, voltage, cast("tuple[float, ...]", cells))
        return self._outliers.verdict

    def _add_step(self, start: _Point, end: _Point) -> None:
        if end.time - start.time > _LONGEST_STEP or len(start.cells) != len(end.cells):
            return
        step = _Step(
            end.current - start.current, [round(b - a, 3) for a, b in zip(start.cells, end.cells, strict=True)]
        )
        # A pulse between two readings of the current moves the cells, but not the pack voltage read before them.
        pack_volts = end.voltage - start.voltage
        if abs(sum(step.volts) - pack_volts) <= 0.25 * abs(pack_volts) + 0.03:
            self._steps.append(step)
            self._outliers.judge(_milliohms(list(self._steps)))
            self.changed.set()

    def dump(self) -> Stored:
        accepted = [{"cell": cell, "milliohms": extra} for cell, extra in self._outliers.accepted.items()]
        return {"steps": [step._asdict() for step in self._steps], "accepted": accepted}

    def restore(self, stored: Stored) -> None:
        steps = [
            _Step(stored_number(step["amperes"]), [stored_number(volts) for volts in step["volts"]])
            for step in stored["steps"]
        ]
        if not all(abs(step.amperes) > 0.001 and len(step.volts) == len(steps[0].volts) > 0 for step in steps):
            raise ValueError("the steps do not fit each other")
        accepted = {each["cell"]: stored_number(each["milliohms"]) for each in stored.get("accepted", ())}
        cells = range(1, len(steps[0].volts) + 1) if steps else ()
        if not all(type(cell) is int and cell in cells and extra > 0 for cell, extra in accepted.items()):
            raise ValueError("the accepted cells do not fit the steps")
        milliohms, self._outliers.accepted = _milliohms(steps), accepted
        self._outliers.judge(milliohms)
        self._steps.extend(steps)


def _milliohms(steps: list[_Step]) -> list[float]:
    """A least-squares line through zero for each cell. None of them while the scatter leaves them unsure."""
    if len(steps) < _STEPS_NEEDED:
        return []
    weight, cells = sum(step.amperes**2 for step in steps), range(len(steps[0].volts))
    ohms = [sum(step.volts[cell] * step.amperes for step in steps) / weight for cell in cells]
    scatter = sum((step.volts[cell] - ohms[cell] * step.amperes) ** 2 for step in steps for cell in cells)
    noise = max(math.sqrt(scatter / len(cells) / (len(steps) - 1)), _LEAST_NOISE)
    if noise / math.sqrt(weight) > _LARGEST_ERROR * median(ohms):
        return []
    return [1000 * each for each in ohms]
