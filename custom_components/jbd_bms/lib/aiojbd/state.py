"""The state that every front shows."""

from collections.abc import Mapping
from typing import Any

State = Mapping[str, Any]
"""The documented state keys and their JSON-ready values."""


def capacity_of(state: State) -> float | None:
    """Ampere-hours when full, as best known."""
    return state.get("full_capacity") or state.get("nominal_capacity")


def resting_current(capacity: float) -> float:
    """Amperes below which a pack of that capacity counts as at rest."""
    return max(0.1, capacity / 500)
