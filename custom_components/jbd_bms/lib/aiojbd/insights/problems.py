"""Whether a device needs its owner's attention, and why."""

from ..state import AnyState, State

_REASON_OF_KEY = {
    "stuck_mos": "stuck_mos",
    "open_cells": "open_sense_wire",
    "faulty_probes": "faulty_probe",
    "weak_cells": "weak_cell",
    "offline_packs": "pack_offline",
    "voltage_mismatch": "voltage_mismatch",
    "idle_packs": "pack_idle",
    "pack_drift": "pack_drift",
}
_IMPOSSIBLE_CELL = "impossible_cell"
FAULTS = (*_REASON_OF_KEY.values(), _IMPOSSIBLE_CELL)
"""The reasons besides the protections."""
NO_PROBLEM = "none"

_ALL_IS_WELL: State = {"problem": False, "problem_reason": NO_PROBLEM, "problem_reasons": ()}


def problems_of(state: AnyState, *of_members: str) -> State:
    """A protection comes first, as it blocks the battery right now. A bank adds its packs' reasons."""
    reasons = [*state.get("protections", ()), *(reason for key, reason in _REASON_OF_KEY.items() if state.get(key))]
    if "cell_voltages" in state.get("impossible_values", ()):
        reasons.append(_IMPOSSIBLE_CELL)
    if not (reasons := [*reasons, *of_members]):
        return _ALL_IS_WELL
    return {"problem": True, "problem_reason": reasons[0], "problem_reasons": tuple(dict.fromkeys(reasons))}
