"""The kinds of value in a config, each converted from text."""

import hashlib
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo

from aiojbd.control.commands import CONTROL_LEVELS
from aiojbd.util.text import parse_number

from .section import WRITE_KEYS

_ID = re.compile(r"[A-Za-z0-9_-]{1,64}")
_ON = ("on", "yes", "true", "1", "y", "enable", "enabled")
_OFF = ("off", "no", "false", "0", "n", "disable", "disabled", "none")
_READ_ONLY = re.compile(r"read[ _-]?only")
AMPERES = {"a": 1, "ma": 0.001, "amp": 1, "amps": 1, "ampere": 1, "amperes": 1, "milliamps": 0.001}
PERCENT = {"%": 1.0, "percent": 1.0}
TIME_UNITS = {
    "s": 1,
    "ms": 0.001,
    "min": 60,
    "h": 3600,
    **dict.fromkeys(("sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("msec", "msecs", "millisecond", "milliseconds"), 0.001),
    **dict.fromkeys(("m", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86400),
}
_TIME_PART = r"(\d[\d.,]*\s*[a-z]+)\.?[\s,]*(?:and\s+)?"
_LONGEST_PATH = 4096


def id_from_name(name: str) -> str:
    """`House battery` gives `house_battery`.

    Letters without an ASCII form add a digest instead of a transliteration, whose tables change
    between releases and would rename every entity.
    """
    letters = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    slug = re.sub(r"[^a-z0-9]+", "_", letters).strip("_")
    if slug and len(slug) <= 64 and all(c.isascii() or not c.isalnum() for c in letters):
        return slug
    digest = hashlib.sha256(unicodedata.normalize("NFC", name.casefold()).encode()).hexdigest()[:6]
    return f"{slug[:57].rstrip('_') or 'pack'}_{digest}"


def on_or_off(value: object) -> bool | None:
    """None for what says neither."""
    word = str(value).strip().lower() if isinstance(value, str | int) else None
    return True if word in _ON else False if word in _OFF else None


def _read_section(value: Any) -> Any:
    if (is_on := on_or_off(value)) is None and isinstance(value, str):
        raise ValueError(f"{WRITE_KEYS}, or write on or off")
    return value if is_on is None else {} if is_on else None


def _read_switch(value: Any) -> Any:
    return value if (is_on := on_or_off(value)) is None else is_on


def _read_control(value: Any) -> Any:
    """`on` is the default level, and never more."""
    if (is_on := on_or_off(value)) is not None:
        return "switches" if is_on else "none"
    return "none" if isinstance(value, str) and _READ_ONLY.fullmatch(value.strip().lower()) else value


def _read_list(value: Any) -> Any:
    if isinstance(value, str):
        return [] if on_or_off(value) is False else value.split(",", 1000)
    return value


def _read_seconds(value: Any) -> Any:
    return parse_duration(value, TIME_UNITS) if isinstance(value, str) else value


def parse_duration(value: str, units: dict[str, float]) -> float:
    text = value.strip().lower()[:100]
    if clock := re.fullmatch(r"(\d\d?):([0-5]\d):([0-5]\d)", text):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])
    parts = re.findall(_TIME_PART, text) if re.fullmatch(f"(?:{_TIME_PART})+", text) else [value]
    return sum(parse_number(part, units) for part in parts)


def _read_baud(value: Any) -> Any:
    """A rate has no decimals, so a mark before three digits groups thousands."""
    text = (
        re.sub(r"(baud|bd|bps|bit/s|bit)$", "", value[:100].strip().lower()).strip() if isinstance(value, str) else ""
    )
    if re.fullmatch(r"[1-9]\d{0,2}([\s,.']\d{3})+", text) and not re.fullmatch(r"[3-9]\d\d\.000", text):
        return re.sub(r"\D", "", text)
    if re.fullmatch(r"[\d.,]+\s*k", text):
        return round(parse_number(text, {"k": 1000}))
    return text if text.isdecimal() and len(value) <= 100 else value


def choice(choices: Sequence[str]) -> AfterValidator:
    def check(text: str) -> str:
        if (word := text.strip().lower()) not in choices:
            raise ValueError(f"{text[:40]!r} is not a choice. Write one of {', '.join(choices)}")
        return word

    return AfterValidator(check)


def _check_line(text: str) -> str:
    text = unicodedata.normalize("NFC", text.strip())
    if not text:
        raise ValueError("It is empty. Write a value, or remove the key")
    if any(unicodedata.category(c) in ("Cc", "Cs") for c in text):
        raise ValueError("It holds a control character or line break. Write it on one line")
    return text


def at_most(length: int) -> AfterValidator:
    def check(text: str) -> str:
        if len(text) > length:
            raise ValueError(f"It is too long. Write at most {length} characters")
        return text

    return AfterValidator(check)


def _check_id(text: str) -> str:
    if not _ID.fullmatch(text):
        raise ValueError(f"{text[:70]!r} is not an id. Use up to 64 of A-Z, a-z, 0-9, _ and -")
    return text


def _check_topic(text: str) -> str:
    text = text.rstrip("/")
    if not text or len(text) > 200 or text.startswith("$") or "+" in text or "#" in text or not text.isprintable():
        raise ValueError("A topic has 1 to 200 characters, no + or #, and does not start with $")
    return text


def _check_host(text: str) -> str:
    host = text.removeprefix("[").removesuffix("]")
    if re.search(r"[/@\s]", host) or host.count(":") == 1:
        raise ValueError("Write only the host's name or address here; the port has its own key")
    try:
        host.encode("idna")
    except UnicodeError:
        raise ValueError("This is not a host name") from None
    return host


def _beside_config(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str):
        return value
    if len(value) > _LONGEST_PATH:
        raise ValueError("It is too long for a path")
    try:
        return (info.context or {}).get("folder", Path()) / Path(_check_line(value)).expanduser()
    except RuntimeError:
        raise ValueError("That home folder is not known. Write the full path") from None


Line = Annotated[str, AfterValidator(_check_line)]
Id = Annotated[Line, AfterValidator(_check_id)]
Topic = Annotated[Line, AfterValidator(_check_topic)]
Name = Annotated[Line, at_most(100)]
Host = Annotated[Line, at_most(255), AfterValidator(_check_host)]
Port = Annotated[int, Field(ge=1, le=65535)]
Seconds = Annotated[float, BeforeValidator(_read_seconds), Field(ge=0, le=86400)]
Baud = Annotated[int, Field(ge=300, le=1_000_000), BeforeValidator(_read_baud)]
Switch = Annotated[bool, BeforeValidator(_read_switch)]
Control = Annotated[str, BeforeValidator(_read_control), choice(CONTROL_LEVELS)]
OR_ON_OFF = BeforeValidator(_read_section)
"""For a section: `on` gives its defaults, and `off` leaves it out."""
OR_COMMAS = BeforeValidator(_read_list)
"""For a list, which may be written without its brackets."""
LocalPath = Annotated[Path, BeforeValidator(_beside_config)]
"""A relative path starts at the config file's folder."""
