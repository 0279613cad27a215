"""The voltages by which each kind of cell is cared for, and which kind a battery has."""

from typing import NamedTuple

from ..insights.curve import ABOVE_LIFEPO4, GENTLE_CURRENT
from .battery import Battery, Cells
from .record import CareRecord


class Chemistry(NamedTuple):
    """Volts a cell, from the lowest to the highest."""

    name: str
    empty: float
    """Discharging stops."""
    low: float
    """Little is left, whatever the SOC claims."""
    rebulk: float
    floating: float
    full: float
    """At rest."""
    easing: float
    """The charge current starts to fall."""
    bulk: float
    highest: float
    """The charge voltage is lowered to keep the highest cell here."""
    cutoff: float
    """Charging stops. The boards' own default is 50 to 100 mV higher."""
    hottest_charge: float
    """In °C."""


LIFEPO4 = Chemistry("lifepo4", 2.80, 3.10, 3.30, 3.375, 3.38, 3.40, 3.45, 3.50, 3.55, 55)
LI_ION = Chemistry("li-ion", 3.10, 3.45, 3.95, 4.08, 4.08, 4.08, 4.15, 4.17, 4.20, 45)
LTO = Chemistry("lto", 1.80, 2.10, 2.35, 2.50, 2.55, 2.55, 2.65, 2.70, 2.75, 55)
"""Only the rules use it. No limits are advised for it."""

_BY_NAME = {each.name: each for each in (LIFEPO4, LI_ION, LTO)}
_EMPTY_LIFEPO4, _BEYOND_LTO, _LOW_LI_ION, _FULLEST_LIFEPO4, _BEYOND_LIFEPO4 = 2.50, 2.95, 3.55, 3.65, 3.85
_SAME_BATTERY_WITHIN = 0.1
"""Volts by which the cells may move during an outage."""
_CHARGED, _HALF_FULL, _NEARLY_FULL = 30, 50, 90


class ChemistryFinder:
    """One chemistry's limits overcharge the next lower. A model's name never decides alone, as real packs belie it."""

    def __init__(self, given: str, record: CareRecord) -> None:
        self._given, self._record = _BY_NAME.get(given), record
        self.likely = self._given
        """Good enough for the rules."""
        self._is_sure = self._is_proven = self._is_contradicted = False
        self._typical = 0.0
        self._is_back = False

    @property
    def sure(self) -> Chemistry | None:
        """Good enough to steer a charger."""
        return self._given or (self.likely if self._is_sure and not self._is_contradicted else None)

    def interrupt(self) -> None:
        """Another battery may be connected next."""
        self._is_proven, self._is_back = False, True

    def observe(self, battery: Battery) -> None:
        if self._given or not (cells := battery.cells):
            return
        soc = battery.soc or 0
        if self._is_back and self.likely is LI_ION and abs(cells.typical - self._typical) > _SAME_BATTERY_WITHIN:
            self._is_sure = False
        self._typical, self._is_back = cells.typical, False
        if cells.lowest > _BEYOND_LIFEPO4:
            self._record.note_li_ion()
            self._is_proven, self._is_contradicted = True, False
        if self._record.has_li_ion_cells or any(part.chemistry == LI_ION.name for part in battery.parts):
            self._judge_li_ion(cells, soc, battery.rate)
        elif cells.typical < _BEYOND_LTO:
            if self.likely is None and (soc >= _CHARGED or cells.typical >= _EMPTY_LIFEPO4):
                self.likely, self._is_sure = (LTO if soc >= _CHARGED else LIFEPO4), True
        elif cells.typical < _LOW_LI_ION or (soc >= _NEARLY_FULL and cells.typical <= ABOVE_LIFEPO4):
            may_be_li_ion = self.likely is LI_ION or (self.likely is None and cells.typical > LIFEPO4.bulk)
            if not may_be_li_ion or soc >= _HALF_FULL:
                self.likely, self._is_sure = LIFEPO4, True
        elif self.likely is None and cells.lowest > ABOVE_LIFEPO4:
            self.likely = LI_ION

    def _judge_li_ion(self, cells: Cells, soc: float, rate: float) -> None:
        """A name or an earlier run only points to it. The cells have to agree, as the battery may be another."""
        if not self._is_proven and rate > -GENTLE_CURRENT and soc >= _HALF_FULL:
            self._is_contradicted |= cells.typical < (ABOVE_LIFEPO4 if soc >= _NEARLY_FULL else _LOW_LI_ION)
        was_sure = self._is_sure and self.likely is LI_ION
        self._is_sure = was_sure or cells.lowest > _FULLEST_LIFEPO4
        self.likely = LIFEPO4 if self._is_contradicted and not self._record.has_li_ion_cells else LI_ION
