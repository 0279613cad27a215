"""Texts that a front can translate.

Each is a `str` in the English of the command line, which also carries what it was made of. Formatting it into
another string loses that, so put texts together with `join` or `reworded`.
"""

from collections.abc import Iterable, Mapping
from typing import Literal

from ..errors import LinkError, RefusedError

KEY_PREFIX = "text_"
PHRASES: list["Phrase"] = []
"""Those of the modules that have been imported."""


class Text(str):
    """Base of the kinds below."""


class Sentence(Text):
    key: str
    template: str
    """As Home Assistant words it in English."""
    values: Mapping[str, object]


class Joined(Text):
    parts: tuple[str, ...]
    separator: str


class Name(Text):
    """A key, which a front shows by its own name for it."""

    kind: Literal["setting", "protection"]


class Amount(Text):
    """A front shows it with its own decimal sign and temperature unit."""

    number: str
    unit: str


class Phrase:
    """Declare it at the top of a module, and call it with its placeholders. It is one or more whole sentences.

    `ui` is its wording in Home Assistant, where `english` does not fit there. It may leave placeholders out.
    """

    def __init__(self, key: str, english: str, ui: str = "") -> None:
        self.key, self._english, self._ui = KEY_PREFIX + key, english, ui
        PHRASES.append(self)

    @property
    def template(self) -> str:
        text = self._english
        return self._ui or f"{text[0].upper()}{text[1:]}{'' if text.endswith(('.', '?')) else '.'}"

    def __call__(self, **values: object) -> Sentence:
        return _sentence(self._english.format_map(values), self.key, self.template, values)


def _sentence(english: str, key: str, template: str, values: Mapping[str, object]) -> Sentence:
    text = Sentence(english)
    text.key, text.template = key, template
    text.values = {name: value for name, value in values.items() if f"{{{name}}}" in template}
    return text


def reworded(english: str, *parts: str, separator: str = " ") -> Joined:
    """It reads `english`, and is translated as the parts that are not empty."""
    text = Joined(english)
    text.parts, text.separator = tuple(filter(None, parts)), separator
    return text


def join(parts: Iterable[str], separator: str = " ") -> Joined:
    kept = [part for part in parts if part]
    return reworded(separator.join(kept), *kept, separator=separator)


def with_full_stop(text: str) -> Joined:
    """For a phrase whose English has none. Its translations always do."""
    return reworded(f"{text}.", text)


def named(key: str, kind: Literal["setting", "protection"] = "setting") -> Name:
    """A switch or another control counts as a setting."""
    text = Name(key)
    text.kind = kind
    return text


def amount(value: float, unit: str, spec: str = "g", *, is_bare: bool = False) -> Amount:
    """`is_bare` leaves the unit out of the English, as at the start of "2 to 3 V"."""
    number = format(value, spec)
    text = Amount(number if is_bare else f"{number} {unit}")
    text.number, text.unit = number, unit
    return text


DECIMAL = Phrase("decimal_number", "{whole}.{fraction}", "{whole}.{fraction}")
_REFUSED = Phrase("board_refused", "The board refused command {command} with status {status}")


def text_of(error: BaseException) -> str:
    """What `str(error)` gives, but still translatable."""
    if isinstance(error, LinkError):
        advice = _sentence(str(error), error.cause.value, error.cause.ui_advice, {})
        return reworded(advice, advice, error.detail) if isinstance(error.detail, Text) else advice
    if isinstance(error, RefusedError):
        return _REFUSED(command=f"0x{error.command:02X}", status=f"0x{error.status:02X}")
    return error.args[0] if len(error.args) == 1 and isinstance(error.args[0], Text) else str(error)
