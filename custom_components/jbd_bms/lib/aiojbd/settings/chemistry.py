"""What each kind of cell can take, and which kind a board is on."""

import re
from typing import NamedTuple

from ..protocol.settings import Values

Range = tuple[float, float]


class Chemistry(NamedTuple):
    """The ranges hold every datasheet default. The last figures are the tighter ones that cell makers give."""

    label: str
    overvoltage: Range
    undervoltage: Range
    lowest_balance_start: float
    lowest_charge_temperature: float
    rated_voltages: Range
    rated_charge_temperatures: Range
    steep_above: float
    """Below this, a cell's voltage says little about its charge."""


CHEMISTRIES = {
    "lifepo4": Chemistry("LiFePO4", (3.40, 3.80), (2.00, 3.10), 3.00, -10, (2.50, 3.65), (0, 55), 3.38),
    "li-ion": Chemistry("Li-ion", (3.90, 4.25), (2.50, 3.50), 3.50, -10, (2.75, 4.20), (0, 45), 3.50),
    "lto": Chemistry("LTO", (2.40, 2.85), (1.50, 2.10), 2.20, -30, (1.50, 2.80), (-30, 55), 2.20),
}

_LETTERS = {"L": "lifepo4", "P": "li-ion"}


def clues(model: str | None, values: Values) -> list[str]:
    """The chemistries that the model's letter and the settings point to, the model's first."""
    letter = re.search(r"(?<![A-Z])([LP])\d{1,2}S", (model or "").upper())
    found = [_LETTERS[letter[1]]] if letter else []
    for top in filter(None, (values.get("cell_overvoltage"), values.get("full_cell_voltage"))):
        found.append("lto" if top < 3.1 else "lifepo4" if top < 3.9 else "li-ion")
    return list(dict.fromkeys(found))
