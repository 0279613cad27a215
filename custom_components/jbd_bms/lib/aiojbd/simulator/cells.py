"""A LiFePO4 cell: a voltage curve behind a resistance."""

from bisect import bisect_right
from dataclasses import dataclass

# State of charge and resting voltage: flat in the middle, steep at both ends.
_CURVE = (
    (-0.02, 1.80),
    (0.00, 2.50),
    (0.02, 2.85),
    (0.05, 3.08),
    (0.10, 3.20),
    (0.20, 3.25),
    (0.40, 3.29),
    (0.60, 3.30),
    (0.70, 3.32),
    (0.90, 3.34),
    (0.97, 3.37),
    (0.99, 3.45),
    (1.00, 3.60),
    (1.02, 4.10),
)
_FRACTIONS = [fraction for fraction, _ in _CURVE]


def resting_voltage(fraction: float) -> float:
    index = min(max(bisect_right(_FRACTIONS, fraction), 1), len(_CURVE) - 1)
    (left, low), (right, high) = _CURVE[index - 1], _CURVE[index]
    return max(0.0, low + (high - low) * (fraction - left) / (right - left))


@dataclass
class Cell:
    capacity: float
    """Ampere-hours, as is `charge`."""
    charge: float
    resistance: float
    """Ohms."""

    def voltage(self, current: float = 0.0) -> float:
        return max(0.0, resting_voltage(self.charge / self.capacity) + current * self.resistance)
