"""The state machine of one switch.

A board says whether each MOS conducts, and has one lock bit for "something is switched off". It never says
what. So a switch's position is what was commanded, for as long as the readings do not contradict it.
"""

from enum import Enum, StrEnum, auto


class Position(StrEnum):
    """The values are stored."""

    ON = auto()
    PRESUMED_ON = auto()
    """Someone else could have locked it unseen."""
    LOCK_AWAITED = auto()
    """We sent a lock, and so far the board shows none."""

    LOCKED = auto()
    """By us. The MOS has not been seen open yet, so it may be welded."""
    OFF = auto()
    """Locked by us, and seen open."""
    PRESUMED_OFF = auto()
    """Locked by us and seen open, but the lock bit could be about the other MOS by now."""
    INFERRED_OFF = auto()
    """No command of ours explains the lock bit, and the readings point to this MOS."""

    UNCLEAR = auto()
    """It may be what the lock bit is about."""
    MAYBE_OFF = auto()
    """Our lock may never have arrived."""
    MAYBE_UNDONE = auto()
    """It was presumed off, and conducts again."""
    LOCK_UNSEEN = auto()
    """The board acknowledged our lock, and no reading bears it out or refutes it."""
    MAYBE_ON = auto()
    """Our release may never have arrived."""
    RELEASE_UNSEEN = auto()
    """The board acknowledged our release, and the MOS has not closed."""
    DISPUTED = auto()
    """It was off and conducts again, while the other MOS accounts for the lock bit."""


class Sign(Enum):
    # What a reading shows.
    NO_LOCK = auto()
    """The lock bit is clear, on a board that is not known to lack it."""
    REVERSED = auto()
    """It is on for current the other way, as it would be locked or not."""
    BLOCKED = auto()
    """It is open for a protection or a wired switch, as it would be locked or not."""
    OPEN = auto()
    """And nothing accounts for that."""
    CONDUCTS = auto()
    """Which a locked MOS also does if it lags, lingers or is welded."""
    STILL_CONDUCTS = auto()
    """For longer than a MOS lags or lingers, while the other MOS is locked too."""
    LET_GO = auto()
    """For that long, while there is no lock bit, or it seems to have passed to the other MOS."""
    ONLY_SUSPECT = auto()
    """The lock bit is set, and the other MOS is not locked. Or there is no such bit, and our MOS is open."""

    # What the bridge does.
    AWAY = auto()
    SEND_LOCK = auto()
    SEND_RELEASE = auto()
    LOCK_SHOWS = auto()
    """The board has acknowledged, as in the next three, and a reading agrees."""
    LOCK_DOES_NOT_SHOW = auto()
    RELEASE_SHOWS = auto()
    RELEASE_DOES_NOT_SHOW = auto()


P, S = Position, Sign

FREE = (P.ON, P.PRESUMED_ON)
SHOWN_ON = (*FREE, P.LOCK_AWAITED)
SHOWN_OFF = (P.LOCKED, P.OFF, P.PRESUMED_OFF, P.INFERRED_OFF)
"""Every other position shows as unknown."""

_OUR_LOCKS = (P.LOCKED, P.OFF, P.PRESUMED_OFF, P.MAYBE_UNDONE, P.DISPUTED)
_UNPROVEN_LOCKS = (P.LOCK_AWAITED, P.MAYBE_OFF, P.LOCK_UNSEEN)
_WEAK_SUSPECTS = (P.INFERRED_OFF, P.UNCLEAR, P.RELEASE_UNSEEN)
_ANY_CONDUCTING = (S.CONDUCTS, S.STILL_CONDUCTS, S.LET_GO)

