"""What a switch command says of a guess, and of a board that did not follow."""

from ..protocol.mos import Locks
from ..util.phrases import Phrase, join
from .hold import Look
from .holds import Holds
from .positions import Position

ACTIVITY = {"charge": "charging", "discharge": "discharging"}


def _for_each_mos(key: str, english: str, ui: str = "") -> dict[str, Phrase]:
    """Two phrases, since other languages cannot swap a single word."""

    def filled(text: str, name: str) -> str:
        return text.format(mos=name, activity=ACTIVITY[name], Activity=ACTIVITY[name].capitalize())

    return {name: Phrase(f"{name}_{key}", filled(english, name), filled(ui, name)) for name in ACTIVITY}


_UNKNOWN = "The board does not show whether {activity} is switched off"
_NOT_SHOWN = _for_each_mos("not_shown", f"{_UNKNOWN}.")
_KEPT_OFF = _for_each_mos("kept_off", f"{_UNKNOWN}, so it is kept off. Switch it on if you want it on.")
_STAYS_OFF = _for_each_mos(
    "stays_off", "The board does not show whether {activity} is still off. It was last switched off, so it stays off."
)
_LEFT_CONDUCTING = Phrase("left_conducting", "It is left on, as its MOS conducts.")
_LEFT_AS_KNOWN = Phrase("left_as_known", "It is left on, as that is how it was last known.")

_BUT = "The board acknowledged the command, but"
_IGNORED = f"{_BUT} its MOS did not follow"
_BOTH_ON = Phrase("both_switched_on", f"{_BUT} it has switched both charging and discharging on.")
_STILL_OFF = _for_each_mos("still_off", _IGNORED + ": {activity} is still switched off.")
_STILL_BLOCKED = {
    "charge": Phrase("charge_still_blocked", f"{_IGNORED}: charging is still blocked."),
    "discharge": Phrase(
        "discharge_still_blocked",
        f"{_IGNORED}: discharging is still blocked. Check the board's wired switch, if it has one.",
    ),
}
_MAY_HAVE_RESTARTED = _for_each_mos(
    "lock_missing", _BUT + " it shows no lock, and may have restarted. Do not rely on {activity} being off."
)
_STILL_ON = _for_each_mos(
    "still_on",
    _IGNORED + ", and it shows no lock: {activity} is still on. "
    "Check whether the pack's maker has disabled MOS control.",
)
_LOCK_UNSEEN = _for_each_mos(
    "lock_unseen",
    _BUT + " it shows no lock. Either its MOS did not follow, or it cannot show that just now. "
    "Do not rely on {activity} being off.",
)
_WELDED = "It may only be slow. If this lasts it may be welded, and then nothing in the board can stop {activity}."
_CONDUCTS = _for_each_mos(
    "mos_conducts",
    _IGNORED + ": the {mos} MOS {{locked}}, yet conducts. " + _WELDED,
    _IGNORED + ": the {mos} MOS still conducts. " + _WELDED,
)
_LOST_LOCK = _for_each_mos(
    "lock_lost",
    "{Activity} was switched off and is on again, with no command from here. "
    "The board may have restarted or saved its settings, or another program switched it.",
)
RULE_HOLDS = {
    "cold": Phrase("held_for_cold", "Charging is switched on, but stays blocked until the battery is warm enough."),
    "soc": Phrase(
        "held_for_soc",
        "Charging is switched on, but stays blocked at the charge limit. To go beyond it, use 'charge fully once'.",
        'Charging is switched on, but stays blocked at the charge limit. To go beyond it, press "Charge fully once".',
    ),
}
RULE_OVERRIDDEN = Phrase(
    "hold_overridden", "A standing rule held charging off. It is not running here, so its hold has been ended."
)
LOST_HOLD = Phrase(
    "hold_lost",
    "The lock with which a rule held charging off is gone, so it is set again. "
    "The board may have restarted or saved its settings, or another program switched it.",
)


def guess(holds: Holds, name: str, written: Locks) -> str | None:
    """What a write does to the MOS that the command did not name, where that is not certain."""
    hold = holds.mos[name]
    if holds.is_certain(name) or hold.is_only_of_rules:
        return None
    if not getattr(written, name):
        return join([_NOT_SHOWN[name](), _LEFT_CONDUCTING() if hold.look is Look.CONDUCTS else _LEFT_AS_KNOWN()])
    return _STAYS_OFF[name]() if hold.is_on is False and hold.is_ours else _KEPT_OFF[name]()


def disobedience(holds: Holds, name: str, written: Locks) -> str:
    hold = holds.mos[name]
    if not getattr(written, name):
        if any(written) and not holds.lock_bit and holds.has_lock_bit:
            return _BOTH_ON()
        return _STILL_OFF[name]() if holds.lock_bit and not any(written) else _STILL_BLOCKED[name]()
    if hold.position is Position.LOCK_AWAITED:
        return _MAY_HAVE_RESTARTED[name]() if hold.look is Look.OPEN else _STILL_ON[name]()
    if hold.look is not Look.CONDUCTS:
        return _LOCK_UNSEEN[name]()
    return _CONDUCTS[name](locked="is locked" if hold.is_on is False else "should be locked")


def lost_lock(name: str) -> str:
    return _LOST_LOCK[name]()
