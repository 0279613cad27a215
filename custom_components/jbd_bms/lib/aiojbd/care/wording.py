"""Every sentence of the advice. None has a figure, so that the reason changes seldom."""

from ..util.phrases import Phrase

STAGES = {
    "bulk": Phrase("advice_bulk", "Bulk: charging until a cell is full."),
    "absorption": Phrase(
        "advice_absorption", "Absorption: waiting up to two hours for the current to fall and the cells to balance."
    ),
    "float": Phrase("advice_float", "Float: the battery is full."),
}
REDUCED = {
    "charge": Phrase("advice_charge_reduced", "Charging should be reduced."),
    "discharge": Phrase("advice_discharge_reduced", "Discharging should be reduced."),
}
STOPPED = {
    "charge": Phrase("advice_charge_stopped", "Charging should stop."),
    "discharge": Phrase("advice_discharge_stopped", "Discharging should stop."),
}
CAUSES = {
    "high_cell": Phrase("advice_high_cell", "A cell is nearly full."),
    "low_cell": Phrase("advice_low_cell", "A cell is nearly empty."),
    "cold": Phrase("advice_cold", "The battery is cold."),
    "hot": Phrase("advice_hot", "The battery is hot."),
    "hot_mos": Phrase("advice_hot_mos", "The MOS is hot."),
    "soc": Phrase("advice_soc", "The charge limit is reached."),
    "switched_off": Phrase("advice_switched_off", "It is switched off."),
    "blocked": Phrase("advice_blocked", "The board blocks it."),
    "board_limit": Phrase("advice_board_limit", "The board asks for less."),
    "unreadable": Phrase("advice_unreadable", "A cell or the temperature cannot be read."),
    "pack_offline": Phrase("advice_pack_offline", "A pack is offline."),
    "pack_blocked": Phrase("advice_pack_blocked", "Not every pack can take part."),
    "rising": Phrase("advice_rising", "The limit is rising slowly."),
}
"""Why a current is reduced or stopped."""

INCOMPLETE = Phrase("advice_incomplete", "No advice, as there is no current reading of all cells and probes.")
STARTING = Phrase("advice_starting", "No advice yet, as the board seems to be starting.")
NO_CHEMISTRY = Phrase(
    "advice_no_chemistry", "No advice, as the cells are not known to be LiFePO4 or Li-ion. Set their chemistry."
)
