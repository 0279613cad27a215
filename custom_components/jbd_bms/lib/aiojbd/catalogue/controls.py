"""The rows that take commands, and how a command's text is read."""

from dataclasses import replace
from typing import cast

from ..dialects import Dialect
from ..errors import InvalidInputError
from ..insights.last_settings import LastSettings
from ..protocol.flags import CURRENT_LIMITS, TEMPERATURE_LIMITS, VOLTAGE_LIMITS
from ..protocol.settings import CURVE, SETTINGS
from ..settings.notation import parse_value
from ..state import State
from ..util.phrases import Phrase, named, reworded
from ..util.text import parse_number, parse_switch, plain_words
from .acceptance import ACCEPTANCE
from .care import CHARGE_FULLY
from .entity import Entity


def _mos_switch(key: str, icon: str) -> Entity:
    # Home Assistant leaves what has a category out of "turn off this area", and does not offer it to Assist.
    row = Entity(key, key.capitalize(), "switch", category="config", icon=icon, source=f"{key}_enabled")
    return replace(row, attributes=(("doubt", f"{key}_doubt"),))


SWITCHES = (_mos_switch("charge", "mdi:battery-plus-variant"), _mos_switch("discharge", "mdi:battery-minus-variant"))

# The bounds only have to hold whatever a board may report. What is safe is judged when it is written.
_NUMBERS = {"V": ("voltage", 0, 150), "A": ("current", 0, 6554), "°C": ("temperature", -100, 200)}


# The device page cuts a name after a dozen letters, so these differ in their first two words.
_SUBJECTS = {
    "cell_overvoltage": "Cell high",
    "cell_undervoltage": "Cell low",
    "pack_overvoltage": "Pack high",
    "pack_undervoltage": "Pack low",
    "charge_overtemperature": "Hot charge",
    "charge_undertemperature": "Cold charge",
    "discharge_overtemperature": "Hot discharge",
    "discharge_undertemperature": "Cold discharge",
    "charge_overcurrent": "Charge amps",
    "discharge_overcurrent": "Discharge amps",
}
_LIMITS = {
    "cell_overvoltage": "Max cell voltage",
    "cell_undervoltage": "Min cell voltage",
    "pack_overvoltage": "Max pack voltage",
    "pack_undervoltage": "Min pack voltage",
    "charge_overtemperature": "Max charge temperature",
    "charge_undertemperature": "Min charge temperature",
    "discharge_overtemperature": "Max discharge temperature",
    "discharge_undertemperature": "Min discharge temperature",
}
_AGE = (("last_read", "settings_read_at"),)


def _threshold(key: str) -> Entity:
    setting, subject = SETTINGS[key], key.removesuffix("_release")
    kind, low, high = _NUMBERS[setting.unit]
    words = (plain_words(key) + (" limit" if key in _SUBJECTS else "")).capitalize()
    name = f"{_SUBJECTS[subject]} {'limit' if key == subject else 'release'}" if subject in _SUBJECTS else words
    name = _LIMITS.get(key, name)
    return Entity(
        key,
        name,
        "number",
        setting.unit,
        kind,
        precision=setting.decimals,
        category="config",
        source=f"setting_{key}",
        bounds=(low, high),
        attributes=_AGE,
        first_name=None if name == words else words,
    )


STORED = (
    *(_threshold(f"{name}{part}") for name in (*VOLTAGE_LIMITS, *TEMPERATURE_LIMITS) for part in ("", "_release")),
    *map(_threshold, (*CURRENT_LIMITS, "balance_start_voltage", "balance_spread")),
    Entity(
        "balancer",
        "Balancer",
        "switch",
        category="config",
        icon="mdi:scale-balance",
        source="setting_balancer",
        attributes=_AGE,
    ),
)
"""Each is the setting of that name."""

_OTHER_SETTINGS = {
    "charge_overcurrent_2": "Second charge amps limit",
    "discharge_overcurrent_2": "Second discharge amps limit",
    "discharge_overcurrent_2_delay": "Second discharge amps delay",
    "short_circuit": "Short circuit limit",
    "hardware_cell_overvoltage": "Hardware cell high limit",
    "hardware_cell_undervoltage": "Hardware cell low limit",
    "discharge_switch": "Wired discharge switch",
    **{f"cell_voltage_at_{percent}": f"Cell voltage at {percent} %" for percent in CURVE},
}


def name_without_entity(key: str) -> str:
    """What a front calls a setting that has no row, in the manner of those that have."""
    for part in ("_delay", "_release_time"):
        if subject := _SUBJECTS.get(key.removesuffix(part)):
            return subject + part.replace("_", " ")
    words = plain_words(key) + (" limit" if key.endswith("temperature") else "")
    return _OTHER_SETTINGS.get(key, words[0].upper() + words[1:])


_BUTTON = Entity("", "", "button", category="config", source="soc")
ACTIONS = (
    Entity(
        "set_soc",
        "Set state of charge",
        "number",
        "%",
        precision=0,
        category="config",
        icon="mdi:battery-sync",
        source="soc",
        bounds=(0, 100),
    ),
    replace(_BUTTON, key="read_settings", name="Read settings", icon="mdi:download"),
    replace(_BUTTON, key="clear_alarms", name="Clear alarms", icon="mdi:alarm-light-off"),
)

CONTROLS = {row.key: row for row in (*SWITCHES, *STORED, *ACTIONS)}
_NO_VALUE = Phrase("no_value", "That is no value for {setting}")
_PLATFORMS = {key: row.platform for key, row in (CONTROLS | ACCEPTANCE | {CHARGE_FULLY.key: CHARGE_FULLY}).items()}


def offered_controls(level: str, dialect: Dialect) -> tuple[str, ...]:
    """The keys of the controls that such a board has at this control level."""
    offered: set[str] = set()
    if level != "none" and dialect.switching:
        offered |= {row.key for row in SWITCHES}
    if level == "settings" and dialect.settings_writer:
        offered |= {"read_settings", *dialect.settings_writer.commands}
    return tuple(key for key in CONTROLS if key in offered)


def shown_settings(last: LastSettings, offered: tuple[str, ...]) -> State:
    values = last.board.values if last.board else {}
    shown = {row.field: values.get(row.key) for row in STORED if row.key in offered}
    return cast("State", shown | {"settings_read_at": last.read_at} if shown else {})


def parse_command(key: str, text: str) -> float:
    """A payload as the value for `Pack.command`."""
    platform = _PLATFORMS.get(key, "switch")
    if platform == "number":
        return parse_value(key, text) if key in SETTINGS else parse_number(text, {"%": 1} if key in CONTROLS else None)
    if platform == "button" and text.strip().lower() != "press":
        raise InvalidInputError(f"{text[:40]!r} is not PRESS")
    return platform == "button" or parse_switch(text)


def check_command(key: str, value: object) -> float:
    def refusal(english: str) -> InvalidInputError:
        return InvalidInputError(reworded(english, _NO_VALUE(setting=named(key))))

    platform = _PLATFORMS.get(key, "switch")
    if not isinstance(value, int | float) or isinstance(value, bool) == (platform == "number"):
        expected = {"number": "set with a number", "button": "pressed with True"}.get(platform)
        raise refusal(f"{key} is {expected or 'switched with True or False'}, not {value!r}")
    if not abs(value) < 1e9:
        raise InvalidInputError(_NO_VALUE(setting=named(key)))
    if platform == "button" and not value:
        raise refusal(f"{key} is pressed with True")
    # A front that converts °F leaves a long fraction.
    return round(value, CONTROLS[key].precision) if platform == "number" and key in SETTINGS else value
