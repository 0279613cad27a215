"""What Victron's driver has ever been sent from here, since it may still hold that after a restart or a reload."""

import asyncio
from pathlib import Path

from aiojbd.storage import Found, Stored
from aiojbd.storage.state_file import StateFile

from .folder import folder_problem

MOST_CELLS = 24
"""Those that the driver has a place for."""


class VictronReach:
    def __init__(self, folder: Path) -> None:
        self.cells, self.has_limits = 0, False
        self._file = StateFile(folder / "victron.json")
        if self._file.load(self._restore) is Found.LESS or self._file.is_unreadable or folder_problem(folder):
            self.cells, self.has_limits = MOST_CELLS, True

    async def extend(self, cells: int, *, has_limits: bool) -> None:
        """Before such a message is sent."""
        reach = max(self.cells, min(cells, MOST_CELLS)), self.has_limits or has_limits
        if reach != (self.cells, self.has_limits):
            self.cells, self.has_limits = reach
            await asyncio.to_thread(self._file.save, {"cells": self.cells, "has_limits": self.has_limits})

    def _restore(self, stored: Stored) -> None:
        self.cells, self.has_limits = min(int(stored["cells"]), MOST_CELLS), bool(stored["has_limits"])
