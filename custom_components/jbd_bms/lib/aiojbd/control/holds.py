"""Who holds which MOS of one board. Pure: each step takes a reading or a write, and returns the new knowledge."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ..protocol.mos import Locks, MosReading
from ..storage import Stored
from .hold import GUESS, LINGER, OWNER, Hold, Look, look_of
from .positions import Position, Sign

SWITCHES = Locks._fields
OTHER = {"charge": "discharge", "discharge": "charge"}

_UNCONFIRMED = (Position.MAYBE_OFF, Position.LOCK_AWAITED, Position.LOCK_UNSEEN)
_NOT_KEPT = (Position.LOCK_AWAITED, Position.RELEASE_UNSEEN)
_GUESSWORK = (Position.UNCLEAR, Position.MAYBE_OFF, Position.MAYBE_UNDONE, Position.MAYBE_ON)


class Holds(NamedTuple):
    mos: Mapping[str, Hold] = dict.fromkeys(SWITCHES, Hold())
    has_lock_bit: bool | None = None
    """Whether this firmware sets one. None until a lock has shown it."""
    lock_bit: bool = False
    standing: frozenset[str] = frozenset()
    """The rules that want the charge MOS held, whether it is or not. With the owner, if an "off" was lost with them."""

    def away(self) -> "Holds":
        gone = {
            name: hold.after(Sign.AWAY)._replace(look=None, settles_at=-math.inf) for name, hold in self.mos.items()
        }
        return self._replace(mos=gone)

    def observe(self, reading: MosReading, now: float) -> "Holds":
        looking = {
            name: hold.looking(look_of(name, reading), now, has_lock_bit=self.has_lock_bit)
            for name, hold in self.mos.items()
        }
        seen = Holds(looking, reading.lock_bit or self.has_lock_bit, reading.lock_bit, self.standing)
        if seen.has_lock_bit is None and seen._has_opened_for_our_lock():
            seen = seen._replace(has_lock_bit=False)
        signs = {name: seen._sign_of(name, now) for name in SWITCHES}
        moved = {name: hold.after(signs[name]) for name, hold in looking.items()}
        if reading.lock_bit:
            moved = _explain_lock_bit(looking, signs, moved)
        for name, hold in moved.items():
            if hold.is_free and hold.is_plainly_open:
                moved[name] = hold._replace(is_open_anyway=True)
            elif seen.has_lock_bit is False and hold.position is Position.PRESUMED_OFF:
                moved[name] = hold if hold.look is Look.REVERSED else hold.after(Sign.ONLY_SUSPECT)
        return seen._replace(mos=moved)

    def _has_opened_for_our_lock(self) -> bool:
        """If the other has opened too, the board may just have restarted."""
        opened = [hold for hold in self.mos.values() if hold.is_plainly_open]
        return bool(opened) and all(hold.position in _UNCONFIRMED for hold in opened)

    def _sign_of(self, name: str, now: float) -> Sign:
        hold = self.mos[name]
        hidden = Sign.REVERSED if hold.look is Look.REVERSED else Sign.BLOCKED
        if not self.lock_bit and self.has_lock_bit is not False:
            if self.has_lock_bit is None and hold.is_hidden and hold.position in (*_UNCONFIRMED, Position.MAYBE_ON):
                return hidden  # this may be firmware without the bit
            return Sign.LET_GO if hold.position is Position.LOCK_AWAITED and now >= hold.settles_at else Sign.NO_LOCK
        if hold.look is Look.CONDUCTS:
            return Sign.CONDUCTS if now < hold.settles_at else self._sign_of_lasting_current(name)
        if hold.is_hidden or (hold.is_free and not self.lock_bit):
            return hidden
        return Sign.OPEN

    def _sign_of_lasting_current(self, name: str) -> Sign:
        other = self.mos[OTHER[name]]
        if not self.lock_bit:
            return Sign.LET_GO
        if not other.is_free:
            return Sign.STILL_CONDUCTS
        # Against a lock of ours, only a MOS that has opened since is evidence enough.
        has_opened = other.look is Look.OPEN and other.position is Position.PRESUMED_ON
        may_have_it = has_opened or (not self.mos[name].is_ours and other.look is not Look.CONDUCTS)
        return Sign.LET_GO if may_have_it else Sign.CONDUCTS

    def is_certain(self, name: str) -> bool:
        """Whether its position rests on more than memory or inference."""
        hold = self.mos[name]
        if hold.is_on is not False:
            return hold.position is Position.ON or (hold.position is Position.LOCK_AWAITED and bool(self.has_lock_bit))
        if self.mos[OTHER[name]].position is Position.ON:
            return self.lock_bit and (hold.position is not Position.INFERRED_OFF or hold.is_plainly_open)
        return self.lock_bit and hold.position is Position.OFF

    def is_settling(self, name: str, now: float) -> bool:
        """Whether a few seconds may clear up a doubt."""
        hold = self.mos[name]
        may_move = hold.look is Look.CONDUCTS or (hold.is_plainly_open and hold.position in _GUESSWORK)
        return may_move and now < hold.settles_at and not self.is_certain(name)

    def at_rest_until(self, now: float) -> float:
        """Before then, time alone changes nothing."""
        return min((hold.settles_at for hold in self.mos.values() if hold.settles_at > now), default=math.inf)

    def is_stuck(self, name: str, now: float) -> bool:
        """It is locked, as far as we know, yet conducts."""
        hold = self.mos[name]
        is_locked = hold.is_on is False or hold.position in (Position.LOCK_UNSEEN, Position.DISPUTED)
        return is_locked and hold.look is Look.CONDUCTS and now >= hold.settles_at

    def plan(self, name: str, is_held: bool | None) -> Locks:
        """The write for the owner's word, or with None for the rules alone. It leaves the other MOS as it is."""
        return Locks(**{name: bool(self.holders_after(name, is_held)), OTHER[name]: self._keeps(OTHER[name])})

    def holders_after(self, name: str, is_held: bool | None) -> frozenset[str]:
        """The owner's word replaces that of a guess or of another program, and never that of a rule."""
        hold, standing = self.mos[name], self.standing if name == "charge" else frozenset()
        if is_held is not None:
            return standing | {OWNER} if is_held else standing - {OWNER}
        return standing if hold.position in _NOT_KEPT else standing | (hold.holders - hold.rule_holders)

    def with_charge_holders(self, holders: frozenset[str]) -> "Holds":
        charge = self.mos["charge"]
        return self if charge.is_free else self._replace(mos={**self.mos, "charge": charge._replace(holders=holders)})

    def _keeps(self, name: str) -> bool:
        hold = self.mos[name]
        if self.standing and hold.rule_holders:
            return True
        # A lock on a guess would not keep this one off. It would cut the power.
        if name == "discharge" and hold.look is Look.CONDUCTS and hold.position in _GUESSWORK:
            return False
        # A lock that may never have arrived, and a clear lock bit: firmware without one is far less likely.
        if hold.position in (Position.MAYBE_OFF, Position.MAYBE_ON) and self.has_lock_bit is None:
            return False
        return not hold.is_free and hold.position not in _NOT_KEPT

    def sending(self, name: str, now: float, is_held: bool | None) -> "Holds":
        """What to remember before that write is sent. A released MOS keeps its holders until the release shows."""
        mos = {}
        for each, is_locked in self.plan(name, is_held)._asdict().items():
            before = self.mos[each]
            hold = before.after(Sign.SEND_LOCK if is_locked else Sign.SEND_RELEASE)
            if is_locked and each == name:
                hold = hold._replace(holders=self.holders_after(name, is_held))
            elif is_locked and not (before.is_ours or self.is_certain(each)):
                hold = hold._replace(holders=frozenset({GUESS}))
            is_under_way = hold.position in (Position.MAYBE_OFF, Position.MAYBE_ON)
            mos[each] = hold._replace(settles_at=now + LINGER) if is_under_way else hold
        return self._replace(mos=mos)

    def shows(self, name: str, written: Locks) -> bool:
        """Whether the latest reading agrees with that part of a write."""
        hold = self.mos[name]
        if getattr(written, name):
            return hold.look is not Look.CONDUCTS and (self.lock_bit or self.has_lock_bit is False)
        if self.lock_bit != any(written) and self.has_lock_bit:
            return False
        return hold.is_free or (hold.is_on is None and not hold.is_plainly_open)

    def acknowledged(self, written: Locks) -> "Holds":
        """Once the board has acknowledged a write, and has had its time to show it."""
        mos = {}
        for name, hold in self.mos.items():
            if not getattr(written, name):
                mos[name] = hold.after(Sign.RELEASE_SHOWS if self.shows(name, written) else Sign.RELEASE_DOES_NOT_SHOW)
            else:
                mos[name] = hold.after(Sign.LOCK_SHOWS if self.shows(name, written) else Sign.LOCK_DOES_NOT_SHOW)
        return self._replace(mos=mos)

    def overdue(self, name: str, now: float, *, saw_lock_bit: bool) -> "Holds":
        """A lock on that MOS has not shown in its time."""
        hold = self.mos[name]
        if hold.position is not Position.LOCK_AWAITED:
            return self._replace(mos={**self.mos, name: hold._replace(settles_at=now)})
        # A board without a lock bit may have taken the place of one that had it. A restart would open both MOS.
        if hold.is_plainly_open and not saw_lock_bit and self.mos[OTHER[name]].look is not Look.OPEN:
            return Holds({**self.mos, name: hold.after(Sign.OPEN)}, has_lock_bit=False, standing=self.standing)
        return self

    def dump(self) -> Stored:
        """As the next run has to see it. While nothing is held, an open MOS changes nothing in here."""
        is_any_held = not all(hold.is_free for hold in self.mos.values())
        standing = {"standing": sorted(self.standing)} if self.standing else {}
        return {"has_lock_bit": self.has_lock_bit, **standing} | {
            name: {
                "position": hold.after(Sign.AWAY).position.value,
                "holders": sorted(hold.holders),
                "is_open_anyway": hold.is_open_anyway and is_any_held,
            }
            for name, hold in self.mos.items()
        }


