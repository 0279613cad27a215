"""A pack's rules and advice, and the holds that its banks ask of it."""

from collections.abc import Callable

from ..care.battery import Battery, Part
from ..care.carer import Carer
from ..care.keeper import OWN, HoldKeeper
from ..care.options import Advice, Care, check_options
from ..care.rules import COLD, is_running_low
from ..catalogue.care import offered_care
from ..catalogue.events import Events, command_event
from ..control.commands import Commands
from ..control.hold import OWNER
from ..control.standing import hold_of, shown_hold
from ..dialects import Dialect
from ..insights import PackInsights
from ..settings.chemistry import clues
from ..state import State, capacity_of, resting_current


class PackCare:
    """`poll_now` is called when a write may be due."""

    def __init__(
        self,
        care: Care | None,
        advice: Advice | None,
        commands: Commands,
        insights: PackInsights,
        events: Events,
        poll_now: Callable[[], None],
    ) -> None:
        check_options(care, advice)
        self.carer = Carer(care, advice)
        self.keeper = HoldKeeper(
            commands,
            lambda kind, text: events.add(command_event(kind, "charge", text)),
            poll_now,
            is_ruled=care is not None,
        )
        self.chemistry_clue: str | None = None
        """From the model's name."""
        self.can_switch = False
        self.ruling_banks = 0
        """How many of its banks have a rule that may hold it."""
        self._commands, self._is_ruled = commands, care is not None
        if self.carer.is_active:
            insights.records["care"] = self.carer.record

    @property
    def offered(self) -> tuple[str, ...]:
        """The keys of its entities."""
        return offered_care(self.carer, shows_hold=self.shows_hold)

    @property
    def shows_hold(self) -> bool:
        return self.carer.care.may_hold or self.ruling_banks > 0

    @property
    def wanted_hold(self) -> str | None:
        """By any rule, whether the board follows or not."""
        return min(map(hold_of, self._commands.switches.holds.standing - {OWNER}), default=None)

    def note_board(self, dialect: Dialect) -> None:
        self.chemistry_clue = next(iter(clues(dialect.identity.model, {})), None)
        self.can_switch = dialect.switching is not None and self._commands.level != "none"

    def part(self, part_id: str, state: State | None, last_state: State | None) -> Part:
        cannot_hold = not self.can_switch or (state and "charge" in state.get("stuck_mos", ()))
        unmet_hold = self.wanted_hold if cannot_hold else None
        return Part(part_id, state, capacity_of(last_state or {}), self.chemistry_clue, unmet_hold)

    def judge(self, state: State, now: float) -> None:
        """Only a poll's reading, as a command may end with an old one."""
        carer = self.carer
        if carer.is_active:
            carer.judge(self._commands.name, self._battery(state | self._hold(now)), self.keeper.standing(OWN), now)
        if self._is_ruled and (carer.is_active or self._commands.switches.holds.standing):
            self.keeper.ask(OWN, carer.holds)

    def shown(self, state: State, now: float) -> State:
        """The state keys that follow from a reading."""
        found = self._hold(now)
        return found | self.carer.advise(self._battery(state | found), now) if self.carer.is_active else found

    async def enforce(self, state: State) -> None:
        """After a poll."""
        if self.keeper.is_idle:
            return
        battery, standing = self._battery(state), self._commands.switches.holds.standing
        if standing:
            is_harmed = COLD in map(hold_of, standing) and battery.current >= resting_current(battery.capacity)
        else:
            is_harmed = is_running_low(battery, self.carer.chemistry)
        await self.keeper.enforce(can_switch=self.can_switch, is_harmed=is_harmed)

    def _hold(self, now: float) -> State:
        holds = self._commands.switches.holds
        return {"charge_hold": shown_hold(holds, now)} if self.shows_hold or holds.mos["charge"].rule_holders else {}

    def _battery(self, state: State) -> Battery:
        return Battery([self.part(OWN, state, state)], state.get("soc"))
