"""Bulk, absorption and float: how far a charge has got, whoever controls the charger."""

from ..insights.curve import GENTLE_CURRENT
from .battery import Battery
from .chemistry import Chemistry

BULK, ABSORPTION, FLOAT = STAGES = ("bulk", "absorption", "float")

_VOLTS_PER_RATE = 1.0
"""How much higher than at rest a cell has to be at 1 C to count as full."""
_FULL_FOR = 60.0
_TAIL_RATE = 0.02
_NEAR_BULK = 0.02
_SETTLED_FOR, _LONGEST_ABSORPTION = 900.0, 7200.0
_DRAWN_FOR_BULK = 0.1
"""As a share of the capacity. It is counted here, since a board's SOC may read 70 % on a full battery."""


class Stages:
    def __init__(self) -> None:
        self.stage = BULK
        self._seconds = self._at_the_top = self._settled = self._drawn = 0.0

    def restart(self) -> None:
        self._enter(BULK)

    def observe(self, battery: Battery, chemistry: Chemistry, seconds: float, *, is_throttled: bool) -> bool:
        """Returns whether a charge has just ended. A current that `is_throttled` says nothing of how full it is."""
        if not (cells := battery.cells):
            return False
        rate, has_tripped = battery.rate, battery.has_tripped("_overvoltage")
        self._drawn = 0.0 if self.stage == BULK else max(0.0, self._drawn - rate * seconds / 3600)
        has_sunk = cells.highest < chemistry.rebulk and rate > -GENTLE_CURRENT
        if self.stage != BULK and (has_sunk or self._drawn >= _DRAWN_FOR_BULK):
            self._enter(BULK)
        if self.stage == FLOAT or (is_throttled and not has_tripped):
            return False
        is_full = cells.highest >= chemistry.full + _VOLTS_PER_RATE * max(rate, 0)
        if self.stage == BULK:
            self._seconds = self._seconds + seconds if is_full else 0.0
            if self._seconds >= _FULL_FOR:
                self._enter(ABSORPTION)
            return False
        if is_full and cells.highest >= chemistry.bulk - _NEAR_BULK:
            self._at_the_top += seconds
            self._settled += seconds if rate <= _TAIL_RATE and not battery.is_balancing else 0
        # Under a cloud a cell can look full for minutes. Only one that has been at the top may sink meanwhile.
        if is_full or self._at_the_top >= _FULL_FOR:
            self._seconds += seconds
        if has_ended := self._settled >= _SETTLED_FOR or self._seconds >= _LONGEST_ABSORPTION:
            self._enter(FLOAT)
        return has_ended

    def _enter(self, stage: str) -> None:
        self.stage = stage
        self._seconds = self._at_the_top = self._settled = 0.0
