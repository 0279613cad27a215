"""Rules and advice, in words for a terminal."""

from aiojbd.state import AnyState

FULL_CHARGE_DUE = "The battery may charge to 100 %. The usual limits return once it is full."
_UNSEEN = {"faulty_probe", "pack_offline"}
"""A cold hold goes on for these, however warm the other probes are."""


def explain_hold(state: AnyState, *, is_held_by_bank: bool = False) -> str | None:
    if not (hold := state.get("charge_hold")):
        return None
    if hold != "cold":
        why = "its bank is at the charge limit" if is_held_by_bank else "the charge limit is reached"
    elif is_held_by_bank:
        why = "its bank is too cold"
    elif (celsius := state.get("temperature_min")) is None or _UNSEEN.intersection(state.get("problem_reasons", ())):
        why = "too cold"
    else:
        why = f"too cold ({round(celsius)} °C)".replace("-", "−")
    return f"Charging is blocked: {why}"


def advised_limits(state: AnyState) -> str | None:
    if state.get("advised_charge_voltage") is None:
        return None
    return (
        f"charge to {state['advised_charge_voltage']:.2f} V at {state['advised_charge_current']:.1f} A, "
        f"discharge at {state['advised_discharge_current']:.1f} A"
    )
