"""A heating film. No datasheet gives its thresholds or its power, so these are the simulator's own."""

from dataclasses import dataclass

DEGREES_PER_SECOND = 1 / 60


@dataclass
class Heater:
    """It runs while cold keeps a charger out, and as command 0xFC orders."""

    is_on: bool = False
    order: bytes = bytes([2, 0, 0, 10, 15])
    """Mode, hours, minutes, and the °C to start below and to stop at."""
    ordered_from: float | None = None

    def take_order(self, order: bytes, now: float) -> None:
        self.order = order
        self.ordered_from = now + 3600 * order[1] + 60 * order[2] if order[0] == 1 else None

    def regulate(self, coldest: float, now: float, *, charger_waits: bool) -> None:
        start, stop = (int.from_bytes(self.order[at : at + 1], signed=True) for at in (3, 4))
        is_ordered = self.ordered_from is not None and now >= self.ordered_from
        self.is_on = charger_waits or (is_ordered and coldest < (stop if self.is_on else start))
