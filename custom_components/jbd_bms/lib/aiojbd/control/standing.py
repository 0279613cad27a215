"""Standing rules as holders of the charge MOS: their names, and what they need written."""

from enum import Enum, auto

from .hold import OWNER, Look
from .holds import Holds
from .positions import Position

_NOTHING_TO_RELEASE = (Position.LOCK_AWAITED, Position.RELEASE_UNSEEN)


class RuleNeed(Enum):
    NOTHING = auto()
    HOLD = auto()
    RELEASE = auto()
    CHARGE_UNCLEAR = auto()
    """Another program may hold it. A rule that locked it too would later release what is not its own."""
    DISCHARGE_UNCLEAR = auto()
    """The write would lock the discharge MOS on a guess, with nobody there to read the warning."""


WRITES = (RuleNeed.HOLD, RuleNeed.RELEASE)


def holder_for(hold: str, source: str) -> str:
    """`cold`, or `cold@house` for a bank's rule. The names are stored."""
    return f"{hold}@{source}" if source else hold


def hold_of(holder: str) -> str:
    return holder.partition("@")[0]


def source_of(holder: str) -> str:
    return holder.partition("@")[2]


def with_standing(holds: Holds, standing: frozenset[str]) -> Holds:
    """Holders come and go with no write while the MOS stays locked."""
    if (standing := standing if standing - {OWNER} else frozenset()) != holds.standing:
        holds = holds._replace(standing=standing)
    charge, holders = holds.mos["charge"], holds.holders_after("charge", None)
    needs_no_write = charge.is_on is False or (charge.rule_holders and not standing)
    return holds.with_charge_holders(holders) if holders and needs_no_write and holders != charge.holders else holds


def without_rules(holds: Holds) -> Holds:
    """Their holds pass to the owner."""
    holders = holds.mos["charge"].holders - holds.mos["charge"].rule_holders
    return holds._replace(standing=frozenset()).with_charge_holders(holders | {OWNER})


def rule_need(holds: Holds, now: float, *, is_harmed: bool) -> RuleNeed:
    charge, discharge = holds.mos["charge"], holds.mos["discharge"]
    if holds.standing:
        # One that seems welded may only have been released, with the lock bit now standing for the other MOS.
        is_belied = holds.is_stuck("charge", now) or (is_harmed and charge.look is Look.CONDUCTS)
        if charge.is_on is False and not is_belied:
            return RuleNeed.NOTHING
        if charge.position is Position.UNCLEAR and not charge.holders and charge.look is not Look.CONDUCTS:
            return RuleNeed.CHARGE_UNCLEAR
    elif not charge.rule_holders or charge.position in _NOTHING_TO_RELEASE:
        return RuleNeed.NOTHING
    is_guess = discharge.position in (Position.UNCLEAR, Position.MAYBE_ON) and holds.plan("charge", None).discharge
    if is_guess and not is_harmed:
        return RuleNeed.DISCHARGE_UNCLEAR
    return RuleNeed.HOLD if holds.standing else RuleNeed.RELEASE


def shown_hold(holds: Holds, now: float) -> str | None:
    """The rule that blocks charging, as far as the board lets it. Cold sorts first."""
    charge = holds.mos["charge"]
    is_in_doubt = charge.is_on is None and charge.position is not Position.RELEASE_UNSEEN
    is_blocked = charge.look is not Look.CONDUCTS if is_in_doubt else charge.is_on is False
    is_blocked &= not holds.is_stuck("charge", now)
    return min(map(hold_of, charge.rule_holders), default=None) if is_blocked else None
