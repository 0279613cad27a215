"""A state file that belongs to a board, so that every program finds it, whatever it calls the pack."""

import asyncio
import hashlib
import json
import os
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from . import DAMAGE, Found, Stored
from .state_file import StateFile


class Place(NamedTuple):
    """Where a board is. Boards have no serial number to rely on."""

    link: str
    address: int | None

    def __str__(self) -> str:
        return self.link if self.address is None else f"{self.link} address {self.address}"

    def is_same(self, other: "Place") -> bool:
        """A serial port has several names: /dev/ttyUSB0, and those under /dev/serial. It blocks."""
        if self.address != other.address or "://" in self.link:
            return self == other
        with suppress(OSError, ValueError):
            return self == other or os.path.samefile(self.link, other.link)  # noqa: PTH121
        return False


class BoardFile:
    def __init__(self, folder: Path, place: Place, kind: str) -> None:
        label = re.sub(r"[^A-Za-z0-9]+", "_", str(place)).strip("_")[-40:]
        digest = hashlib.sha256(os.fsencode(str(place))).hexdigest()[:8]
        self._file = StateFile(folder / f"board-{label}-{digest}.{kind}.json")
        self._place, self._kind = place, kind

    async def load(self, restore: Callable[[Stored], None]) -> Found:
        return await asyncio.to_thread(self._load, restore)

    async def save(self, stored: Stored) -> bool:
        return await asyncio.to_thread(self._save, stored)

    async def remove(self) -> None:
        await asyncio.to_thread(self._remove, self._file)

    def _load(self, restore: Callable[[Stored], None]) -> Found:
        return max((self._file, *self._under_other_names()), key=lambda file: file.saved_at).load(restore)

    def _save(self, stored: Stored) -> bool:
        is_saved = self._file.save(self._place._asdict() | stored)
        # What is out of date would mislead the next run. A full disk still lets it go.
        self._remove(*(() if is_saved else (self._file,)))
        return is_saved

    def _remove(self, *also: StateFile) -> None:
        for file in (*self._under_other_names(), *also):
            file.remove()

    def _under_other_names(self) -> list[StateFile]:
        found = []
        with suppress(OSError):
            for path in () if "://" in self._place.link else self._file.path.parent.glob(f"board-*.{self._kind}.json"):
                with suppress(OSError, RecursionError, *DAMAGE):
                    stored = json.loads(path.read_bytes())
                    if path != self._file.path and self._place.is_same(Place(stored["link"], stored["address"])):
                        found.append(StateFile(path))
        return found
