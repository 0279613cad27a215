"""The settings as they were last read. They are only shown and audited: a write always reads the board first."""

from datetime import UTC, datetime

from ..dialects.settings import Snapshot
from ..protocol.settings import SETTINGS
from ..storage import Stored
from .board_marks import Marks, differ
from .persistence import Record, stored_number


class LastSettings(Record):
    def __init__(self) -> None:
        super().__init__()
        self.board: Snapshot | None = None
        self.read_at: str | None = None
        """ISO 8601, by the wall clock."""
        self.is_of_another_board = False
        """That is why they were dropped."""
        self._marks: Marks = {}

    def note(self, board: Snapshot | None) -> None:
        """None says that they are not known any more."""
        if board is not self.board:
            self.board, self.is_of_another_board = board, False
            self.read_at = datetime.now(UTC).isoformat(timespec="seconds") if board else None
            self.changed.set()

    def note_marks(self, marks: Marks) -> None:
        if differ(self._marks, marks):
            self.note(None)
            self.is_of_another_board = True
        self._marks = marks

    def dump(self) -> Stored:
        if (board := self.board) is None:
            return {"read_at": None}
        settings = {"model": board.model, "cells": board.cells, "values": dict(board.values)}
        return {"read_at": self.read_at, **settings, "board": dict(self._marks)}

    def restore(self, stored: Stored) -> None:
        if stored["read_at"] is None:
            return
        read_at = datetime.fromisoformat(stored["read_at"]).astimezone(UTC).isoformat(timespec="seconds")
        values = {
            name: value if isinstance(value, bool) else stored_number(value)
            for name, value in dict(stored["values"]).items()
            if name in SETTINGS
        }
        if (cells := int(stored_number(stored["cells"]))) < 1:
            raise ValueError("it has no cells")
        self._marks = dict(stored["board"])
        self.board = Snapshot(model=stored["model"] and str(stored["model"]), cells=cells, values=values)
        self.read_at = read_at
