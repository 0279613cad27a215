"""The voltages by which each kind of cell is cared for, and which kind a battery has."""

from typing import NamedTuple

from ..insights.curve import ABOVE_LIFEPO4
from .battery import Battery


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
_LIFEPO4_PLATEAU = (3.15, 3.40)
_BELOW_LIFEPO4, _BEYOND_ANY_LIFEPO4 = 2.70, 3.85
_WELL_CHARGED, _NEARLY_FULL = 30, 90


class ChemistryFinder:
    """A mistake for Li-ion would overcharge LiFePO4, and the reverse only undercharges. So doubt means LiFePO4."""

    def __init__(self, given: str) -> None:
        self._given = _BY_NAME.get(given)
        self._shown: Chemistry | None = None
        self._guessed: Chemistry | None = None

    def interrupt(self) -> None:
        """Another battery may be connected next."""
        if self._shown is LI_ION:
            self._shown, self._guessed = None, LI_ION

    def observe(self, battery: Battery) -> Chemistry | None:
        if self._given:
            return self._given
        if cells := battery.cells:
            soc = battery.soc or 0
            if cells.lowest > _BEYOND_ANY_LIFEPO4:
                self._shown = LI_ION
            elif cells.lowest > ABOVE_LIFEPO4:
                self._guessed = LI_ION
            elif soc >= _WELL_CHARGED and _LIFEPO4_PLATEAU[0] < cells.typical < _LIFEPO4_PLATEAU[1]:
                self._shown = self._shown or LIFEPO4
            elif cells.highest < _BELOW_LIFEPO4:
                self._guessed = self._guessed or (LTO if soc >= _WELL_CHARGED else None)
            elif cells.typical < _LIFEPO4_PLATEAU[1] or soc >= _NEARLY_FULL:
                self._guessed = LI_ION if self._guessed is LI_ION else LIFEPO4
        clues = {part.chemistry for part in battery.parts if part.chemistry}
        return self._shown or (_BY_NAME[clues.pop()] if len(clues) == 1 else self._guessed)
