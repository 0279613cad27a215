"""Capture files: the raw traffic of one link, as JSON lines.

{"format": "jbd-bms capture", "version": 1, "kind": "serial"}
{"t": 0.0, "sent": "dda50300fffd77"}
{"t": 0.05, "received": "dd03…"}
"""

import json
import logging
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from ..errors import InvalidInputError
from .base import KINDS

_LOGGER = logging.getLogger(__name__)

_FORMAT, _VERSION = "jbd-bms capture", 1
REPORT_FORMAT, REPORT_VERSION = "jbd-bms report", 1
_MAX_SIZE = 20_000_000
_DAMAGE = (ValueError, LookupError, TypeError, RecursionError, OverflowError)
_WHAT_PLAYS = "Name a file made with --capture or 'doctor --report', or Home Assistant's diagnostics download"


class Traffic(NamedTuple):
    time: float
    direction: str
    """`sent` or `received`."""
    data: bytes

    def as_json(self, since: float) -> dict[str, object]:
        return {"t": round(self.time - since, 4), self.direction: self.data.hex()}

    @classmethod
    def from_json(cls, record: Any) -> Self:
        direction = "sent" if "sent" in record else "received"
        return cls(float(record["t"]), direction, bytes.fromhex(record[direction]))


class CaptureWriter:
    def __init__(self, path: Path, kind: str) -> None:
        try:
            self._file = path.open("x", buffering=1)
        except OSError as error:
            raise InvalidInputError(f"Cannot create {path} ({error.strerror}). Name a new file.") from None
        self._size = 0
        self._started_at: float | None = None
        self._write({"format": _FORMAT, "version": _VERSION, "kind": kind})

    def record(self, traffic: Traffic) -> None:
        if self._started_at is None:
            self._started_at = traffic.time
        self._write(traffic.as_json(self._started_at))

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()

    def _write(self, record: dict[str, object]) -> None:
        if self._file.closed:
            return
        try:
            self._size += self._file.write(json.dumps(record) + "\n")
            reason = "it has reached 20 MB" if self._size > _MAX_SIZE else None
        except OSError as error:
            reason = error.strerror
        if reason:
            _LOGGER.warning("The capture %s ends here: %s", self._file.name, reason)
            self.close()


def read_capture(path: Path) -> tuple[str, list[Traffic]]:
    """The kind of link, and its traffic: from a capture, a report or Home Assistant's diagnostics download."""
    try:
        with path.open("rb") as file:
            data = file.read(2 * _MAX_SIZE)
    except OSError as error:
        raise InvalidInputError(f"Cannot read {path} ({error.strerror}). {_WHAT_PLAYS}") from None
    try:
        document = json.loads(data)
    except (ValueError, RecursionError):
        document = None  # a capture is one document a line
    if isinstance(document, dict) and document.get("format") != _FORMAT:
        return _read_report(path, document)
    return _read_lines(path, data)


def _read_lines(path: Path, data: bytes) -> tuple[str, list[Traffic]]:
    number = 1
    try:
        head, *lines = data.decode(json.detect_encoding(data)).split("\n")
        header = json.loads(head)
        if header["format"] != _FORMAT or header["version"] != _VERSION or header["kind"] not in KINDS:
            raise ValueError
        traffic = []
        for line in lines:
            number += 1
            is_cut_short = number > len(lines) and not line.rstrip().endswith("}")
            if line.strip() and not is_cut_short:
                traffic.append(Traffic.from_json(json.loads(line)))
    except _DAMAGE:
        raise InvalidInputError(
            f"{path}:{number}: The file is cut short, damaged or of another kind. {_WHAT_PLAYS}"
        ) from None
    return header["kind"], traffic


def _read_report(path: Path, document: dict[str, Any]) -> tuple[str, list[Traffic]]:
    """Diagnostics wrap a report. Those of the first release name no format."""
    try:
        report = document["data"] if "home_assistant" in document else document
        if "frames" not in report and "options" in report:
            raise InvalidInputError(f"{path} holds no traffic. Download it again once the battery has been read")
        if report.get("version", REPORT_VERSION) > REPORT_VERSION:
            raise InvalidInputError(f"{path} was made by a newer release of jbd-bms. Play it with that one")
        if report["link_kind"] not in KINDS:
            raise ValueError
        return report["link_kind"], [Traffic.from_json(record) for record in report["frames"]]
    except InvalidInputError:
        raise
    except (*_DAMAGE, AttributeError):
        raise InvalidInputError(f"{path} is damaged, or of another kind. {_WHAT_PLAYS}") from None
