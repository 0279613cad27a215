"""A bank's rules and advice. They judge the whole bank, and hold all its packs together.

One pack held alone would leave its share of the current to the others, and drift away from their voltage.
"""

import logging
from collections.abc import Sequence

from ..care.battery import Battery, Part
from ..care.carer import Carer
from ..care.options import Advice, Care, check_options
from ..catalogue.care import offered_care
from ..pack import Pack
from ..state import State
from .members import Member

_LOGGER = logging.getLogger(__name__)


class BankCare:
    def __init__(self, care: Care | None, advice: Advice | None, *, is_series: bool) -> None:
        check_options(care, advice)
        self.carer = Carer(care, advice)
        self._is_series, self._is_ruled = is_series, care is not None
        self._may_hold = self.carer.care.may_hold and not is_series
        self._shows_hold = self._may_hold
        self._attached: dict[Pack, str] = {}
        """With the id under which the bank holds it."""
        self._was_due = self._has_warned = False

    @property
    def offered(self) -> tuple[str, ...]:
        """The keys of its entities."""
        return offered_care(self.carer, shows_hold=self._shows_hold)

    def follow(self, bank_id: str, packs: Sequence[Pack]) -> None:
        """A pack that leaves keeps its hold for a minute, since the bank may only be reloading."""
        wanted = dict.fromkeys(packs, bank_id) if self._is_ruled else {}
        if wanted == self._attached:
            return
        for pack, source in self._attached.items():
            keeper = pack.care.keeper
            if pack in wanted and source != bank_id:  # a front sets the id only after it has made the bank
                keeper.ask(bank_id, {*keeper.standing(bank_id), *keeper.standing(source)})
                keeper.ask(source, ())
            keeper.detach(source)
            pack.care.ruling_banks -= self._may_hold
        for pack, source in wanted.items():
            pack.care.keeper.attach(source)
            pack.care.ruling_banks += self._may_hold
        self._attached = wanted

    def observe(self, name: str, members: Sequence[Member], soc: float | None, now: float) -> State:
        """The state keys that follow. At least one member is online."""
        carer, found = self.carer, self._hold_of(members)
        if carer.is_active:
            battery = Battery([_part_of(member) for member in members], soc, is_series=self._is_series)
            standing = {hold for pack, source in self._attached.items() for hold in pack.care.keeper.standing(source)}
            carer.judge(name, battery, standing, now)
            self._pass_on_full_charge(members)
            found |= carer.advise(battery, now)
        if carer.holds and self._is_series and not (carer.has_advice or self._has_warned):
            self._has_warned = True
            _LOGGER.warning("%s: a rule cannot stop charging, as a bank in series has no switches", name)
        for pack, source in self._attached.items():
            pack.care.keeper.ask(source, carer.holds if self._may_hold else ())
        return found

    def _hold_of(self, members: Sequence[Member]) -> State:
        self._shows_hold |= any(member.pack.care.shows_hold for member in members if member.pack)
        holds = [hold for member in members if member.state and (hold := member.state.get("charge_hold"))]
        if any(map(_charges_against_a_rule, members)):
            return {"charge_hold": None}
        return {"charge_hold": min(holds, default=None)} if holds or self._shows_hold else {}

    def _pass_on_full_charge(self, members: Sequence[Member]) -> None:
        """Or a pack's own SOC rule would keep the bank from it."""
        is_due = self.carer.record.is_full_charge_due
        for member in members if is_due and not self._was_due else ():
            if member.pack and member.pack.care.carer.charges_fully:
                member.pack.care.carer.charge_fully()
        self._was_due = is_due


def _charges_against_a_rule(member: Member) -> bool:
    pack, state = member.pack, member.state
    return bool(pack and state and pack.care.wanted_hold and state.get("charging") and not state.get("charge_hold"))


def _part_of(member: Member) -> Part:
    pack = member.pack
    return pack.care.part(member.id, pack.state, pack.last_state) if pack else Part(member.id, None)
