"""Keeping one pack's charge MOS as the rules want it: its own rules, and those of its banks."""

import asyncio
import logging
import math
from collections import deque
from collections.abc import Callable, Collection

from ..control.commands import Commands
from ..control.hold import OWNER
from ..control.standing import RuleNeed, hold_of, holder_for, rule_need, source_of
from ..errors import JbdError
from ..util.phrases import Phrase, join, text_of

_LOGGER = logging.getLogger(__name__)

OWN = ""
"""The source of a pack's own rules. That of a bank's is the bank's id."""
_BANK_ARRIVES_WITHIN = 60.0
"""Seconds for which the hold of an absent bank stays. Home Assistant may load the bank after its packs."""
_FIRST_PAUSE, _LONGEST_PAUSE, _REMEMBERED_FOR = 5.0, 300.0, 1800.0
_NOT_HELD = Phrase("rule_not_held", "A rule could not stop charging, and will try again.")
_NOT_RELEASED = Phrase("rule_not_released", "A rule could not allow charging again, and will keep trying.")
_WAITS = (
    "a rule waits, as the board does not show whether {mos} is switched off and a write could change that. "
    "Use the {switch} switch once to settle it."
)


class HoldKeeper:
    """`on_notice` hears `refused` or `warning`, and a sentence. `on_need` is called when a write may be due."""

    def __init__(
        self, commands: Commands, on_notice: Callable[[str, str], None], on_need: Callable[[], None], *, is_ruled: bool
    ) -> None:
        self._commands, self._switches = commands, commands.switches
        self._on_notice, self._on_need = on_notice, on_need
        self._sources: list[str] = []
        self._absent_since: dict[str, float] = {}
        self._repeats, self._written_at = deque[float](), -math.inf
        self._written: RuleNeed | None = None
        self._complaint: str | None = None
        if is_ruled:
            self.attach(OWN)

    def attach(self, source: str) -> None:
        """Its holds stand until it asks for others."""
        self._sources.append(source)
        self._switches.is_ruled = True

    def detach(self, source: str) -> None:
        self._sources.remove(source)
        self._switches.is_ruled = bool(self._sources)

    def standing(self, source: str) -> list[str]:
        return [hold_of(each) for each in self._switches.holds.standing if each != OWNER and source_of(each) == source]

    def ask(self, source: str, holds: Collection[str]) -> None:
        """These are all the holds that this source wants now."""
        if set(holds) != set(self.standing(source)):
            others = {each for each in self._switches.holds.standing if each == OWNER or source_of(each) != source}
            self._switches.stand(frozenset(others | {holder_for(hold, source) for hold in holds}))
            self._on_need()

    @property
    def is_idle(self) -> bool:
        holds = self._switches.holds
        return not self._sources or not (holds.standing or holds.mos["charge"].rule_holders)

    async def enforce(self, *, can_switch: bool, is_harmed: bool) -> None:
        """After a poll. `is_harmed` says that the battery suffers if the write waits."""
        now = asyncio.get_running_loop().time()
        self._drop_absent_banks(now)
        self._switches.stand(self._switches.holds.standing)
        need = rule_need(self._switches.holds, now, is_harmed=is_harmed)
        if need is RuleNeed.NOTHING:
            self._complaint = None
        elif not can_switch:
            self._complain(
                "a rule's hold stays, as control is off. Turn control on, or switch charging on from the command line."
                if need is RuleNeed.RELEASE
                else "a rule cannot stop charging, as this pack has no switches. Only advised limits can follow it."
            )
        elif need is RuleNeed.CHARGE_UNCLEAR:
            self._complain(_WAITS.format(mos="charging", switch="charge"))
        elif need is RuleNeed.DISCHARGE_UNCLEAR:
            self._complain(_WAITS.format(mos="discharging", switch="discharge"))
        elif self._is_due(need, now):
            await self._write(need, is_harmed=is_harmed)

    def _drop_absent_banks(self, now: float) -> None:
        """Only a pack that was told its rules knows that there are no others."""
        holders = self._switches.holds.standing - {OWNER} if OWN in self._sources else ()
        absent = set(map(source_of, holders)).difference(self._sources)
        self._absent_since = {source: self._absent_since.get(source, now) for source in absent}
        for source, since in self._absent_since.items():
            if now - since >= _BANK_ARRIVES_WITHIN:
                self.ask(source, ())

    def _is_due(self, need: RuleNeed, now: float) -> bool:
        """The same write is repeated ever more slowly, for a board that ignores it or a program that undoes it."""
        while self._repeats and now - self._repeats[0] > _REMEMBERED_FOR:
            self._repeats.popleft()
        if need is self._written:
            if now - self._written_at < min(_FIRST_PAUSE * 2 ** len(self._repeats), _LONGEST_PAUSE):
                return False
            self._repeats.append(now)
        self._written, self._written_at = need, now
        return True

    async def _write(self, need: RuleNeed, *, is_harmed: bool) -> None:
        holds = self._switches.holds
        holders = holds.standing - {OWNER} or holds.mos["charge"].rule_holders
        origin = " and ".join(map(_origin_of, sorted(holders)))
        try:
            if warning := await self._commands.follow_rules(origin, is_harmed=is_harmed):
                self._on_notice("warning", warning)
        except JbdError as error:
            failure = join([_NOT_HELD() if need is RuleNeed.HOLD else _NOT_RELEASED(), text_of(error)])
            if failure != self._complaint:
                self._complaint = failure
                self._on_notice("refused", failure)

    def _complain(self, text: str) -> None:
        if text != self._complaint:
            self._complaint = text
            _LOGGER.warning("%s: %s", self._commands.name, text)


def _origin_of(holder: str) -> str:
    rule = "the cold rule" if hold_of(holder) == "cold" else "the SOC rule"
    return f"{rule} of the bank" if source_of(holder) else rule