# fmt: off
_TABLE: tuple[tuple[tuple[Position, ...], tuple[Sign, ...], Position], ...] = (
    # From any of                        on any of                       to
    # A clear lock bit ends every lock, but one that was just sent may yet be applied.
    ((P.PRESUMED_ON, *_WEAK_SUSPECTS),   (S.NO_LOCK,),                   P.ON),
    ((*_OUR_LOCKS, P.MAYBE_ON),          (S.NO_LOCK,),                   P.ON),
    ((P.MAYBE_OFF, P.LOCK_UNSEEN),       (S.NO_LOCK,),                   P.LOCK_AWAITED),
    ((P.LOCK_AWAITED,),                  (S.REVERSED, S.BLOCKED),        P.MAYBE_OFF),
    ((P.LOCK_AWAITED,),                  (S.CONDUCTS,),                  P.MAYBE_OFF),
    # An open MOS speaks for a lock of ours, shows that it is not welded, and proves no other lock.
    ((*_UNPROVEN_LOCKS, P.DISPUTED),     (S.OPEN,),                      P.PRESUMED_OFF),
    ((P.LOCKED, P.MAYBE_UNDONE),         (S.OPEN, S.BLOCKED),            P.PRESUMED_OFF),
    ((P.ON,),                            (S.OPEN,),                      P.PRESUMED_ON),
    ((P.PRESUMED_ON,),                   (S.OPEN,),                      P.UNCLEAR),
    # A conducting MOS ends a suspicion at once. A lock of ours it ends late, and not if it may be welded.
    ((P.PRESUMED_ON, *_WEAK_SUSPECTS),   _ANY_CONDUCTING,                P.ON),
    ((P.PRESUMED_OFF,),                  _ANY_CONDUCTING,                P.MAYBE_UNDONE),
    ((P.MAYBE_UNDONE, P.MAYBE_ON),       (S.STILL_CONDUCTS, S.LET_GO),   P.ON),
    ((P.LOCK_AWAITED,),                  (S.STILL_CONDUCTS, S.LET_GO),   P.ON),
    ((P.LOCKED,),                        (S.STILL_CONDUCTS, S.LET_GO),   P.LOCK_UNSEEN),
    ((P.OFF,),                           (S.STILL_CONDUCTS,),            P.DISPUTED),
    ((P.OFF, P.MAYBE_OFF),               (S.LET_GO,),                    P.ON),
    # While the lock bit is set, something is held.
    ((*_UNPROVEN_LOCKS, P.MAYBE_ON),     (S.ONLY_SUSPECT,),              P.LOCKED),
    ((P.MAYBE_UNDONE,),                  (S.ONLY_SUSPECT,),              P.LOCKED),
    ((P.PRESUMED_OFF, P.DISPUTED),       (S.ONLY_SUSPECT,),              P.OFF),
    ((P.UNCLEAR, P.RELEASE_UNSEEN),      (S.ONLY_SUSPECT,),              P.INFERRED_OFF),
    # The phone app may have had the board.
    ((P.ON,),                            (S.AWAY,),                      P.PRESUMED_ON),
    ((P.OFF,),                           (S.AWAY,),                      P.PRESUMED_OFF),
    # A write may take effect even if its acknowledgement is lost.
    ((*SHOWN_ON, P.UNCLEAR),             (S.SEND_LOCK,),                 P.MAYBE_OFF),
    ((P.MAYBE_ON, P.RELEASE_UNSEEN),     (S.SEND_LOCK,),                 P.MAYBE_OFF),
    ((P.INFERRED_OFF, P.MAYBE_UNDONE),   (S.SEND_LOCK,),                 P.MAYBE_OFF),
    ((*_OUR_LOCKS, *_UNPROVEN_LOCKS),    (S.SEND_RELEASE,),              P.MAYBE_ON),
    ((P.INFERRED_OFF, P.UNCLEAR),        (S.SEND_RELEASE,),              P.MAYBE_ON),
    ((P.MAYBE_OFF, P.LOCK_UNSEEN),       (S.LOCK_SHOWS,),                P.LOCKED),
    ((P.OFF, P.PRESUMED_OFF),            (S.LOCK_DOES_NOT_SHOW,),        P.LOCKED),
    ((P.PRESUMED_OFF, P.DISPUTED),       (S.LOCK_SHOWS,),                P.OFF),
    ((P.MAYBE_OFF, P.DISPUTED),          (S.LOCK_DOES_NOT_SHOW,),        P.LOCK_UNSEEN),
    ((P.MAYBE_UNDONE,),                  (S.LOCK_DOES_NOT_SHOW,),        P.LOCK_UNSEEN),
    ((P.PRESUMED_ON, P.MAYBE_ON),        (S.RELEASE_SHOWS,),             P.ON),
    ((P.RELEASE_UNSEEN,),                (S.RELEASE_SHOWS,),             P.ON),
    ((P.MAYBE_ON, P.UNCLEAR),            (S.RELEASE_DOES_NOT_SHOW,),     P.RELEASE_UNSEEN),
)
# fmt: on

_NEXT = {(start, sign): end for starts, signs, end in _TABLE for start in starts for sign in signs}


def next_position(position: Position, sign: Sign) -> Position:
    """What the table does not list changes nothing."""
    return _NEXT.get((position, sign), position)
