"""Which cells stand out by their resistance. A board cannot tell a weak cell from a cable, but the owner can."""

from collections.abc import Sequence
from statistics import median

from ..errors import CommandError, InvalidInputError
from ..state import State
from ..util.phrases import Phrase

_NAMED_FROM, _NAMED_UNTIL = 1.5, 1.4
"""Times the typical cell. The gap keeps a cell at the limit from coming and going."""
_CABLE_DRIFT = 0.1
"""Copper gains that much in 25 °C."""

_NOT_KNOWN = Phrase("resistance_not_known", "The cells' resistance is not known yet, so there is nothing to accept.")
_NO_SUCH_CELL = Phrase(
    "no_such_cell",
    "The cells are numbered 1 to {cells}, so {cell} is none",
    "There is no cell {cell}. The cells are numbered 1 to {cells}.",
)
_NO_OUTLIER = Phrase("no_outlier", "Cell {cell} does not stand out, so there is nothing to accept.")


class Outliers:
    def __init__(self) -> None:
        self.accepted: dict[int, float] = {}
        """By cell number, oldest first: the mΩ above the typical cell that are normal there.

        It is a difference and not a ratio, since the cells' resistance follows the cold and a cable's hardly does.
        """
        self._milliohms: Sequence[float] = ()
        self._typical = 0.0
        self._named: tuple[int, ...] = ()
        self.verdict = self._describe()

    def judge(self, milliohms: Sequence[float]) -> None:
        """Each cell's resistance, or none while they are unknown."""
        own = {number: each - self.accepted.get(number, 0) for number, each in enumerate(milliohms, 1)}
        worst_first = sorted(own, key=own.__getitem__, reverse=True)
        self._milliohms, self._typical = milliohms, median([own[number] for number in worst_first[1:]] or [0])
        self._named = tuple(n for n in worst_first if self._typical > 0 and own[n] > self._limit(n))
        self.verdict = self._describe()

    def accept(self, number: float) -> None:
        if not self._milliohms:
            raise CommandError(_NOT_KNOWN())
        if number not in range(1, len(self._milliohms) + 1):
            raise InvalidInputError(_NO_SUCH_CELL(cells=len(self._milliohms), cell=f"{number:g}"))
        if (cell := int(number)) in self._named:
            self.accepted.pop(cell, None)
            self.accepted[cell] = round(self._milliohms[cell - 1] - self._typical, 4)
            self.judge(self._milliohms)
        elif cell not in self.accepted:
            raise CommandError(_NO_OUTLIER(cell=cell))

    def forget_accepted(self) -> None:
        self.accepted = {}
        self.judge(self._milliohms)

    def _limit(self, number: int) -> float:
        factor = _NAMED_UNTIL if number in self._named else _NAMED_FROM
        return factor * self._typical + _CABLE_DRIFT * self.accepted.get(number, 0)

    def _describe(self) -> State:
        named = tuple(sorted(self._named))
        accepted = tuple(number for number in reversed(self.accepted) if number not in named)
        is_known = bool(self._milliohms)
        return {
            "cell_health": "weak_cell" if named else "ok" if is_known else "not_enough_data",
            "cell_health_summary": _summary(named, sorted(accepted)) if is_known else None,
            "weakest_cell": self._named[0] if named else None,
            "weak_cells": named,
            "accepted_cells": accepted,
            "cell_resistances": tuple(round(each, 2) for each in self._milliohms) or None,
        }


def _summary(named: Sequence[int], accepted: Sequence[int]) -> str:
    """Without figures, so that it changes only when the verdict does."""
    if named:
        text = f"High resistance in {_cells(named)} or {'their connections' if named[1:] else 'its connection'}."
    else:
        text = "No other cell stands out." if accepted else "No cell stands out."
    return f"{text} Accepted as normal: {_cells(accepted)}." if accepted else text


def _cells(numbers: Sequence[int]) -> str:
    *others, last = map(str, numbers)
    return f"cells {', '.join(others)} and {last}" if others else f"cell {last}"
