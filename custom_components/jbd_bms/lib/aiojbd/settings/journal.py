"""The files around a write: the backup before it, and a mark that outlives a process which dies during it."""

import os
from contextlib import suppress
from pathlib import Path

from .backup import file_label, keep_backup
from .snapshot import Snapshot


class Journal:
    """Its methods block."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name
        self._mark = folder / f"{file_label(name)}.unfinished"

    def is_unfinished(self) -> bool:
        return os.path.exists(self._mark)  # noqa: PTH110 - this one never raises

    def begin(self, board: Snapshot) -> Path:
        backup = keep_backup(board, self._folder, self._name)
        with suppress(OSError):
            self._mark.touch()
        return backup

    def finish(self) -> None:
        with suppress(OSError):
            self._mark.unlink()
