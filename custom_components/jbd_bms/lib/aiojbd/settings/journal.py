"""The files around a write: the backup before it, and marks that outlive a program which dies in the middle."""

import asyncio
import logging
from contextlib import suppress
from pathlib import Path

from ..dialects import Dialect
from ..dialects.settings import Snapshot
from ..storage import Stored
from ..storage.board_file import BoardFile
from .backup import file_label, keep_backup

_LOGGER = logging.getLogger(__name__)


class Journal:
    """Without a `mark_dir` it keeps only backups."""

    def __init__(self, name: str, backup_dir: Path, mark_dir: Path | None) -> None:
        self.backup_dir = backup_dir
        self.is_unfinished = False
        """A write was cut off, so what the board shows may not be saved."""
        self.name, self._mark_dir = name, mark_dir
        self._factory_mode: BoardFile | None = None
        self._write: BoardFile | None = None
        self._is_marked = self._has_warned_of_factory_mode = False

    async def recover(self, dialect: Dialect, *, may_write: bool) -> None:
        """Clean up after a program that was cut off. The caller holds the turn, and the board is awake."""
        link = dialect.channel.bus.link
        if self._mark_dir is None or dialect.settings_writer is None or not link.outlives_us:
            return
        mode = dialect.settings_writer.factory_mode
        self._factory_mode = self._factory_mode or BoardFile(self._mark_dir, dialect.place, "factory-mode")
        self._write = self._write or BoardFile(self._mark_dir, dialect.place, "unfinished-write")
        mode.on_change = self._mark_factory_mode
        older_marks = await asyncio.to_thread(self._marks_by_name, link.name)
        write = await _load(self._write) or ({"backup": str(self.backup_dir)} if older_marks else None)
        if self._is_marked and not write:  # another program has written since
            self.is_unfinished = False
        self._is_marked = bool(write)
        if write and not self.is_unfinished:
            self.is_unfinished = True
            _LOGGER.warning(
                "%s: a change of settings was cut off, so check them. The earlier ones are in %s.",
                self.name,
                write.get("backup"),
            )
        if mode.may_be_entered or not (older_marks or await _load(self._factory_mode)):
            return
        if not may_write:
            self._warn_of_factory_mode()
            return
        _LOGGER.warning("%s: an earlier program left the board in factory mode. Leaving it now.", self.name)
        if write and older_marks and await self._write.save(write) and await self._factory_mode.save({}):
            await asyncio.to_thread(_remove, older_marks)
        mode.may_be_entered = True
        await mode.leave()

    def _marks_by_name(self, link: str) -> list[Path]:
        """The first format: an empty file, named after the pack, which on the command line is its link."""
        paths = {self.backup_dir / f"{file_label(name)}.unfinished" for name in (self.name, link)}
        with suppress(OSError):
            return [path for path in paths if path.exists()]
        return []

    def _warn_of_factory_mode(self) -> None:
        if not self._has_warned_of_factory_mode:
            self._has_warned_of_factory_mode = True
            _LOGGER.warning(
                "%s: an earlier program left the board in factory mode, and this one only reads. "
                "To leave it, run 'jbd-bms settings show' on its link, or allow the switches.",
                self.name,
            )

    async def _mark_factory_mode(self, is_entering: bool) -> None:
        if self._factory_mode:
            await (self._factory_mode.save({}) if is_entering else self._factory_mode.remove())

    async def begin(self, board: Snapshot) -> Path:
        """Returns the backup."""
        backup = await asyncio.to_thread(keep_backup, board, self.backup_dir, self.name)
        if self._write and not self.is_unfinished:  # otherwise the mark names the last backup that was whole
            self._is_marked = await self._write.save({"backup": str(backup.absolute())})
        return backup

    async def finish(self) -> None:
        self.is_unfinished = False
        if self._write:
            await self._write.remove()


async def _load(mark: BoardFile) -> Stored | None:
    found: list[Stored] = []
    await mark.load(found.append)
    return found[0] if found else None


def _remove(paths: list[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
