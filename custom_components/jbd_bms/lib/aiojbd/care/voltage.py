"""The advised charge voltage. Everything here is in volts a cell."""

import math
from typing import NamedTuple

from .chemistry import Chemistry

_RESISTANCE = 0.1
"""Volts by which 1 C lifts a typical cell."""
_MEAN_OVER = 60.0
_SINKING, _SINKING_BELOW_THE_BATTERY = 60e-6, 10e-6
"""Each second, on the way to float. Some inverters feed the grid from a battery that is above their limit."""
_LAG_OF_MEAN = 1.5 * _SINKING * _MEAN_OVER
_ABOVE_THE_BATTERY = 0.012
"""For the same reason, while charging is stopped. It is 0.2 V on 16 cells."""
_CALM_BAND = 0.02
_RISE_TIME, _SLOWEST_RISE = 30.0, 0.0005


class Measured(NamedTuple):
    cells: int
    mean: float
    highest: float
    rate: float
    """The current as a share of the capacity."""

    @property
    def at_rest(self) -> float:
        return self.mean - _RESISTANCE * self.rate


class ChargeVoltage:
    def __init__(self) -> None:
        self._limit: float | None = None
        self._by_stage = self._while_stopped = math.inf
        self._at_rest: float | None = None
        """A mean, as single readings jitter."""

    def interrupt(self) -> None:
        self._at_rest = None

    def follow(
        self,
        measured: Measured,
        chemistry: Chemistry,
        ceiling: float,
        seconds: float,
        *,
        floats: bool,
        is_stopped: bool,
    ) -> float:
        weight = min(1.0, seconds / _MEAN_OVER)
        at_rest = (
            measured.at_rest if self._at_rest is None else self._at_rest + weight * (measured.at_rest - self._at_rest)
        )
        self._at_rest = at_rest
        if floats:
            speed = _SINKING if self._by_stage >= at_rest - _LAG_OF_MEAN else _SINKING_BELOW_THE_BATTERY
            self._by_stage = max(chemistry.floating, min(self._by_stage, chemistry.bulk) - speed * seconds)
        else:
            self._by_stage = chemistry.bulk
        if is_stopped:  # some chargers ignore the current limit, so this seeks the voltage at which none flows
            sought = self._while_stopped - _RESISTANCE * measured.rate * weight
            self._while_stopped = min(max(sought, at_rest - 2 * _ABOVE_THE_BATTERY), at_rest + _ABOVE_THE_BATTERY)
        else:
            self._while_stopped = math.inf
        allowed = min(
            ceiling, self._by_stage, self._while_stopped, self._for_highest_cell(measured, chemistry, seconds)
        )
        self._limit = max(allowed, chemistry.empty)
        return self._limit

    def _for_highest_cell(self, measured: Measured, chemistry: Chemistry, seconds: float) -> float:
        """A rise is slow enough for all of it to go to that one cell."""
        limit, excess = self._limit or math.inf, measured.highest - chemistry.highest
        if excess > 0:
            return min(
                limit, max(measured.mean - excess, min(measured.mean, measured.at_rest) - excess / measured.cells)
            )
        if (room := -excess - _CALM_BAND) <= 0:
            return limit
        return limit + seconds * max(room / _RISE_TIME, _SLOWEST_RISE) / measured.cells
