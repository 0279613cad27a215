"""One board's two switches: following them from poll to poll, and setting one."""

import asyncio
import logging
from collections.abc import Callable
from typing import NamedTuple

from ..bus import Bus
from ..dialects.switching import CONFIRM_PAUSES, Switching
from ..errors import CommandError, JbdError, LinkError
from ..protocol.mos import Locks, MosReading
from ..state import State
from ..util.phrases import Phrase, join, text_of
from . import wording
from .hold import GUESS, OWNER, Hold
from .holds import OTHER, SWITCHES, Holds
from .log import CommandLog
from .memory import Memory
from .positions import Position
from .queue import TOO_LATE
from .standing import hold_of, with_standing, without_rules

_LOGGER = logging.getLogger(__name__)

_REREAD_PAUSE = 0.5
_TIME_TO_ACKNOWLEDGE = 8.0
_RELEASE_PAUSES = (*CONFIRM_PAUSES, 1.0, 1.0, 1.0)
"""A board may feed the load through a resistor for some seconds before it closes the MOS."""
_NO_LOCK_TO_LOSE = (Position.LOCK_AWAITED, Position.MAYBE_ON, Position.RELEASE_UNSEEN)
_UNCONFIRMED = Phrase(
    "unconfirmed", "The command was sent, but the board did not acknowledge it; see what the switch shows."
)
_NOT_READ_AGAIN = Phrase("not_read_again", "The board acknowledged the command, but could not be read again.")


def _now() -> float:
    return asyncio.get_running_loop().time()


class _Steady(NamedTuple):
    """What holds while polls change nothing, as nearly all do."""

    holds: Holds
    gist: MosReading
    """What matters of the reading."""
    state: State
    until: float


