"""Reading a YAML file as text scalars, remembering the line of each."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from aiojbd.util.text import TextError, decode_text_file

Location = tuple[str | int, ...]

_MAX_VALUES = 20_000
_MAX_DEPTH = 16
_VARIABLE = re.compile(r"\$\$\{|\$\{([^}]*)\}?")
_QUOTE = "put the value in single quotes"


@dataclass
class Document:
    data: Any
    lines: dict[Location, int]

    def line_of(self, location: Location) -> int:
        """The line of that value, or of the nearest one around it that was written."""
        while location and location not in self.lines:
            location = location[:-1]
        return self.lines.get(location, 1)


def read_document(path: Path) -> Document:
    """Raises `TextError`, whose message never quotes a value: it may be a password."""
    with path.open("rb") as file:
        text = decode_text_file(file)
    try:
        return _Builder(yaml.parse(text, Loader=yaml.BaseLoader)).build()
    except yaml.MarkedYAMLError as error:
        raise _explain_syntax(error, text) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise TextError(line, "There is a control character here. Remove it") from None
    except TextError:
        raise
    except (ValueError, OverflowError):  # PyYAML's own, for an escape or version number out of range
        raise TextError(1, "A backslash escape or % directive is not valid. Use single quotes") from None


def _explain_syntax(error: yaml.MarkedYAMLError, text: str) -> TextError:
    mark = error.problem_mark
    if error.context_mark and any(word in (error.context or "") for word in ("quoted", "simple key", "flow")):
        mark = error.context_mark  # the problem shows only lines later
    line = mark.line + 1 if mark else 1
    written = "".join(text.split("\n")[line - 1 : line])
    if "\t" in written:
        return TextError(line, "YAML does not allow a tab here. Use spaces")
    if "\xa0" in written:
        return TextError(line, "There is a no-break space here, as in text from a web page. Type a plain space")
    if written.startswith("```"):
        return TextError(line, "This line is Markdown, not YAML. Remove it")
    return TextError(
        line,
        "This is not valid YAML. Check the indentation, the space after each colon, and that quotes and "
        f"brackets are closed; if a value holds any of : # @ % * ! \\ {{ }}, {_QUOTE}",
    )


def _substitute(text: str, line: int) -> str:
    def value_of(match: re.Match[str]) -> str:
        name = match[1]
        if name is None:
            return "${"
        if not match[0].endswith("}") or not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
            raise TextError(line, "Write a variable as ${NAME}, or $${ for a literal ${")
        if name not in os.environ:
            raise TextError(line, f"The environment variable {name} is not set. Set it, or write the value here")
        return os.environ[name]

    return _VARIABLE.sub(value_of, text)


class _Builder:
    """Builds lists, dicts and strings from parser events, within a budget that aliases count against."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._lines: dict[Location, int] = {}
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def build(self) -> Document:
        data = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                line = _line(event)
                document = self._value(next(self._events), ())
                if data is not None and document is not None:
                    raise TextError(line, "A second document starts here. Remove the ---")
                data = document if data is None else data
        return Document(data, self._lines)

    def _value(self, event: Any, location: Location) -> Any:
        line = _line(event)
        self._lines.setdefault(location, line)
        before = self._values
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise TextError(line, f"A value that starts with * names an anchor; if it is text, {_QUOTE}")
            value, size = self._anchors[event.anchor or ""]
            self._count(size, line)
            return value
        self._count(1, line)
        if len(location) > _MAX_DEPTH:
            raise TextError(line, "The nesting is far deeper than any config needs")
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise TextError(line, f"Tags such as !secret are not supported. Use ${{NAME}}, or {_QUOTE}")
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event, line)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*location, index)) for index, item in enumerate(self._children())]
        else:
            value = self._mapping(location)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _scalar(self, event: yaml.ScalarEvent, line: int) -> str | None:
        if event.style is None and event.value in ("", "~", "null"):
            if event.anchor:
                raise TextError(line, f"A value that starts with & names an anchor; if it is text, {_QUOTE}")
            return None
        return _substitute(event.value, line)

    def _mapping(self, location: Location) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for event in self._children():
            if not isinstance(event, yaml.ScalarEvent):
                raise TextError(_line(event), f"A key must be a plain word; if this is text, {_QUOTE}")
            key, here = event.value, (*location, event.value)
            if key in own:
                raise TextError(_line(event), f"'{key}' is already set on line {self._lines[here]}. Remove one")
            self._lines[here] = _line(event)
            own[key] = self._value(next(self._events), here)
        inherited = own.pop("<<", [])
        for source in inherited if isinstance(inherited, list) else [inherited]:
            if not isinstance(source, dict):
                raise TextError(self._lines[(*location, "<<")], "<< takes the alias of a mapping")
            own = source | own
        return own

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _count(self, values: int, line: int) -> None:
        self._values += values
        if self._values > _MAX_VALUES:
            raise TextError(line, f"With its aliases the file holds over {_MAX_VALUES} values. Shorten it")


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
