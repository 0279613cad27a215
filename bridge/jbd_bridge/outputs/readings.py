"""What Victron and Signal K both want of a state, and it does not hold."""

from typing import NamedTuple

from aiojbd.state import AnyState, State, capacity_of

_COLD = 10.0


class Limits(NamedTuple):
    charge_voltage: float | None
    charge_current: float | None
    discharge_current: float | None


def advised_limits(state: AnyState) -> Limits | None:
    """None without advice."""
    if "advised_charge_current" not in state:
        return None
    return Limits(*(state.get(f"advised_{name}") for name in Limits._fields))


def battery_temperature(state: State) -> float | None:
    """One figure for all probes: the coldest in the cold, and otherwise the warmest."""
    coldest = state.get("temperature_min")
    return coldest if coldest is not None and coldest < _COLD else state.get("temperature_max")


def consumed_capacity(state: State) -> float | None:
    """Ampere-hours below full."""
    capacity, remaining = capacity_of(state), state.get("remaining_capacity")
    return None if not capacity or remaining is None else round(max(0.0, capacity - remaining), 2)


def seconds_to_empty(state: State) -> int | None:
    return None if (minutes := state.get("time_to_empty")) is None else 60 * minutes


def measured_cells(state: State) -> list[float | None]:
    """A cell that reads 0 V has a broken sense wire, so its voltage is unknown."""
    return [volts or None for volts in state.get("cell_voltages", ())]