def restore_holds(stored: Stored) -> Holds:
    """Raises one of `DAMAGE`."""

    def names(holders: object) -> frozenset[str]:
        if not (isinstance(holders, list) and all(isinstance(holder, str) for holder in holders)):
            raise TypeError("the holders are not a list of names")
        return frozenset(holders)

    def restore(hold: Stored) -> Hold:
        return Hold(Position(hold["position"]), names(hold["holders"]), bool(hold["is_open_anyway"]))

    has_lock_bit = None if stored["has_lock_bit"] is None else bool(stored["has_lock_bit"])
    mos = {name: restore(stored[name]) for name in SWITCHES}
    return Holds(mos, has_lock_bit, standing=names(stored.get("standing", []))).away()


def _explain_lock_bit(before: dict[str, Hold], signs: dict[str, Sign], moved: dict[str, Hold]) -> dict[str, Hold]:
    """While the lock bit is set, something is held."""
    if all(hold.is_free for hold in before.values()):
        moved = _suspects(before)
    elif all(hold.is_free for hold in moved.values()):
        earlier = [name for name in SWITCHES if not before[name].is_free and signs[name] is not Sign.LET_GO]
        if len(earlier) == 1:
            return moved | {earlier[0]: before[earlier[0]].after(Sign.ONLY_SUSPECT)}
        moved = _suspects(moved)
    return {
        name: hold.after(Sign.ONLY_SUSPECT) if moved[OTHER[name]].position is Position.ON else hold
        for name, hold in moved.items()
    }


def _suspects(holds: dict[str, Hold]) -> dict[str, Hold]:
    """By one reading alone, for a lock that is not ours."""
    if all(hold.look is Look.CONDUCTS for hold in holds.values()):
        return {name: hold.at(Position.UNCLEAR) for name, hold in holds.items()}

    def position(hold: Hold) -> Position:
        return Position.UNCLEAR if hold.is_hidden else Position.INFERRED_OFF if hold.is_plainly_open else Position.ON

    return {name: hold.at(position(hold)) for name, hold in holds.items()}
