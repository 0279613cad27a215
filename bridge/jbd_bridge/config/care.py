"""The `care` and `advice` sections of a pack or bank."""

import re
from collections.abc import Callable, Iterator
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, PlainSerializer

from aiojbd.care.options import CHEMISTRIES, MAX_SOCS, MIN_TEMPERATURES, MOST_AMPERES
from aiojbd.util.text import parse_number

from .section import Fault, Section
from .values import AMPERES, PERCENT, TIME_UNITS, choice, on_or_off, parse_duration

DAY = 86400
_CELSIUS = dict.fromkeys(("°c", "c", "°", "deg", "degc", "degree", "degrees", "celsius"), 1.0)
_FAHRENHEIT = dict.fromkeys(("°f", "f", "degf", "fahrenheit"), 1.0)
_PERIOD_UNITS: dict[str, float] = {
    "d": DAY,
    "weeks": 7 * DAY,
    "months": 30 * DAY,
    "h": 3600,
    **TIME_UNITS,
    **dict.fromkeys(("w", "wk", "wks", "week"), 7 * DAY),
    **dict.fromkeys(("mo", "month"), 30 * DAY),
}
_PERIOD_WORDS = {
    **dict.fromkeys(("day", "daily"), "1 d"),
    **dict.fromkeys(("week", "weekly"), "7 d"),
    **dict.fromkeys(("fortnight", "fortnightly"), "14 d"),
    **dict.fromkeys(("month", "monthly"), "30 d"),
}
_CHEMISTRY_NAMES = {
    **dict.fromkeys(("lifepo4", "lifepo", "lfp"), "lifepo4"),
    **dict.fromkeys(("liion", "lion", "lithiumion", "nmc"), "li-ion"),
}
_RULES = ("min_temperature", "max_soc", "full_charge_every")
_LIMITS = ("max_charge_current", "max_discharge_current", "chemistry")
_UNDER_CARE = dict.fromkeys(_RULES, "It belongs under 'care:', indented further than that")
_UNDER_ADVICE = dict.fromkeys(_LIMITS, "It belongs under 'advice:', indented further than that")
MISPLACED_IN_DEVICE = _UNDER_CARE | _UNDER_ADVICE
MISPLACED_AT_TOP = dict.fromkeys(("care", "advice"), "It belongs to a pack or bank. Put it in line with that 'name'")


def _read_temperature(text: str) -> float:
    text = re.sub(r"(?i)deg(ree)?s?\.?\s+(?=[cf])", "", text)
    number = parse_number(text, {"°c": 1, "°f": 1} | _CELSIUS | _FAHRENHEIT)
    is_fahrenheit = re.search("(?i)[f℉]", text)
    celsius = round((number - 32) / 1.8, 2) if is_fahrenheit else number
    if MIN_TEMPERATURES[0] <= celsius <= MIN_TEMPERATURES[1]:
        return celsius
    may_be_fahrenheit = 20 < number <= 68 and not re.search("(?i)[cf℃℉]", text)
    hint = f". If you mean Fahrenheit, write {number:g} °F" if may_be_fahrenheit else ""
    raise ValueError(f"Charging stops below this temperature. Write one from -30 to 20 °C (-22 to 68 °F){hint}")


def _read_soc(text: str) -> float:
    if MAX_SOCS[0] <= (percent := parse_number(text, PERCENT)) <= MAX_SOCS[1]:
        return percent
    hint = f". If you mean {100 * percent:g} %, write that" if 0.2 <= percent <= 1 else ""
    raise ValueError(f"Charging stops at this state of charge. Write one from 20 to 100 %{hint}")


def _read_period(text: str) -> float:
    text = text.lower()
    if re.search(r"\d\s*m\b", text):
        raise ValueError("'m' could mean months or minutes. Write the period in days, such as 30 d")
    if re.fullmatch(r"[\d.,]+", text):
        if (days := parse_number(text)) > 366:
            raise ValueError("A number alone counts days, and this is over a year. Write the unit too, such as 14 d")
        seconds = days * DAY
    else:
        seconds = parse_duration(_PERIOD_WORDS.get(text, text), _PERIOD_UNITS)
    if not 0 < (seconds := round(seconds, 3)) <= 3650 * DAY:
        raise ValueError("Write a period above 0 and up to 3650 days, such as 14 d, or off")
    return seconds


