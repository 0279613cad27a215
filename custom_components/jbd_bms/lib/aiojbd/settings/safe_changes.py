"""The changes that would mend what an audit finds."""

from collections.abc import Iterator

from ..dialects.settings import Snapshot
from .audit import safe_values
from .cures import RefusedChangeError
from .plan import Plan, plan_change


def safe_changes(board: Snapshot) -> Iterator[tuple[str, Plan]]:
    """By risky setting, with any release that has to move along. None of them would cut the power at once."""
    for name, value in safe_values(board).items():
        if name in board.writable and (plan := _plan(board, name, value)) and not plan.trips:
            yield name, plan


def _plan(board: Snapshot, name: str, value: float) -> Plan | None:
    try:
        return plan_change(board, {name: value})
    except RefusedChangeError as refusal:
        return next((plan_change(board, cure.values) for cure in refusal.cures if cure.chemistry is None), None)
