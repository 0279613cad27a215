"""What follows from a series of readings: energy, time left, cell health and trips."""

from ..dialects.sample import Identity
from ..state import State, capacity_of, resting_current
from .balance import BalanceJudge
from .board_marks import marks_of
from .energy import EnergyMeter
from .last_settings import LastSettings
from .persistence import Record
from .resistance import ResistanceEstimator
from .runtime import RuntimeEstimator
from .stored_energy import StoredEnergy
from .trips import TripRecorder

_GAP_ALLOWANCE = 30.0
"""Seconds by which readings may be later than their interval, as on a busy rack, before that is a gap."""


class Insights:
    """Of a bank, which has no cells of its own."""

    def __init__(self) -> None:
        self.interval = 2.0
        self.energy = EnergyMeter()
        self.records: dict[str, Record] = {"energy": self.energy}
        """What is worth keeping over a restart."""
        self._runtime = RuntimeEstimator()
        self._observed_at: float | None = None
        self._is_charging = False

    def observe(self, state: State, now: float) -> State:
        """Take a fresh reading at a monotonic time, and return the state keys that follow."""
        seconds = None if self._observed_at is None else now - self._observed_at
        if seconds is not None and seconds > self.interval + _GAP_ALLOWANCE:
            seconds = None
        self._observed_at = now
        return self._follow(state, now, seconds)

    def interrupt(self) -> None:
        """Nothing is known of the time until the next reading."""
        self._observed_at = None

    def _follow(self, state: State, now: float, seconds: float | None) -> State:
        found = self.energy.observe(state, seconds) | self._runtime.observe(state, seconds)
        if (current := state.get("current")) is not None:
            # It ends at half the current that starts it, or a charge that tails off would flicker.
            threshold = resting_current(capacity_of(state) or 100) / (2 if self._is_charging else 1)
            found["charging"] = self._is_charging = current >= threshold
        return found


class PackInsights(Insights):
    def __init__(self) -> None:
        super().__init__()
        self.trips, self.balance, self.resistance = TripRecorder(), BalanceJudge(), ResistanceEstimator()
        self._stored_energy, self.settings = StoredEnergy(), LastSettings()
        self._board: object = None
        self.records |= {
            "trips": self.trips,
            "resistance": self.resistance,
            "balance": self.balance,
            "settings": self.settings,
        }

    def note_board(self, identity: Identity, state: State) -> None:
        """Before a reading is observed. Another battery may have been connected since the last."""
        seen = (identity, state.get("nominal_capacity"), len(state.get("cell_voltages", ())))
        if seen != self._board:
            self._board, marks = seen, marks_of(identity, state)
            self.trips.note_marks(marks)
            self.settings.note_marks(marks)

    def interrupt(self) -> None:
        super().interrupt()
        self.trips.interrupt()

    def observe_status(self, state: State, now: float) -> State:
        """What holds even for a reading whose cells are older than its current."""
        found = self._stored_energy.observe(state, is_li_ion=self.balance.is_li_ion)
        return found | self.trips.observe(state, now) if "protections" in state else found

    def _follow(self, state: State, now: float, seconds: float | None) -> State:
        found = super()._follow(state, now, seconds) | self.observe_status(state, now)
        if "cell_voltages" in state:
            found |= self.resistance.observe(state, now, is_after_gap=seconds is None)
            found |= self.balance.observe(state, now, found["cell_resistances"])
        return found
