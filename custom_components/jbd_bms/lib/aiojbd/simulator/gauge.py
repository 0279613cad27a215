"""How a simulated board counts charge."""

import itertools
from collections.abc import Collection

from ..protocol.settings import CURVE, Values


class Gauge:
    """In ampere-hours. It knows only what the board can: current, voltage and its own trips."""

    def __init__(self, capacity: float, soc: float) -> None:
        self.full = capacity
        self.remaining = capacity * soc / 100
        self.cycles = 0
        self._discharged = 0.0
        self._was_full = False
        self._since_empty: float | None = None

    @property
    def soc(self) -> float:
        return 100 * self.remaining / self.full

    def set_soc(self, soc: float) -> None:
        """A cycle with such a jump in it teaches no capacity."""
        self.remaining, self._was_full, self._since_empty = self.full * soc / 100, False, None

    def count(self, amp_hours: float, cycle_capacity: float) -> None:
        self.remaining = min(max(self.remaining + amp_hours, 0), self.full)
        if self._since_empty is not None:
            self._since_empty += amp_hours
        self._discharged -= min(amp_hours, 0)
        if self._discharged >= cycle_capacity > 0:
            self._discharged -= cycle_capacity
            self.cycles += 1

    def note_trips(self, names: Collection[str]) -> None:
        """Full, empty and full again teaches the capacity."""
        if any(name.endswith("_overvoltage") for name in names):
            if self._since_empty is not None and self._since_empty > self.full / 4:
                self.full = min(self._since_empty, 655)
            self.remaining, self._was_full, self._since_empty = self.full, True, None
        elif any(name.endswith("_undervoltage") for name in names):
            self.remaining, self._since_empty = 0, 0.0 if self._was_full else None

    def estimate(self, cell_voltage: float, limits: Values) -> None:
        """From the stored voltage curve, which on LiFePO4 can be far off."""
        points = [(0, limits["empty_cell_voltage"]), *((soc, limits[f"cell_voltage_at_{soc}"]) for soc in CURVE)]
        soc = 0.0 if cell_voltage <= points[0][1] else 100.0
        for (left, low), (right, high) in itertools.pairwise(points):
            if low < cell_voltage <= high:
                soc = left + (right - left) * (cell_voltage - low) / (high - low)
        self.remaining = self.full * soc / 100
