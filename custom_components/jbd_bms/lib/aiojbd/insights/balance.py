"""Whether the cells are in balance. On the flat of the curve their voltages cannot tell, so only the top is judged."""

from ..state import State, capacity_of
from ..storage import Stored
from .persistence import Record, stored_number

_GENTLE_CURRENT = 0.2
"""As a share of the capacity. Above it, resistance makes much of the spread."""
_LIFEPO4_STEEP, _LIFEPO4_PLATEAU = 3.50, 3.40
_LI_ION_STEEP, _LI_ION_SPREAD = 4.00, 0.05
_ABOVE_LIFEPO4, _NEARLY_FULL = 3.76, 75
"""At this state of charge Li-ion is above that voltage, so it is not mistaken for full LiFePO4."""
_HELD_WITHIN = 0.01


class BalanceJudge(Record):
    def __init__(self) -> None:
        super().__init__()
        self.is_li_ion = False
        self._verdict: State = {"cell_balance": "not_enough_data", "cell_imbalance": None}

    def observe(self, state: State) -> State:
        low, high, current = state.get("cell_min"), state.get("cell_max"), state.get("current")
        if not low or not high or high < _LIFEPO4_STEEP or current is None or (state.get("soc") or 0) < _NEARLY_FULL:
            return self._verdict
        self.is_li_ion |= low > _ABOVE_LIFEPO4
        if (self.is_li_ion and high < _LI_ION_STEEP) or abs(current) > _GENTLE_CURRENT * (capacity_of(state) or 0):
            return self._verdict
        spread, shown = round(high - low, 3), self._verdict["cell_imbalance"] or 0
        margin = _HELD_WITHIN * (self._verdict["cell_balance"] == "imbalanced")
        is_apart = spread > _LI_ION_SPREAD - margin if self.is_li_ion else low < _LIFEPO4_PLATEAU + margin
        word = "imbalanced" if is_apart else "ok"
        if word != self._verdict["cell_balance"] or abs(spread - shown) >= _HELD_WITHIN:
            self._verdict = {"cell_balance": word, "cell_imbalance": spread}
            self.changed.set()
        return self._verdict

    def dump(self) -> Stored:
        return {**self._verdict, "is_li_ion": self.is_li_ion}

    def restore(self, stored: Stored) -> None:
        if (word := stored["cell_balance"]) not in ("ok", "imbalanced"):
            raise ValueError("the verdict is unknown")
        spread, self.is_li_ion = stored_number(stored["cell_imbalance"]), bool(stored["is_li_ion"])
        self._verdict = {"cell_balance": word, "cell_imbalance": spread}
