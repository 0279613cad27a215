"""Saying in a sentence why a protection tripped. It claims only what the readings show."""

from typing import NamedTuple

from ..util.text import plain_words

_LEAD_UP = 15.0
"""Seconds before the trip in which its cause is looked for."""


class Moment(NamedTuple):
    """The fields after `t` are state keys."""

    t: float
    voltage: float | None = None
    current: float | None = None
    soc: float | None = None
    cell_min: float | None = None
    cell_min_number: int | None = None
    cell_max: float | None = None
    cell_max_number: int | None = None
    temperature_min: float | None = None
    temperature_max: float | None = None
    mos_temperature: float | None = None
    ambient_temperature: float | None = None


def summarise_unseen(protection: str, count: int) -> str:
    return f"{_title(protection)}: the board counted {count} trip{'s' * (count > 1)} while it was not being read."


def _title(protection: str) -> str:
    words = plain_words(protection)
    return words[0].upper() + words[1:]


def summarise(protection: str, samples: list[Moment]) -> str:
    title = _title(protection)
    if len(samples) < 2:
        return f"{title}: there is no reading from the minute before."
    lead_up = [each for each in samples[:-2] if each.t >= -_LEAD_UP] + samples[-2:]
    if protection.endswith("overcurrent") or protection == "short_circuit":
        sign = 1 if protection.startswith("charge") else -1
        if not (currents := [sign * each.current for each in lead_up if each.current is not None]):
            return f"{title}: it tripped."
        return f"{title}: the highest reading before it was {_amperes(max(0, *currents))}."
    return f"{title}: {_extreme(protection, lead_up) or 'it tripped'}{_activity(lead_up)}."


def _extreme(protection: str, samples: list[Moment]) -> str | None:
    subject, _, condition = protection.partition("_")
    is_high = condition.startswith("over")
    end, verb = ("max", "reached") if is_high else ("min", "fell to")
    if condition in ("overvoltage", "undervoltage"):
        field, name = ("voltage", "the pack") if subject == "pack" else (f"cell_{end}", "a cell")
    elif subject in ("mos", "ambient"):
        field, name = f"{subject}_temperature", "the MOS" if subject == "mos" else "the air"
    else:
        field, name = f"temperature_{end}", "a probe"
    known = [each for each in samples if getattr(each, field) is not None]
    if not known or not condition.startswith(("over", "under")):
        return None
    worst = (max if is_high else min)(known, key=lambda each: getattr(each, field))
    if field.startswith("cell") and (number := getattr(worst, f"{field}_number")):
        name = f"cell {number}"
    value = getattr(worst, field)
    return f"{name} {verb} {value:.2f} V" if "voltage" in condition else f"{name} {verb} {value:.1f} °C"


def _activity(samples: list[Moment]) -> str:
    current = samples[-2].current
    if current is None:
        return ""
    return (
        f" while {'charging' if current > 0 else 'discharging'} at {_amperes(abs(current))}" if current else " at rest"
    )


def _amperes(value: float) -> str:
    return f"{value:.0f} A" if value >= 10 else f"{value:.1f} A"
