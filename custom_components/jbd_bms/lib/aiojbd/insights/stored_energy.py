"""Kilowatt-hours from ampere-hours. They count at the cells' nominal voltage, since the real one sags under load."""

from ..state import State, capacity_of
from .curve import ABOVE_LIFEPO4

_NOMINAL_VOLTS = {"lifepo4": 3.2, "li-ion": 3.7, "lto": 2.3}


class StoredEnergy:
    def __init__(self) -> None:
        self._chemistry: str | None = None

    def observe(self, state: State, *, is_li_ion: bool) -> State:
        """`is_li_ion` is True where the model or an earlier charge has shown that."""
        capacity, cells = capacity_of(state), _cells_of(state)
        if not capacity or cells is None:
            return {}
        (count, volts), soc = cells, state.get("soc")
        # A drifted gauge can make LiFePO4 look like another chemistry at either end, so once seen it stays.
        if soc is not None and (self._chemistry != "lifepo4" or volts > ABOVE_LIFEPO4):
            self._chemistry = _chemistry_at(volts, soc, state.get("current", 0)) or self._chemistry
        kwh_per_ah = count * _NOMINAL_VOLTS["li-ion" if is_li_ion else self._chemistry or "lifepo4"] / 1000
        remaining = state.get("remaining_capacity", None if soc is None else capacity * soc / 100)
        return {
            "stored_energy": None if remaining is None else round(remaining * kwh_per_ah, 2),
            "energy_capacity": round(capacity * kwh_per_ah, 2),
        }


def _cells_of(state: State) -> tuple[int, float] | None:
    """How many there are, and the voltage of a typical one."""
    if cells := state.get("cell_voltages"):
        working = sorted(filter(None, cells))
        return len(cells), working[len(working) // 2] if working else 0
    if (voltage := state.get("voltage")) and state.get("cell_min") and "cell_max" in state:
        typical = (state["cell_min"] + state["cell_max"]) / 2
        return round(voltage / typical), typical
    return None


def _chemistry_at(volts: float, soc: float, current: float) -> str | None:
    """Only where no other kind of cell has that voltage at that charge."""
    if volts > ABOVE_LIFEPO4 or (volts > 3.55 and soc < 80 and current <= 0):
        return "li-ion"
    if soc >= 30 and 3.15 < volts < 3.4:
        return "lifepo4"
    return "lto" if 1.5 < volts < (2.7 if soc >= 30 else 2.35) else None
