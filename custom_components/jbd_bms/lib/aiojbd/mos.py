"""Which MOS a command holds off.

The board reports whether each MOS conducts, and one bit for "something is locked". It never says
which, and a protection opens a MOS just as a lock does. So the locks are worked out from what was
last commanded or seen, for as long as the readings fit that.
"""

from collections.abc import Collection
from typing import NamedTuple

SWITCHES = ("charge", "discharge")

_SETTLING_TIME = 2.0
_OPENS_ONLY_CHARGE = ("charge_", "cell_overvoltage", "pack_overvoltage")
_OPENS_ONLY_DISCHARGE = ("discharge_", "cell_undervoltage", "pack_undervoltage")


class Locks(NamedTuple):
    charge: bool
    discharge: bool


_NO_LOCKS = Locks(False, False)
_SOME_LOCK = (Locks(True, False), Locks(False, True), Locks(True, True))


class MosReading(NamedTuple):
    charge_mos: bool
    discharge_mos: bool
    current: float
    protections: Collection[str]
    lock_bit: bool

    def evident_locks(self) -> Locks:
        """The MOS that are off with no protection to explain it."""
        return Locks(
            not self.charge_mos and all(name.startswith(_OPENS_ONLY_DISCHARGE) for name in self.protections),
            not self.discharge_mos and all(name.startswith(_OPENS_ONLY_CHARGE) for name in self.protections),
        )

    def fits(self, locks: Locks) -> bool:
        evident = self.evident_locks()
        if not self.lock_bit:
            return locks == evident
        # A locked MOS is switched on while current flows the other way, to spare its body diode.
        charge_fits = not self.charge_mos or self.current < 0 if locks.charge else not evident.charge
        discharge_fits = not self.discharge_mos or self.current > 0 if locks.discharge else not evident.discharge
        return any(locks) and charge_fits and discharge_fits


class LockTracker:
    """Follows one board's locks from reading to reading."""

    def __init__(self) -> None:
        self.is_in_doubt = False
        """The last reading may have caught a MOS in mid-change, so no command should rest on it."""
        self._possible: list[Locks] = []
        self._shown: list[Locks] = []
        self._misfit_since: float | None = None

    def assume(self, *possible: Locks) -> None:
        """Start again from what was just confirmed; with no argument, from the next reading alone."""
        self._possible = self._shown = list(possible)
        self._misfit_since, self.is_in_doubt = None, False

    def allow(self, locks: Locks) -> None:
        """Before a write, which may take effect even if its acknowledgement is lost."""
        self._possible = [*self._possible, locks]

    def observe(self, reading: MosReading, now: float) -> None:
        evident = reading.evident_locks()
        if not reading.lock_bit:
            self.assume(evident)
            return
        known = [locks for locks in self._possible if reading.fits(locks)]
        fitting = [locks for locks in _SOME_LOCK if reading.fits(locks)]
        if known or any(evident):
            self.assume(*(known or fitting))
            return
        # When the current turns, a locked MOS may conduct a moment longer. Only a lasting misfit counts.
        self._misfit_since = now if self._misfit_since is None else self._misfit_since
        self.is_in_doubt = now - self._misfit_since < _SETTLING_TIME
        if not self.is_in_doubt:
            self._possible = self._shown = fitting or [_NO_LOCKS]
        else:
            self._shown = [locks for locks in self._possible if any(locks)] or fitting

    def enabled(self, switch: str) -> bool | None:
        """None while it is unclear whether that MOS is locked."""
        locked = {getattr(locks, switch) for locks in self._shown}
        return not locked.pop() if len(locked) == 1 else None

    def plan(self, switch: str, on: bool) -> Locks:
        """The locks that set one switch. The other MOS is released only if it is surely not locked."""
        return Locks(*(not on if name == switch else not self.enabled(name) for name in SWITCHES))
