"""The kinds of value in a config, each converted from text."""

import hashlib
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo

from aiojbd.util.text import parse_number

_ID = re.compile(r"[A-Za-z0-9_-]{1,64}")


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


def number(units: dict[str, float] | None = None) -> BeforeValidator:
    return BeforeValidator(lambda value: parse_number(value, units) if isinstance(value, str) else value)


def choice(choices: Sequence[str]) -> AfterValidator:
    def check(text: str) -> str:
        if (word := text.strip().lower()) not in choices:
            raise ValueError(f"{text!r} is not a choice. Write one of {', '.join(choices)}")
        return word

    return AfterValidator(check)


def _check_line(text: str) -> str:
    text = unicodedata.normalize("NFC", text.strip())
    if not text:
        raise ValueError("It is empty. Write a value, or remove the key")
    if any(unicodedata.category(c) in ("Cc", "Cs") for c in text):
        raise ValueError("It holds a control character or line break. Write it on one line")
    return text


def _check_id(text: str) -> str:
    if not _ID.fullmatch(text):
        raise ValueError(f"{text!r} is not an id. Use up to 64 of A-Z, a-z, 0-9, _ and -")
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
    try:
        return (info.context or {}).get("folder", Path()) / Path(_check_line(value)).expanduser()
    except RuntimeError:
        raise ValueError("That home folder is not known. Write the full path") from None


Line = Annotated[str, AfterValidator(_check_line)]
Id = Annotated[Line, AfterValidator(_check_id)]
Topic = Annotated[Line, AfterValidator(_check_topic)]
Host = Annotated[Line, AfterValidator(_check_host)]
Port = Annotated[int, Field(ge=1, le=65535)]
Seconds = Annotated[float, number({"s": 1, "sec": 1, "ms": 0.001, "min": 60}), Field(ge=0, le=86400)]
LocalPath = Annotated[Path, BeforeValidator(_beside_config)]
"""A relative path starts at the config file's folder."""