def _spell_period(seconds: float) -> str:
    """With its unit, since `check` prints a config that can be read again."""
    unit = next((each for each in ("d", "h") if seconds % _PERIOD_UNITS[each] == 0), "s")
    return f"{seconds / _PERIOD_UNITS[unit]:.15g} {unit}"


def _read_current(text: str) -> float:
    if re.match(r"(?i)[1-9][.,]\d{3}(?!\d|\s*m)", text):
        raise ValueError(f"{text[:40]!r} could mean thousands or decimals. Write whole amperes, in digits only")
    if 0 < (amperes := parse_number(text, AMPERES)) <= MOST_AMPERES:
        return amperes
    hint = ". Both currents are written without a sign" if amperes < 0 else ""
    raise ValueError(f"Write a current above 0 and up to {MOST_AMPERES} A{hint}")


def _read_chemistry(value: Any) -> Any:
    return (
        _CHEMISTRY_NAMES.get(re.sub(r"[\W_]", "", value.lower()).replace("₄", "4"), value)
        if isinstance(value, str)
        else value
    )


def _quantity(read: Callable[[str], float], *, may_be_off: bool = True) -> BeforeValidator:
    def check(value: Any) -> float | None:
        if isinstance(value, list | dict):
            raise ValueError("Write one value here")
        text = str(value).strip()[:100].replace("–", "-")
        is_off = text.lower() == "never" or (text != "0" and on_or_off(text) is False)
        return None if is_off and may_be_off else read(text)

    return BeforeValidator(check)


def _section_or_off(example: str) -> BeforeValidator:
    """`on` is refused: there are no defaults, and its writer would think the battery cared for."""

    def check(value: Any) -> Any:
        if on_or_off(value) is False:
            return None
        if isinstance(value, str | int | list):
            raise ValueError(f"Write off, or indented lines such as '{example}', with a space after each colon")
        return value

    return BeforeValidator(check)


class CareConfig(Section):
    misplaced: ClassVar = _UNDER_ADVICE | {
        "advice": "It belongs beside 'care', not under it",
        "min_soc": "No rule stops discharging. Remove it",
        "max_temperature": "No rule acts on heat, which the board's own thresholds guard against. Remove it",
    }

    min_temperature: Annotated[float | None, _quantity(_read_temperature)] = None
    max_soc: Annotated[float | None, _quantity(_read_soc)] = None
    full_charge_every: Annotated[
        float | None, _quantity(_read_period), PlainSerializer(_spell_period, when_used="unless-none")
    ] = None

    @property
    def can_hold(self) -> bool:
        return self.min_temperature is not None or self.max_soc is not None

    def doubts(self, *, has_advice: bool) -> Iterator[Fault]:
        if self.knows("min_temperature") and (self.min_temperature or 0) < 0:
            message = "Charging below 0 °C harms most lithium cells. Write 2 °C or more, unless yours are made for it"
            yield Fault(("min_temperature",), message, names_key=True)
        if not (self.knows("full_charge_every") and self.full_charge_every):
            return
        if self.max_soc is None and not has_advice:
            message = "It has no effect, because nothing stops a full charge. Add max_soc or advice, or remove it"
            yield Fault(("full_charge_every",), message, names_key=True)
        elif self.full_charge_every < DAY:
            message = "With less than a day, nearly every charge is a full one. 14 d is usual"
            yield Fault(("full_charge_every",), message, names_key=True)


class AdviceConfig(Section):
    misplaced: ClassVar = _UNDER_CARE | {
        "care": "It belongs beside 'advice', not under it",
        **dict.fromkeys(("max_charge_voltage", "charge_voltage"), "The voltage follows from the chemistry. Remove it"),
    }

    max_charge_current: Annotated[float, _quantity(_read_current, may_be_off=False)]
    max_discharge_current: Annotated[float, _quantity(_read_current, may_be_off=False)]
    chemistry: Annotated[str, BeforeValidator(_read_chemistry), choice(CHEMISTRIES)] = "auto"


CareOrOff = Annotated[CareConfig | None, _section_or_off("max_soc: 80 %")]
AdviceOrOff = Annotated[AdviceConfig | None, _section_or_off("max_charge_current: 100 A")]
