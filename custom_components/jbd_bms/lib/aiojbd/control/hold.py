"""What is known of one MOS: how it looks, its switch's position, and who holds it off."""

import math
from enum import Enum, auto
from typing import NamedTuple

from ..protocol.mos import MosReading
from .positions import FREE, SHOWN_OFF, SHOWN_ON, Position, Sign, next_position

OWNER, GUESS, OTHER_PROGRAM = "owner", "guess", "other_program"
"""Holders, besides the standing rules. A MOS is locked while it has any. The names are stored."""
_NO_RULES = frozenset((OWNER, GUESS, OTHER_PROGRAM))

LAG = 5.5
"""Seconds that a MOS is given to follow its orders."""
LINGER = 30.0
"""The same after reverse current, or after a write."""

_OPENS_ONLY_THE_OTHER = {
    "charge": ("discharge_", "cell_undervoltage", "pack_undervoltage"),
    "discharge": ("charge_", "cell_overvoltage", "pack_overvoltage"),
}


class Look(Enum):
    CONDUCTS = auto()
    REVERSED = auto()
    """Even a locked MOS is switched on while current flows the other way, to spare its body diode."""
    PROTECTED = auto()
    OPEN = auto()


def look_of(mos: str, reading: MosReading) -> Look:
    if reading.charge_mos if mos == "charge" else reading.discharge_mos:
        is_reversed = reading.current < 0 if mos == "charge" else reading.current > 0
        return Look.REVERSED if is_reversed else Look.CONDUCTS
    return (
        Look.OPEN
        if all(name.startswith(_OPENS_ONLY_THE_OTHER[mos]) for name in reading.protections)
        else Look.PROTECTED
    )


class Hold(NamedTuple):
    position: Position = Position.ON
    holders: frozenset[str] = frozenset()
    is_open_anyway: bool = False
    """It was seen open without a lock, and has not conducted since."""
    look: Look | None = None
    settles_at: float = -math.inf
    """Until then the MOS may be in mid-change."""

    @property
    def is_on(self) -> bool | None:
        return True if self.position in SHOWN_ON else False if self.position in SHOWN_OFF else None

    @property
    def is_free(self) -> bool:
        return self.position in FREE

    @property
    def is_ours(self) -> bool:
        return bool(self.holders - {OTHER_PROGRAM})

    @property
    def rule_holders(self) -> frozenset[str]:
        return self.holders - _NO_RULES

    @property
    def is_only_of_rules(self) -> bool:
        """So its owner wishes it on."""
        return bool(self.holders) and self.holders.isdisjoint(_NO_RULES)

    @property
    def is_plainly_open(self) -> bool:
        return self.look is Look.OPEN and not self.is_open_anyway

    @property
    def is_hidden(self) -> bool:
        """It would look the same locked or not."""
        return self.look is not Look.CONDUCTS and not self.is_plainly_open

    def after(self, sign: Sign) -> "Hold":
        position = next_position(self.position, sign)
        return self if position is self.position else self.at(position)

    def at(self, position: Position) -> "Hold":
        holders = frozenset() if position in FREE else self.holders
        if position in SHOWN_OFF and not holders:
            holders = frozenset({OTHER_PROGRAM})
        return self._replace(position=position, holders=holders)

    def looking(self, look: Look, now: float, *, has_lock_bit: bool | None) -> "Hold":
        if look is self.look:
            return self
        # With no lock bit to fall back on, reckon with reverse current that ended just before we came.
        may_linger = self.look is Look.REVERSED or (self.look is None and not has_lock_bit)
        settles_at = now + (LINGER if may_linger else LAG)
        if self.position in (Position.MAYBE_OFF, Position.MAYBE_ON, Position.LOCK_AWAITED):
            settles_at = max(settles_at, self.settles_at)
        is_open_anyway = self.is_open_anyway and look is not Look.CONDUCTS
        return self._replace(look=look, settles_at=settles_at, is_open_anyway=is_open_anyway)
