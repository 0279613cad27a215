"""Whether the cells are in balance. On the flat of the curve their voltages cannot tell, so only the top is judged.

There the spread swings with every pulse and cloud, so the verdict is on a whole charge and not on one reading.
"""

from dataclasses import dataclass
from typing import NamedTuple

from ..state import State, capacity_of
from ..storage import Stored
from .curve import ABOVE_LIFEPO4, GENTLE_CURRENT, NEARLY_FULL
from .persistence import Record, stored_number

_TAIL_CURRENT = 0.02
"""As a share of the capacity."""
_SOC_DROP, _LONGEST_CHARGE = 5, 12 * 3600
"""Either ends a charge. A cloud takes less out, and a pack on float is still judged afresh."""
_CHARGES_TO_CLEAR = 3
"""That showed nothing. One may merely have stopped short of where the cells part."""
_SHOWN_WITHIN = 0.01


class _Limits(NamedTuple):
    """Of a chemistry, in volts."""

    top: float
    """The highest cell is on the steep part of its curve."""
    apart: float
    """The spread that is too wide. It grows to twice that as the lowest cell climbs past `plateau`."""
    plateau: float
    full: float
    even_when_full: float
    """A charge that has stayed within this spread proves balance once every cell is above `full`."""
    even_at_rest: float
    """Within this one, once the current has tailed off."""
    even_throughout: float
    """Within this one, once it has ended."""

    def allowed_spread(self, lowest: float) -> float:
        return self.apart + min(max(1.5 * (lowest - self.plateau), 0), self.apart)


_LIFEPO4 = _Limits(3.50, 0.10, 3.40, 3.50, 0.10, 0.04, 0.05)
_LI_ION = _Limits(4.00, 0.05, float("inf"), 4.10, 0.03, 0.01, 0.04)


@dataclass
class _Charge:
    """From the first reading at the top."""

    began_at: float | None
    """None for one that was restored, until the next reading."""
    earlier_verdict: str
    soc: float
    widest: float = 0.0
    was_apart: bool = False
    verdict: str | None = None


class BalanceJudge(Record):
    def __init__(self) -> None:
        super().__init__()
        self.is_li_ion = False
        self._verdict: State = {"cell_balance": "not_enough_data", "cell_imbalance": None}
        self._charge: _Charge | None = None
        self._is_apart = True
        """In the last gentle reading. It takes two in a row, unless there is only one to go by."""
        self._quiet_charges = 0

    @property
    def _limits(self) -> _Limits:
        return _LI_ION if self.is_li_ion else _LIFEPO4

    def observe(self, state: State, now: float, resistances: tuple[float, ...] | None) -> State:
        low, high, current, soc = state.get("cell_min"), state.get("cell_max"), state.get("current"), state.get("soc")
        if not low or not high or current is None or soc is None:
            return self._verdict
        if charge := self._charge:
            charge.began_at = now if charge.began_at is None else charge.began_at
            if soc <= charge.soc - _SOC_DROP or now - charge.began_at > _LONGEST_CHARGE:
                self._end(charge)
        if soc < NEARLY_FULL or high < _LIFEPO4.top:
            self._is_apart = False
            return self._verdict
        if low > ABOVE_LIFEPO4 and not self.is_li_ion:
            self.is_li_ion, self._charge = True, None
        capacity = capacity_of(state) or 0
        if high >= self._limits.top and abs(current) <= GENTLE_CURRENT * capacity:
            charge = self._charge = self._charge or _Charge(now, self._verdict["cell_balance"], soc)
            charge.soc = max(charge.soc, soc)
            spread = round(max(high - low - _resistive_spread(state, resistances), 0), 3)
            self._weigh(charge, low, spread, is_at_rest=abs(current) <= _TAIL_CURRENT * capacity)
        return self._verdict

    def _weigh(self, charge: _Charge, low: float, spread: float, *, is_at_rest: bool) -> None:
        limits, was_apart, had_verdict = self._limits, self._is_apart, bool(charge.verdict)
        self._is_apart = spread > limits.allowed_spread(low)
        charge.was_apart |= self._is_apart
        if self._is_apart and not was_apart and charge.verdict != "imbalanced":
            return
        charge.widest = max(charge.widest, spread)
        if self._is_apart:
            # An `ok` that this very charge brought is taken back only for a spread that leaves no doubt.
            if charge.verdict != "ok" or charge.earlier_verdict == "ok" or spread > 2 * limits.apart:
                charge.verdict = "imbalanced"
        elif not charge.verdict and (
            (low >= limits.full and charge.widest <= limits.even_when_full)
            or (is_at_rest and charge.widest <= limits.even_at_rest)
        ):
            charge.verdict = "ok"
        if charge.verdict:
            self._show(charge.verdict, charge.widest)
            if not had_verdict:
                self.changed.set()

    def _end(self, charge: _Charge) -> None:
        self._charge = None
        if self._verdict["cell_balance"] != "not_enough_data":
            self.changed.set()
        if charge.verdict or charge.was_apart:
            self._quiet_charges = 0
            return
        self._quiet_charges += 1
        if (
            charge.earlier_verdict != "imbalanced"
            or charge.widest <= self._limits.even_throughout
            or self._quiet_charges >= _CHARGES_TO_CLEAR
        ):
            self._show("ok", charge.widest)

    def _show(self, word: str, spread: float) -> None:
        shown = self._verdict["cell_imbalance"] or 0
        if word != self._verdict["cell_balance"] or abs(spread - shown) >= _SHOWN_WITHIN:
            self._verdict = {"cell_balance": word, "cell_imbalance": spread}
            self.changed.set()

    def dump(self) -> Stored:
        stored = {**self._verdict, "is_li_ion": self.is_li_ion, "quiet_charges": self._quiet_charges}
        return stored | {"judged_charge_soc": self._charge.soc if self._charge and self._charge.verdict else None}

    def restore(self, stored: Stored) -> None:
        if (word := stored["cell_balance"]) not in ("ok", "imbalanced"):
            raise ValueError("the verdict is unknown")
        spread, is_li_ion = stored_number(stored["cell_imbalance"]), bool(stored["is_li_ion"])
        quiet_charges, soc = int(stored_number(stored.get("quiet_charges", 0))), stored.get("judged_charge_soc")
        self._charge = None if soc is None else _Charge(None, word, stored_number(soc), spread, verdict=word)
        self._verdict = {"cell_balance": word, "cell_imbalance": spread}
        self.is_li_ion, self._quiet_charges, self._is_apart = is_li_ion, quiet_charges, False


def _resistive_spread(state: State, milliohms: tuple[float, ...] | None) -> float:
    """The volts by which a cable or a weak cell parts the extreme cells at this current."""
    highest, lowest = state.get("cell_max_number"), state.get("cell_min_number")
    if not (milliohms and highest and lowest):
        return 0.0
    return max(state["current"] * (milliohms[highest - 1] - milliohms[lowest - 1]) / 1000, 0)