class Switches:
    """`on_lost_lock` hears which switch is on again with no command, and a sentence that says so."""

    def __init__(self, name: str, bus: Bus, log: CommandLog, on_lost_lock: Callable[[str, str], None]) -> None:
        self.holds = Holds()
        self.memory: Memory | None = None
        self.is_ruled = False
        """Whether this program runs the standing rules. If not, nothing but the owner could end their holds."""
        self.name, self._bus, self._log, self._on_lost_lock = name, bus, log, on_lost_lock
        self._stuck: tuple[str, ...] = ()
        self._steady: _Steady | None = None

    def _if_steady(self) -> _Steady | None:
        steady = self._steady
        return steady if steady and steady.holds is self.holds and _now() < steady.until else None

    @property
    def state(self) -> State:
        if steady := self._if_steady():
            return steady.state
        charge = self.holds.mos["charge"]
        return {
            "stuck_mos": self._stuck,
            "charge_enabled": charge.is_only_of_rules or charge.is_on,
            "charge_doubt": None if charge.is_only_of_rules else self._doubt("charge"),
            "discharge_enabled": self.holds.mos["discharge"].is_on,
            "discharge_doubt": self._doubt("discharge"),
        }

    def _doubt(self, name: str) -> str | None:
        hold = self.holds.mos[name]
        if hold.is_on is None:
            return "unclear"
        return "kept_off" if GUESS in hold.holders else None if self.holds.is_certain(name) else "presumed"

    @property
    def is_settling(self) -> bool:
        return not self._if_steady() and any(self.holds.is_settling(name, _now()) for name in SWITCHES)

    def stand(self, standing: frozenset[str]) -> None:
        """These rules want the charge MOS held. Nothing is written."""
        self.holds = with_standing(self.holds, standing)

    async def recall(self) -> None:
        if self.memory and (recalled := await self.memory.recall()):
            self.holds = recalled

    async def remember(self, *, insist: bool = False) -> None:
        if self.memory:
            await self.memory.keep(self.holds, insist=insist)

    async def follow(self, board: Switching) -> None:
        """Take in a poll. What it finds changed may be the work of the command line, which stores what it does."""
        if not (reading := board.mos):
            return
        gist = reading._replace(current=(reading.current > 0) - (reading.current < 0))
        if (steady := self._if_steady()) and steady.gist == gist:
            return
        if self.memory and self._seeing(board).dump() != self.holds.dump():
            await self.recall()
        before, self._steady, until = self.holds, None, self.holds.at_rest_until(_now())
        self.observe(board)
        if self.holds == before and not self.is_settling:
            self._steady = _Steady(self.holds, gist, self.state, until)

    def observe(self, board: Switching) -> list[str]:
        """Take in the board's latest reading. Returns what it shows of lost locks."""
        return self._adopt(self._seeing(board))

    def _seeing(self, board: Switching) -> Holds:
        return self.holds.observe(board.mos, _now()) if board.mos else self.holds

    def _adopt(self, holds: Holds, released: tuple[str, ...] = ()) -> list[str]:
        before, self.holds, lost = self.holds, holds, []
        for name in SWITCHES:
            old, new = before.mos[name], holds.mos[name]
            if old.position is new.position or name in released:
                continue
            if new.is_free and old.is_ours and old.position not in _NO_LOCK_TO_LOSE:
                if text := self._note_lost_lock(name, old):
                    lost.append(text)
                    _LOGGER.warning("%s: %s", self.name, text)
                    self._on_lost_lock(name, text)
            elif not (old.is_ours or new.is_ours) and (old.is_on is False) != (new.is_on is False):
                position = "on" if new.is_on else "off"
                _LOGGER.info("%s: %s was switched %s by another program", self.name, wording.ACTIVITY[name], position)
        stuck = tuple(name for name in SWITCHES if holds.is_stuck(name, _now()))
        for name in set(stuck) - set(self._stuck):
            _LOGGER.warning("%s: the %s MOS is locked, yet conducts. If this lasts it may be welded.", self.name, name)
        self._stuck = stuck
        return lost

    def _note_lost_lock(self, name: str, lost: Hold) -> str | None:
        if not (name == "charge" and self.holds.standing and self.is_ruled):
            return None if lost.is_only_of_rules and not self.holds.standing else wording.lost_lock(name)
        # The rule locks it again anyway, and its later release must not start a charge that the owner had stopped.
        self.holds = self.holds._replace(standing=self.holds.standing | (lost.holders & {OWNER}))
        return wording.LOST_HOLD()

    async def wait_for_the_other(self, board: Switching, name: str, until: float) -> None:
        """A MOS in mid-change would force a guess, which a few seconds may spare."""
        while self.holds.is_settling(OTHER[name], _now()) and _now() < until:
            await asyncio.sleep(_REREAD_PAUSE)
            await board.read_mos()
            self.observe(board)

    async def set(self, board: Switching, name: str, on: bool, send_by: float) -> str | None:
        """The caller holds the turn, and has just observed the board. Returns a warning, if there is one."""
        if name != "charge" or not (self.holds.standing or self.holds.mos[name].rule_holders):
            return await self._switch(board, name, not on, send_by)
        if on and not self.is_ruled:
            was_held = self.holds.mos[name].rule_holders
            guess = await self._switch(board, name, False, send_by, without_rules(self.holds))
            return join([wording.RULE_OVERRIDDEN() if was_held else "", guess or ""]) or None
        holds = self.holds._replace(standing=self.holds.standing - {OWNER})
        if not (on and holds.standing):
            return await self._switch(board, name, not on, send_by, holds)
        self.holds = holds.with_charge_holders(holds.standing)
        await self.remember(insist=True)
        return wording.RULE_HOLDS.get(min(map(hold_of, holds.standing)), wording.RULE_HOLDS["soc"])()

    async def follow_rules(self, board: Switching, send_by: float) -> str | None:
        """Like `set`, for the charge MOS as the standing rules want it."""
        return await self._switch(board, "charge", None, send_by)

    async def _switch(
        self, board: Switching, name: str, is_held: bool | None, send_by: float, start: Holds | None = None
    ) -> str | None:
        """`start` takes the place of what is known, unless nothing is sent."""
        before, start = self.holds, start or self.holds
        locks = start.plan(name, is_held)
        if guess := wording.guess(before, OTHER[name], locks):
            self._log.warn(guess)
        self.holds = start.sending(name, _now(), is_held)
        try:
            await self.remember(insist=True)
        except asyncio.CancelledError:
            self.holds = before
            raise
        try:
            await self._write(board, locks, send_by, before)
            await self._confirm(board, name, locks)
        except JbdError as error:
            await self.remember()
            if guess and self.holds is not before:
                raise CommandError(join([text_of(error), guess])) from error
            raise
        await self.remember()
        return guess

    async def _write(self, board: Switching, locks: Locks, send_by: float, before: Holds) -> None:
        bus = self._bus
        irregularities = bus.irregularities
        try:
            if _now() >= send_by:
                raise CommandError(TOO_LATE())
            async with asyncio.timeout_at(send_by + _TIME_TO_ACKNOWLEDGE):
                await board.write_locks(locks, send_by)
        except CommandError as error:
            if bus.irregularities != irregularities:  # it may have taken a try whose acknowledgement was lost
                raise CommandError(join([_UNCONFIRMED(), text_of(error)])) from error
            self.holds = before
            raise
        except (LinkError, TimeoutError, asyncio.CancelledError) as error:
            await bus.close()  # drops the request, should it still wait in a buffer
            if isinstance(error, asyncio.CancelledError):
                raise
            raise CommandError(join([_UNCONFIRMED(), text_of(error)])) from error

    async def _confirm(self, board: Switching, name: str, locks: Locks) -> None:
        """Only the last reading is taken in. An earlier one may be a late reply from before the write."""
        is_locking, saw_lock_bit = getattr(locks, name), False
        for pause in CONFIRM_PAUSES if is_locking else _RELEASE_PAUSES:
            await asyncio.sleep(pause)
            try:
                await board.read_mos(expects_change=True)
            except LinkError as error:
                raise CommandError(join([_NOT_READ_AGAIN(), text_of(error)])) from error
            if (seen := self._seeing(board)).shows(name, locks):
                break
            if seen.lock_bit:  # so if it is gone from the next reading, the lock is
                saw_lock_bit, self.holds = True, self.holds._replace(has_lock_bit=True)
        else:
            seen = seen.overdue(name, _now(), saw_lock_bit=saw_lock_bit) if is_locking else seen
        self._adopt(seen.acknowledged(locks), tuple(each for each in SWITCHES if not getattr(locks, each)))
        if not seen.shows(name, locks):
            raise CommandError(wording.disobedience(self.holds, name, locks))
