"""Capture files: the raw traffic of one link, as JSON lines.

{"format": "jbd-bms capture", "version": 1, "kind": "serial"}
{"t": 0.0, "sent": "dda50300fffd77"}
{"t": 0.05, "received": "dd03…"}
"""

import json
import logging
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..errors import InvalidInputError
from .base import KINDS

_LOGGER = logging.getLogger(__name__)

_FORMAT, _VERSION = "jbd-bms capture", 1
_MAX_SIZE = 20_000_000


class Traffic(NamedTuple):
    time: float
    direction: str
    """`sent` or `received`."""
    data: bytes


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
        self._write({"t": round(traffic.time - self._started_at, 4), traffic.direction: traffic.data.hex()})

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
    """The kind of link, and its traffic."""
    number = 1
    try:
        with path.open("rb") as file:
            head, *lines = file.read(2 * _MAX_SIZE).decode("utf-8-sig").split("\n")
        header = json.loads(head)
        if header["format"] != _FORMAT or header["version"] != _VERSION or header["kind"] not in KINDS:
            raise ValueError
        traffic = []
        for line in lines:
            number += 1
            is_cut_short = number > len(lines) and not line.rstrip().endswith("}")
            if line.strip() and not is_cut_short:
                record = json.loads(line)
                direction = "sent" if "sent" in record else "received"
                traffic.append(Traffic(float(record["t"]), direction, bytes.fromhex(record[direction])))
    except OSError as error:
        raise InvalidInputError(f"Cannot read {path} ({error.strerror}). Name a file made with --capture") from None
    except (ValueError, LookupError, TypeError, RecursionError, OverflowError):
        raise InvalidInputError(f"{path}:{number}: This is not a line of a file made with --capture") from None
    return header["kind"], traffic
