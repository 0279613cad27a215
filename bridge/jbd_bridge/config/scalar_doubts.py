"""Values that YAML reads otherwise than their writer probably meant. No message quotes one: it may be a password."""

import re
from collections.abc import Iterator

from .section import Location
from .source import Document, Scalar
from .typography import ODD_CHARACTER, without_curly_quotes
from .values import on_or_off

_SECRETS = ("password", "board_password", "app_key", "token")
_TEXTS = (*_SECRETS, "name", "username", "base_topic", "discovery_prefix", "state_dir", "packs", "device", "topic")
_SECTIONS = ("mqtt", "web", "tls", "banks", "deadbands", "care", "advice", "victron", "signalk")
_QUOTE = "put the value in single quotes"


def scalar_doubts(document: Document, written: str, code_page: str | None) -> Iterator[tuple[Location, str]]:
    """`written` is the file's text before its layout was mended."""
    lines = written.split("\n")
    for location, scalar in document.scalars.items():
        key = next((part for part in reversed(location) if isinstance(part, str)), "")
        doubt = _about_empty(key, scalar) if scalar.value is None else _about_text(key, scalar, scalar.value)
        if not doubt and key in _SECRETS and scalar.value is not None:
            doubt = _about_secret(scalar, scalar.value, "".join(lines[scalar.line - 1 : scalar.line]))
        if doubt:
            yield location, doubt
        if code_page and key in _TEXTS and not scalar.source.isascii():
            how = (
                "The value may have been misread" if key in _SECRETS else f"The value is read as {scalar.source[:40]!r}"
            )
            yield location, f"The file is not UTF-8, so it is taken for {code_page}. {how}. Save the file as UTF-8"


def _about_empty(key: str, scalar: Scalar) -> str | None:
    comment = scalar.rest_of_line.strip()
    if key == "control":
        return "Without a value, the pack can be switched. Write none to make it read-only, or else switches"
    if key in ("min_temperature", "max_soc", "full_charge_every") and not scalar.source:
        return "Without a value, this rule is off. Write a value, or off to be clear"
    if scalar.source:
        return f"~ and null mean that there is none. If that is the text, {_QUOTE}" if key in _SECRETS else None
    if key not in _SECTIONS and re.match("#" if key in _SECRETS else r"#\S", comment):
        return f"# starts a comment, so there is no value. If # is part of it, {_QUOTE}"
    return None


def _about_text(key: str, scalar: Scalar, value: str) -> str | None:
    if key == "control" and on_or_off(value):
        return "This is read as switches. Write none, switches or settings to be clear"
    if key in ("interval", "heartbeat") and re.fullmatch(r"[1-9]\d*000|500", value):
        return "A number alone counts seconds. Write the unit too: ms or s"
    if key not in _TEXTS or not scalar.is_plain:
        return None
    if re.match(r"\s+#(\S|\s*\d+\s*$)", scalar.rest_of_line):
        return f"The value ends before the #, which starts a comment. If the rest is part of it, {_QUOTE}"
    if without_curly_quotes(value) is not None and key != "packs":
        return "Curly quotes count as part of this value. If they are not, type straight ones: '...'"
    if re.search(f"{ODD_CHARACTER.pattern}#", scalar.source):
        return "The space before # is not a plain one, so the comment counts as part of the value. Type it again"
    if scalar.has_anchor:
        return f"The word that starts with & names an anchor, and is not part of the value. If it should be, {_QUOTE}"
    if "\n" in scalar.source:
        return "The next line is indented further, so it counts as part of this value. Check its indentation"
    return None


def _about_secret(scalar: Scalar, value: str, written_line: str) -> str | None:
    if not value and "${" in scalar.source:
        return "Its variable is empty. Give the variable a value"
    if re.fullmatch(r"\$[A-Z_][A-Z0-9_]{2,}|%[A-Z_][A-Z0-9_]+%|\$\([A-Z_][A-Z0-9_]+\)", value):
        return "This is taken as it stands. If you mean a variable, write it as ${NAME}"
    if not value.isprintable() or (value != value.strip() and "${" in scalar.source):
        return "It holds an invisible character, a line break or an odd space. If that is not meant, type it again"
    if scalar.source.startswith('"') and re.search(r'\\[^\\"]', scalar.source):
        return f"Within double quotes, a backslash changes the next character. If it should stay, {_QUOTE}"
    if scalar.is_plain and ODD_CHARACTER.search(written_line.partition(":")[2][1:].partition("#")[0]):
        return f"An odd space here is read as a plain one, or left out. If it is part of the value, {_QUOTE}"
    return None
