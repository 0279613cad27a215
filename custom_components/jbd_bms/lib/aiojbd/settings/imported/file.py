"""A file that was read, and what a board takes of it."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ...dialects.settings import Snapshot
from ...protocol.settings import SETTINGS, Values
from ...util.phrases import Phrase, join, named
from .labels import CURVE_POINTS, LABEL_OF

LEFT_OUT, NEVER_WRITTEN, UNKNOWN, NOT_SET = "left out with #", "never written", "unknown", "not set in the file"
_NOT_WRITABLE = "not writable on this board"
_OTHER_UNITS = "this board counts in large units, and the file does not show its own"
_IGNORED = {
    why: Phrase(f"ignored_{key}", f"Ignored ({why}): {{labels}}.")
    for key, why in (
        ("left_out", LEFT_OUT),
        ("never_written", NEVER_WRITTEN),
        ("unknown", UNKNOWN),
        ("not_set", NOT_SET),
        ("not_writable", _NOT_WRITABLE),
        ("units", _OTHER_UNITS),
    )
}
_NOT_IN_FILE = Phrase("not_in_file", "Not in the file, so left as they are: {settings}.")
_UNITS_UNKNOWN = Phrase(
    "file_units_unknown",
    "The file does not show its units. If its board was one for over 327 A or 655 Ah, "
    "its currents and capacities are read ten times too low.",
)
_CURVE_FALLS = Phrase(
    "file_curve_falls",
    "With this file, cell_voltage_at_10 to cell_voltage_at_90 do not rise steadily, so the state of charge "
    "may be estimated wrongly. Adjust them with 'jbd-bms settings set'.",
    "With this file, the cell voltages at 10 % to 90 % do not rise steadily, so the state of charge may be "
    "estimated wrongly. Make a backup, adjust them in it, and restore it.",
)
_NOT_SAFE = "Another program's file cannot bring back what is not safe. To restore the rest, put # before "
_SKIP_THOSE = Phrase("skip_those_lines", _NOT_SAFE + "those lines, or in JSON delete them.")
_SKIP_LINES = Phrase("skip_lines", _NOT_SAFE + "the lines of {labels}, or in JSON delete them.")


class ImportedFile(NamedTuple):
    model: str | None
    cells: int
    values: Values
    always_ignored: Mapping[str, str]
    """Why, by label."""
    tells_units: bool
    """Whether it shows if its currents and capacities are in large units. If not, they are read as normal ones."""

    def taken(self, board: Snapshot) -> dict[str, float]:
        return {name: value for name, value in self.values.items() if not self._why_not_taken(name, board)}

    def ignored(self, board: Snapshot) -> dict[str, str]:
        """Why, by label."""
        here = {LABEL_OF[name]: why for name in self.values if (why := self._why_not_taken(name, board))}
        return {**self.always_ignored, **here}

    def remarks(self, board: Snapshot) -> list[str]:
        """What is ignored, and what the file has no line for."""
        ignored = self.ignored(board)
        remarks: list[str] = [
            _IGNORED[why](labels=", ".join(label for label in ignored if ignored[label] == why))
            for why in dict.fromkeys(ignored.values())
        ]
        lacking = [name for name, label in LABEL_OF.items() if name not in self.values and label not in ignored]
        if kept := [name for name in lacking if name in board.writable]:
            remarks.append(_NOT_IN_FILE(settings=join(map(named, kept), ", ")))
        is_other_model = (self.model or "").casefold() != (board.model or "").casefold()
        if is_other_model and not (self.tells_units or board.values.get("large_units")):
            remarks.append(_UNITS_UNKNOWN())
        if _curve_rises(board.values) and not _curve_rises({**board.values, **self.taken(board)}):
            remarks.append(_CURVE_FALLS())
        return remarks

    def _why_not_taken(self, name: str, board: Snapshot) -> str | None:
        if name not in board.writable:
            return _NOT_WRITABLE
        if SETTINGS[name].unit in ("A", "Ah") and board.values.get("large_units") and not self.tells_units:
            return _OTHER_UNITS
        return None


def _curve_rises(values: Values) -> bool:
    """Older files have only every other point."""
    points = [values[name] for name in list(CURVE_POINTS)[:-1] if values.get(name)]
    return points == sorted(points)


def advice_on_refusal(reason: str) -> str:
    """A refusal speaks of our names, and the file of its own."""
    labels = ", ".join(dict.fromkeys(LABEL_OF[word] for word in re.findall(r"\w+", reason) if word in LABEL_OF))
    return _SKIP_LINES(labels=labels) if labels else _SKIP_THOSE()
