"""Where a pack is on its voltage curve, without being told its chemistry."""

from ..state import State

GENTLE_CURRENT = 0.2
"""As a share of the capacity. Above it, resistance makes much of a cell's voltage."""
ABOVE_LIFEPO4, NEARLY_FULL = 3.76, 75
"""At this state of charge Li-ion is above that voltage, so it is not mistaken for full LiFePO4."""
_FLAT_SOC = (10, 95)
_LIFEPO4_KNEE = 3.45


def is_on_the_flat(state: State, capacity: float) -> bool:
    """A board's state of charge drifts, so a LiFePO4 cell past its knee overrules it."""
    soc = state.get("soc") or 0
    is_past_knee = (
        soc >= NEARLY_FULL
        and state.get("cell_max", 0) > _LIFEPO4_KNEE
        and state["cell_min"] <= ABOVE_LIFEPO4
        and state["current"] <= GENTLE_CURRENT * capacity
    )
    return _FLAT_SOC[0] <= soc <= _FLAT_SOC[1] and not is_past_knee
