"""The changes that would mend what an audit finds."""

from collections.abc import Iterator

from ..dialects.settings import Snapshot
from .audit import audit
from .cures import RefusedChangeError
from .plan import Plan, plan_change


def safe_changes(board: Snapshot) -> Iterator[tuple[str, Plan]]:
    """By risky setting, with any release that has to move along. None of them would cut the power at once."""
    for finding in audit(board):
        if finding.safe_value is not None and finding.setting and finding.setting in board.writable:
            plan = _plan(board, finding.setting, finding.safe_value)
            if plan and not plan.trips:
                yield finding.setting, plan


def _plan(board: Snapshot, name: str, value: float) -> Plan | None:
    try:
        return plan_change(board, {name: value})
    except RefusedChangeError as refusal:
        return next((plan_change(board, cure.values) for cure in refusal.cures if cure.chemistry is None), None)
