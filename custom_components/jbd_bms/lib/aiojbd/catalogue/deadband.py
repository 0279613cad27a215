"""Holding back jitter, so that idle packs do not fill Home Assistant's database."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from ..state import AnyState
from . import DEFAULT_DEADBANDS, rows

DEFAULT_HEARTBEAT = 60.0

_BANDED = [row for row in (*rows.READINGS, rows.CELL, rows.PROBE) if row.deadband]
_BAND_OF_FIELD = {row.field: row.deadband for row in _BANDED}
_FOLLOWERS = frozenset(row.field for row in _BANDED if row.follows)
_EVENTS = (
    "protections",
    "charge_mos",
    "discharge_mos",
    "charge_enabled",
    "discharge_enabled",
    "charge_doubt",
    "discharge_doubt",
    "charge_hold",
    "stuck_mos",
    "problem_reasons",
    "packs_online",
)
_ROUNDING = 1e-9


class DeadbandFilter:
    """Passes on a value once it is a dead-band away from the one last passed on.

    Values that share a dead-band move together, so the lowest cell is always one of the listed
    cells. The whole exact state passes at every heartbeat, and when a protection or MOS changes.
    """

    band_of_field: ClassVar[dict[str, str | None]] = _BAND_OF_FIELD
    """Which move together."""

    def __init__(self, bands: Mapping[str, float] = DEFAULT_DEADBANDS, heartbeat: float = DEFAULT_HEARTBEAT):
        self._widths = {field: bands.get(band or "", 0.0) for field, band in _BAND_OF_FIELD.items()}
        self._is_off = not any(self._widths.values())
        self._heartbeat = heartbeat
        self._shown: AnyState = {}
        self._exact_at = -math.inf

    def reset(self) -> None:
        self._shown = {}

    def is_urgent(self, state: AnyState) -> bool:
        shown = self._shown
        return state.keys() != shown.keys() or any(state.get(field) != shown.get(field) for field in _EVENTS)

    def apply(self, state: AnyState, now: float) -> AnyState | None:
        """The state to show, or None if that is the one already shown."""
        shown = self._shown
        if now - self._exact_at >= self._heartbeat or (self._is_off and state != shown) or self.is_urgent(state):
            self._shown, self._exact_at = state, now
            return state
        changed = [field for field, value in state.items() if value != shown[field]]
        moved = {self.band_of_field.get(field) for field in changed if self._has_moved(field, state[field])}
        if not moved:
            return None
        moved.add(None)
        self._shown = {**shown, **{f: state[f] for f in changed if self.band_of_field.get(f) in moved}}
        return self._shown

    def _has_moved(self, field: str, value: Any) -> bool:
        width, old = self._widths.get(field, 0.0), self._shown[field]
        if not width:
            return True
        if field in _FOLLOWERS:
            return False
        if isinstance(value, tuple):
            return len(value) != len(old) or any(
                _is_apart(now, before, width) for now, before in zip(value, old, strict=True)
            )
        return _is_apart(value, old, width)


def _is_apart(value: float | None, old: float | None, width: float) -> bool:
    if value is None or old is None or value == 0:  # a current that stops shows at once
        return value != old
    return abs(value - old) >= width - _ROUNDING
