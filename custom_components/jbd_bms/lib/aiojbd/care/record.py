"""What the rules keep over a restart, besides their holds."""

import time

from ..insights.persistence import Record, stored_number
from ..storage import Stored


class CareRecord(Record):
    is_urgent = True

    def __init__(self) -> None:
        super().__init__()
        self.is_full_charge_due = self.has_li_ion_cells = False
        self.excused: frozenset[str] = frozenset()
        """As in `ColdWatch`."""
        self._full_at: float | None = None
        """By the wall clock. Until the first full charge, when the rules began."""
        self._age = 0.0
        self._aged_at: float | None = None

    def seconds_since_full(self, now: float) -> float:
        """Time that the bridge has seen pass counts even if the wall clock stands still or is set back."""
        if self._full_at is None:
            self.note_full(now, ends_wait=False)
        running = 0 if self._aged_at is None else now - self._aged_at
        self._age, self._aged_at = max(self._age + running, time.time() - (self._full_at or 0)), now
        return self._age

    def note_full(self, now: float, *, ends_wait: bool = True) -> None:
        self._full_at, self._age, self._aged_at = time.time(), 0.0, now
        self.is_full_charge_due &= not ends_wait
        self.changed.set()

    def want_full_charge(self) -> None:
        if not self.is_full_charge_due:
            self.is_full_charge_due = True
            self.changed.set()

    def note_li_ion(self) -> None:
        if not self.has_li_ion_cells:
            self.has_li_ion_cells = True
            self.changed.set()

    def note_excused(self, excused: frozenset[str]) -> None:
        if excused != self.excused:
            self.excused = excused
            self.changed.set()

    def dump(self) -> Stored:
        return {
            "full_at": self._full_at and round(self._full_at),
            "is_full_charge_due": self.is_full_charge_due,
            "excused_probes": sorted(self.excused),
            "has_li_ion_cells": self.has_li_ion_cells,
        }

    def restore(self, stored: Stored) -> None:
        full_at = None if stored["full_at"] is None else stored_number(stored["full_at"])
        is_due, excused = stored["is_full_charge_due"], stored["excused_probes"]
        if not (isinstance(is_due, bool) and isinstance(excused, list) and all(isinstance(e, str) for e in excused)):
            raise TypeError("a value is of the wrong kind")
        self.has_li_ion_cells = stored["has_li_ion_cells"] is True
        self._full_at, self.is_full_charge_due, self.excused = full_at, is_due, frozenset(excused)
