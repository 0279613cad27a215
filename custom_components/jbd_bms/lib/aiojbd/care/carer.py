"""The rules and the advice of one pack or bank."""

import logging
from collections.abc import Collection

from ..state import State
from .advisor import Advisor
from .battery import Battery
from .chemistry import Chemistry, ChemistryFinder
from .options import Advice, Care
from .record import CareRecord
from .rules import Rules
from .stages import FLOAT, Stages

_LOGGER = logging.getLogger(__name__)

_LONGEST_RISE = 30.0
"""Seconds of rising that one reading is good for, however long the interval."""


class Carer:
    """Call `judge` with each reading, act on `holds`, and then call `advise`."""

    def __init__(self, care: Care | None, advice: Advice | None) -> None:
        self.care, self.record = care or Care(), CareRecord()
        self.has_advice = advice is not None
        self.is_active = self.has_advice or self.care.may_hold
        self.charges_fully = self.has_advice or self.care.max_soc is not None
        """Whether there is anything that would keep it from a full charge."""
        self.chemistry: Chemistry | None = None
        self._rules, self._stages = Rules(self.care, self.record), Stages()
        self._advisor = advice and Advisor(advice)
        self._finder = ChemistryFinder(advice.chemistry if advice else "auto", self.record)
        self._judged_at: float | None = None
        self._seconds = 0.0

    @property
    def holds(self) -> tuple[str, ...]:
        return self._rules.holds

    def charge_fully(self) -> None:
        self.record.want_full_charge()
        self._stages.restart()

    def interrupt(self) -> None:
        """Nothing is known of the time until the next reading."""
        self._judged_at = None
        self._rules.interrupt()
        self._finder.interrupt()
        if self._advisor:
            self._advisor.interrupt()

    def judge(self, name: str, battery: Battery, standing: Collection[str], now: float) -> None:
        """`standing` are the holds that the packs have on record for these rules. `name` is for the log."""
        self._seconds, self._judged_at = 0.0 if self._judged_at is None else now - self._judged_at, now
        self._finder.observe(battery)
        if (chemistry := self._finder.likely) is not self.chemistry:
            self.chemistry = chemistry
            self._stages.restart()
            if chemistry and self.charges_fully:
                _LOGGER.info("%s: the cells are cared for as %s", name, chemistry.name)
        if self.charges_fully:
            self._follow_charge(name, battery, now)
        self._rules.adopt(standing)
        self._rules.observe(name, battery, chemistry, now)

    def advise(self, battery: Battery, now: float) -> State:
        found: State = {"full_charge_due": self.record.is_full_charge_due} if self.charges_fully else {}
        if self._advisor:
            hold, seconds = next(iter(self.holds), None), min(self._seconds, _LONGEST_RISE)
            found |= self._advisor.advise(battery, self._finder.sure, self._stages.stage, hold, now, seconds)
        self._seconds = 0.0
        return found

    def _follow_charge(self, name: str, battery: Battery, now: float) -> None:
        record, period = self.record, self.care.full_charge_every
        if period and record.seconds_since_full(now) >= period and not record.is_full_charge_due:
            _LOGGER.info("%s: a full charge is due", name)
            record.want_full_charge()
        if record.is_full_charge_due and self._stages.stage == FLOAT:
            self._stages.restart()
        if not self.chemistry:
            return
        is_throttled = self._advisor.is_throttling if self._advisor else battery.able_to("charge") is None
        if self._stages.observe(battery, self.chemistry, self._seconds, is_throttled=is_throttled):
            _LOGGER.info("%s is fully charged", name)
            record.note_full(now)
