"""The ways in which a simulated board can be awkward. No capture shows any of them, so real boards may differ."""

from dataclasses import dataclass
from typing import Any

from ..errors import InvalidInputError
from ..util.text import parse_number

_MOS = ("charge", "discharge", "both")
_LONGEST = 3600

USUAL_VALUES: dict[str, float | str | None] = {
    "lag": 4.0,
    "linger": 5.0,
    "welded": "charge",
    "pre-discharge": 3.0,
    "slow-start": 2.0,
    "no-lock-bit": None,
    "restart-loses-lock": None,
    "save-loses-lock": None,
    "slow-write": 1.6,
    "slow-save": 3.5,
    "silent-after-save": 4.0,
    "refuses-leave": 1,
    "switch-in-factory-mode": None,
    "phone-app": "discharge",
}
"""What each option means where no value is given; None for one that takes none."""


@dataclass(frozen=True)
class Firmware:
    """Times are seconds on the clock, whatever the battery's speed."""

    lag: float = 0
    """A MOS opens for a lock this much later, and closes this much later whatever had opened it."""
    linger: float = 0
    """An open MOS stays on after reverse current has ended."""
    welded: tuple[str, ...] = ()
    pre_discharge: float = 0
    """A resistor feeds the load before the discharge MOS closes."""
    slow_start: float = 0
    """Both MOS are open after a restart."""
    no_lock_bit: bool = False
    restart_loses_lock: bool = False
    save_loses_lock: bool = False
    slow_write: float = 0
    slow_save: float = 0
    silent_after_save: float = 0
    refuses_leave: int = 0
    """How many requests to leave factory mode are refused, on each visit."""
    switch_in_factory_mode: bool = False
    phone_app: tuple[str, ...] = ()
    """The switches that it flips whenever the board has been left alone."""


def parse_firmware(text: str) -> Firmware:
    """`lag:4,no-lock-bit`."""
    values: dict[str, Any] = {}
    for part in filter(None, text.lower().replace(" ", "").replace("_", "-").split(",")):
        name, _, given = part.partition(":")
        if name not in USUAL_VALUES:
            raise InvalidInputError(f"There is no firmware option {name[:40]!r}. Choose from {', '.join(USUAL_VALUES)}")
        values[name.replace("-", "_")] = _value_of(name, given)
    return Firmware(**values)


def _value_of(name: str, given: str) -> object:
    usual = USUAL_VALUES[name]
    if usual is None:
        if given:
            raise InvalidInputError(f"The firmware option {name} takes no value")
        return True
    if isinstance(usual, str):
        if (mos := given or usual) not in _MOS:
            raise InvalidInputError(f"The firmware option {name} is {' or '.join(_MOS)}, not {given[:40]!r}")
        return _MOS[:2] if mos == "both" else (mos,)
    number = parse_number(given, {"s": 1}) if given else usual
    if not 0 <= number <= _LONGEST or number != type(usual)(number):
        kind = "a whole number" if isinstance(usual, int) else "seconds"
        raise InvalidInputError(f"The firmware option {name} is {kind} from 0 to {_LONGEST}, not {given}")
    return type(usual)(number)
