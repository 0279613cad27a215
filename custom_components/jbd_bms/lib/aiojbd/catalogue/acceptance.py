"""The rows that accept a cell's resistance as normal. They send nothing to the board, so no control level applies."""

from ..state import AnyState
from .entity import Entity

ACCEPT_CELL = Entity(
    "accept_cell",
    "Accept cell as normal",
    "number",
    precision=0,
    category="config",
    icon="mdi:check-decagram-outline",
    source="accepted_cells",
    item=0,
    bounds=(1, 32),
)
FORGET_ACCEPTED = Entity(
    "forget_accepted_cells",
    "Forget accepted cells",
    "button",
    category="config",
    icon="mdi:undo",
    source="accepted_cells",
)

ACCEPTANCE = {row.key: row for row in (ACCEPT_CELL, FORGET_ACCEPTED)}


def has_outliers(state: AnyState) -> bool:
    """Other packs have no use for these rows."""
    return bool(state.get("weak_cells") or state.get("accepted_cells"))
