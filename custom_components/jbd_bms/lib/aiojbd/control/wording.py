"""What a switch command says of a guess, and of a board that did not follow."""

from ..protocol.mos import Locks
from .hold import Look
from .holds import Holds
from .positions import Position

ACTIVITY = {"charge": "charging", "discharge": "discharging"}


def guess(holds: Holds, name: str, written: Locks) -> str | None:
    """What a write does to the MOS that the command did not name, where that is not certain."""
    if holds.is_certain(name):
        return None
    hold, activity = holds.mos[name], ACTIVITY[name]
    unknown = f"The board does not show whether {activity} is switched off"
    if not getattr(written, name):
        reason = "its MOS conducts" if hold.look is Look.CONDUCTS else "that is how it was last known"
        return f"{unknown}. It is left on, as {reason}."
    if hold.is_on is False and hold.is_ours:
        return f"The board does not show whether {activity} is still off. It was last switched off, so it stays off."
    return f"{unknown}, so it is kept off. Switch it on if you want it on."


def disobedience(holds: Holds, name: str, written: Locks) -> str:
    hold, activity = holds.mos[name], ACTIVITY[name]
    start = "The board acknowledged the command, but"
    if not getattr(written, name):
        if any(written) and not holds.lock_bit and holds.has_lock_bit:
            return f"{start} it has switched both charging and discharging on."
        if holds.lock_bit and not any(written):
            return f"{start} its MOS did not follow: {activity} is still switched off."
        wire = " Check the board's wired switch, if it has one." if name == "discharge" else ""
        return f"{start} its MOS did not follow: {activity} is still blocked.{wire}"
    if hold.position is Position.LOCK_AWAITED and hold.look is Look.OPEN:
        return f"{start} it shows no lock, and may have restarted. Do not rely on {activity} being off."
    if hold.position is Position.LOCK_AWAITED:
        return (
            f"{start} its MOS did not follow, and it shows no lock: {activity} is still on. "
            "Check whether the pack's maker has disabled MOS control."
        )
    if hold.look is not Look.CONDUCTS:
        return (
            f"{start} it shows no lock. Either its MOS did not follow, or it cannot show that just now. "
            f"Do not rely on {activity} being off."
        )
    locked = "is locked" if hold.is_on is False else "should be locked"
    return (
        f"{start} its MOS did not follow: the {name} MOS {locked}, yet conducts. It may only be slow. "
        f"If this lasts it may be welded, and then nothing in the board can stop {activity}."
    )


def lost_lock(name: str) -> str:
    return (
        f"{ACTIVITY[name].capitalize()} was switched off and is on again, with no command from here. "
        "The board may have restarted or saved its settings, or another program switched it."
    )
