"""When the standing rules call for a hold on charging. They only decide; `HoldKeeper` writes."""

import logging
from collections import deque
from collections.abc import Collection

from .battery import Battery
from .chemistry import LIFEPO4, Chemistry
from .cold import ColdWatch
from .options import Care
from .record import CareRecord

_LOGGER = logging.getLogger(__name__)

COLD, SOC = HOLDS = ("cold", "soc")
"""The first has precedence where one is shown. The names are stored."""
WARMER_BY, LOWER_BY = 3.0, 5.0
_FIRST_PATIENCE, _REMEMBERED_FOR = 30.0, 3600.0
_SAG_PER_RATE = 0.1
"""Volts by which a load of 1 C may lower a cell without it counting as low."""


class _Patience:
    """A hold starts at once and ends late. Each release doubles the next wait, so an hour has six at most."""

    def __init__(self) -> None:
        self._since: float | None = None
        self._releases = deque[float]()

    def interrupt(self) -> None:
        self._since = None

    def has_waited(self, may_end: bool, now: float) -> bool:
        while self._releases and now - self._releases[0] > _REMEMBERED_FOR:
            self._releases.popleft()
        if not may_end or self._since is None:
            self._since = now if may_end else None
            return False
        if now - self._since < _FIRST_PATIENCE * 2 ** len(self._releases):
            return False
        self._since = None
        self._releases.append(now)
        return True


class Rules:
    def __init__(self, care: Care, record: CareRecord) -> None:
        self._max_soc, self._record = care.max_soc, record
        self._cold = None if care.min_temperature is None else ColdWatch(care.min_temperature, WARMER_BY)
        self._is_at_max_soc = False
        self._patience = {hold: _Patience() for hold in HOLDS}
        self._complaint: str | None = None

    @property
    def holds(self) -> tuple[str, ...]:
        is_cold = bool(self._cold and self._cold.is_cold)
        return (COLD,) * is_cold + (SOC,) * self._is_at_max_soc

    def adopt(self, holds: Collection[str]) -> None:
        """Those of an earlier run go on until they would have ended, unless their rule is gone."""
        if COLD in holds and self._cold and not self._cold.is_cold:
            self._cold.is_cold, self._cold.excused = True, self._record.excused
        self._is_at_max_soc |= SOC in holds and self._max_soc is not None

    def interrupt(self) -> None:
        for patience in self._patience.values():
            patience.interrupt()

    def observe(self, name: str, battery: Battery, chemistry: Chemistry | None, now: float) -> None:
        """`name` is for the log."""
        if self._cold:
            self._watch_cold(name, self._cold, battery, now)
        if self._max_soc is not None:
            self._watch_soc(name, self._max_soc, battery, chemistry, now)

    def _watch_cold(self, name: str, cold: ColdWatch, battery: Battery, now: float) -> None:
        probes = battery.probes
        if self._patience[COLD].has_waited(cold.observe(probes), now):
            cold.end()
        self._record.note_excused(cold.excused)
        complaint = None
        if cold.awaited:
            complaint = "the cold hold goes on, as a probe or pack that was cold cannot be read"
        elif all(celsius is None for celsius in probes.values()):
            complaint = "no temperature probe can be read, so min_temperature cannot stop charging"
        if complaint and complaint != self._complaint:
            self._complaint = complaint
            _LOGGER.warning("%s: %s", name, complaint)

    def _watch_soc(self, name: str, max_soc: float, battery: Battery, chemistry: Chemistry | None, now: float) -> None:
        soc, record = battery.soc, self._record
        is_held = (self._is_at_max_soc or (soc is not None and soc >= max_soc)) and not record.is_full_charge_due
        has_sunk = is_held and soc is not None and soc <= max_soc - LOWER_BY
        if is_held and not has_sunk and is_running_low(battery, chemistry):
            _LOGGER.warning("%s: a cell is low although the SOC is not, so the battery is charged fully once", name)
            record.want_full_charge()  # or the hold would return as soon as the cell has recovered a little
            is_held = False
        self._is_at_max_soc = is_held and not self._patience[SOC].has_waited(has_sunk, now)
        if not self._is_at_max_soc:
            self._patience[SOC].interrupt()


def is_running_low(battery: Battery, chemistry: Chemistry | None) -> bool:
    low = (chemistry or LIFEPO4).low + _SAG_PER_RATE * min(battery.rate, 0)
    return battery.has_tripped("_undervoltage") or bool(battery.cells and battery.cells.lowest <= low)
