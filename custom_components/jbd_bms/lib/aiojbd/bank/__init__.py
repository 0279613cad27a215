"""Packs in parallel or in series, shown as one battery."""

import asyncio
import math
from collections.abc import Iterable
from typing import Final

from ..care.options import Advice, Care
from ..catalogue import Features, entities_for
from ..catalogue.care import CHARGE_FULLY
from ..catalogue.controls import check_command
from ..catalogue.device import Device
from ..dialects.sample import Identity
from ..errors import InvalidInputError, JbdError
from ..insights import Insights
from ..insights.problems import problems_of
from ..pack import Pack
from ..state import AnyState, LinkState, State
from . import wording
from .care import BankCare
from .commands import BankCommandError, switch_all
from .members import Members
from .parallel import Parallel
from .readings import Online, Wiring, summary_of, without_totals
from .series import Series
from .settling import Settling
from .switches import switches_of

__all__ = ["WIRINGS", "Bank", "BankCommandError"]

_WIRINGS: Final[dict[str, type[Wiring]]] = {"parallel": Parallel, "series": Series}
WIRINGS: Final = tuple(_WIRINGS)
_FROM_CURRENT = dict.fromkeys(("charging", "time_to_full", "time_to_empty"))


class Bank(Device):
    """It is available while any of its packs is, and uses no reading of the others."""

    def __init__(
        self,
        name: str,
        packs: Iterable[Pack] = (),
        *,
        wiring: str = "parallel",
        care: Care | None = None,
        advice: Advice | None = None,
    ) -> None:
        if not isinstance(name, str):
            raise InvalidInputError(wording.NAME_FIRST)
        if wiring not in WIRINGS:
            raise InvalidInputError(wording.NO_SUCH_WIRING.format(wiring=wiring))
        super().__init__(name, Insights())
        self.wiring: Final = wiring
        self._wiring = _WIRINGS[wiring]()
        self._care = BankCare(care, advice, is_series=not self._wiring.has_switches)
        if self._care.carer.is_active:
            self.insights.records["care"] = self._care.carer.record
        self._members, self._settling = Members(self._update, self.events), Settling(self._update)
        self._features = Features()
        self._counted: object = None
        self._newest_at = -math.inf
        """The insights' clock. It moves only with a reading, so a pack that falls silent adds no energy."""
        self._has_started = self._is_closed = False
        for pack in packs:
            self._members.add(pack)
        self._update(is_news=True)

    @property
    def packs(self) -> tuple[Pack, ...]:
        """Without the reserved places."""
        return tuple(member.pack for member in self._members if member.pack)

    @property
    def identity(self) -> Identity:
        return Identity(protocol="bank", model="Bank")

    @property
    def link_state(self) -> LinkState:
        return {"wiring": self.wiring, "members": tuple(member.id for member in self._members)}

    async def command(self, key: str, value: object, *, origin: str = "a program") -> str | None:
        """Switch `charge` or `discharge` on every pack, or press `charge_fully`. Returns their warnings, if any.

        Raises `InvalidInputError`, or `BankCommandError` unless every pack has followed.
        """
        is_button, warning = key == CHARGE_FULLY.key and self._care.carer.charges_fully, None
        try:
            if not (self._wiring.has_switches or is_button):
                raise InvalidInputError(wording.SERIES_HAS_NO_SWITCHES())
            if self._is_closed:
                raise BankCommandError(wording.CLOSED())
            if is_button:
                check_command(key, value)
                self._care.carer.charge_fully()
                self._update()
            else:
                through = wording.ORIGIN.format(origin=origin, bank=self.name)
                warning = await switch_all(tuple(self._members), key, value, through)
        except JbdError as error:
            self.command_log.failed(key, origin, error)
            raise
        self.command_log.done(key, value, origin)
        return warning

    def add(self, pack: Pack) -> None:
        """It takes the place that is reserved for its id, or else the last. Adding a member again changes nothing."""
        if self._is_closed or not self._members.add(pack):
            return
        self._care.follow(self.id, self.packs)
        if pack.state or pack.error:
            self._update(is_news=True)
        else:  # one that is still to be asked is not announced as offline
            self._show(self.state, self._features)

    def reserve(self, pack_id: str, name: str, *, is_expected: bool = True) -> None:
        """Keep a place for a member that has no `Pack` just now. It counts as offline. If expected, the sums wait."""
        self._members.reserve(pack_id, name, is_expected)
        self._update(is_news=True)

    def remove(self, pack: Pack) -> None:
        if not self._members.remove(pack):
            raise InvalidInputError(wording.NOT_A_MEMBER.format(bank=self.name))
        self._update(is_news=True)

    def close(self) -> None:
        """Stop following the packs, for good. The bank is then unavailable."""
        self._is_closed = True
        self._members.stop_following()
        self._settling.stop()
        self._update()

    def _update(self, *, is_news: bool = False) -> None:
        try:
            self._care.follow(self.id, () if self._is_closed else self.packs)
            state = None if self._is_closed else self._work_out()
        except Exception as error:  # noqa: BLE001 - the last sums must not stand as current
            self._bugs.note(error, "the bank is unavailable after an unexpected error")
            state = None
        if state is None:
            self.insights.interrupt()
            self._care.carer.interrupt()
        if state or self.available or is_news:
            self._show(state, self._features)

    def _work_out(self) -> State | None:
        members, now = tuple(self._members), self._now()
        online = {pack: pack.state for pack in self.packs if pack.state}
        is_settled = self._settling.observe(members, now)
        if not online or self._is_starting(online, now):
            return None
        self._has_started = True
        self.read_at = min(pack.read_at for pack in online)
        self._newest_at = max(self._newest_at, *(pack.read_at for pack in online))
        self.insights.interval = max(pack.insights.interval for pack in online)
        offline = tuple(member.name for member in members if not member.state)
        state = summary_of(online) | self._wiring.combine(self.name, online, now, is_whole=not offline)
        state |= {"packs_online": len(online), "packs_total": len(members), "offline_packs": offline}
        if self._wiring.has_switches and (switches := switches_of(members, self._features.controls)):
            self._features = self._features._replace(controls=("charge", "discharge"))
            state |= switches
        state |= problems_of(state, *(why for each in online.values() for why in each.get("problem_reasons", ())))
        has_totals = not offline or (is_settled and self._wiring.works_in_part)
        if of_care := self._care.observe(self.name, members, state.get("soc") if has_totals else None, self._newest_at):
            self._features = self._features._replace(care=self._care.offered)
            state |= of_care
        if (counted := (tuple(online), has_totals)) != self._counted:
            self._counted = counted
            self._count_afresh(state, online)
        if has_totals:
            return state | self._observe(state, self._wiring.in_use(state, online))
        return without_totals(state, self._wiring.totals) | self._observe(state, {})

    def _is_starting(self, online: Online, now: float) -> bool:
        """Packs that are still to be heard of are not called offline, unless a protection would have to wait."""
        if self.available or any(state.get("protections") for state in online.values()):
            return False
        return any(
            member.is_unasked or (not (self._has_started or member.pack) and self._settling.awaits(member, now))
            for member in self._members
        )

    def _count_afresh(self, state: State, online: Online) -> None:
        """Other packs count from now on. The energy goes on, and the time left starts again."""
        self._observe(state, {})
        self.insights.interrupt()
        # A front drops the entities that it does not find, so those of withheld values have to be there.
        fields: AnyState = {**state, **(_FROM_CURRENT if "current" in state else {})}
        if any("charge_enabled" in each for each in online.values()):  # for the events of their switches
            fields = {"charge_enabled": None, **fields}
        self.entities = self.entities | {row.key: row for row in entities_for(fields, self._features)}

    def _observe(self, state: State, in_use: State) -> State:
        """The energy counts what the online packs deliver, even while that is not shown as the bank's power."""
        seen = in_use | {"packs_total": state["packs_total"]}
        if "power" in state:
            seen["power"] = state["power"]
        return self.insights.observe(seen, self._newest_at)

    def _now(self) -> float:
        try:
            return asyncio.get_running_loop().time()
        except RuntimeError:  # the loop that read the packs has ended, or is still to start
            return max([0.0, *(pack.read_at for pack in self.packs)])
