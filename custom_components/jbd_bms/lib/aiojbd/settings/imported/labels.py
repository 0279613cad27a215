"""What these files call each setting, and which lines a whole file has."""

from ...protocol.settings import CURVE

FILE_CODE, FUNCTIONS, CELLS, MODEL = "FileCode", "BatteryConfig", "PackNum", "DeviceName"

FUNCTION_NAMES = ("Switch", "SCRL", "BALANCE_EN", "CHG_BALANCE", "LED_EN", "LED_NUM", "RTC", "EDV")
"""jbdtool's names for the function bits, from bit 0."""

CURVE_POINTS = {f"cell_voltage_at_{percent}": f"VoltageCap{percent}" for percent in CURVE}
LABEL_OF = {
    "cell_overvoltage": "CellOverVoltage",
    "cell_overvoltage_release": "CellOVRelease",
    "cell_overvoltage_delay": "CellOVDelay",
    "cell_undervoltage": "CellUnderVoltage",
    "cell_undervoltage_release": "CellUVRelease",
    "cell_undervoltage_delay": "CellUVDelay",
    "pack_overvoltage": "PackOverVoltage",
    "pack_overvoltage_release": "PackOVRelease",
    "pack_overvoltage_delay": "PackOVDelay",
    "pack_undervoltage": "PackUnderVoltage",
    "pack_undervoltage_release": "PackUVRelease",
    "pack_undervoltage_delay": "PackUVDelay",
    "charge_overtemperature": "ChgOverTemp",
    "charge_overtemperature_release": "ChgOTRelease",
    "charge_overtemperature_delay": "ChgOTDelay",
    "charge_undertemperature": "ChgLowTemp",
    "charge_undertemperature_release": "ChgUTRelease",
    "charge_undertemperature_delay": "ChgUTDelay",
    "discharge_overtemperature": "DisOverTemp",
    "discharge_overtemperature_release": "DsgOTRelease",
    "discharge_overtemperature_delay": "DsgOTDelay",
    "discharge_undertemperature": "DisLowTemp",
    "discharge_undertemperature_release": "DsgUTRelease",
    "discharge_undertemperature_delay": "DsgUTDelay",
    "charge_overcurrent": "OverChargeCurrent",
    "charge_overcurrent_delay": "ChgOCDelay",
    "charge_overcurrent_release_time": "ChgOCRDelay",
    "discharge_overcurrent": "OverDisCurrent",
    "discharge_overcurrent_delay": "DsgOCDelay",
    "discharge_overcurrent_release_time": "DsgOCRDelay",
    "balancer": FUNCTIONS,
    "balance_only_while_charging": FUNCTIONS,
    "balance_start_voltage": "BalanceStartVoltage",
    "balance_spread": "BalanceWindow",
    "nominal_capacity": "DesignCapacity",
    "cycle_capacity": "CycleCapacity",
    "full_cell_voltage": "FullChargeVol",
    "empty_cell_voltage": "ChargeEndVol",  # despite its name
    **CURVE_POINTS,
}
"""By the name of each setting that is taken."""

GPS = ("GPS_VOL", "GPS_TIME")
FINE_CURVE = tuple(f"VoltageCap{percent}" for percent in (90, 70, 50, 30, 10, 100))
NEWER_FIG_END = ("BalanceCurrent", "Chip_Type")

# With -o, jbdtool prints the function bits on the terminal instead. It also leaves out a text that is empty.
IN_EVERY_DUMP = (*(label for label in LABEL_OF.values() if label not in (FUNCTIONS, *FINE_CURVE)), CELLS, MODEL)
IN_EVERY_FIG = (
    *IN_EVERY_DUMP,
    *(FILE_CODE, FUNCTIONS, "DischargingRate", "ManufactureDate", "SerialNumber", "CycleCount", "SenseResistor"),
    *("NtcConfig", "fet_ctrl_time_set", "led_disp_time_set", "HardCellOverVoltage", "HardCellUnderVoltage"),
    *("HardChgOverCurrent", "HardDsgOverCurrent", "HardTime", "SCReleaseTime", "ManufacturerName", "BarCode"),
)
_ONLY_IN_DUMPS = (
    *("DoubleOCSC", "SCValue", "SCDelay", "DSGOC2", "DSGOC2Delay", "HCOVPDelay", "HCUVPDelay", "SCRelease"),
    "Mosfet",  # the command that switches both MOS, and no setting
)
KNOWN = {label.lower(): label for label in (*IN_EVERY_FIG, *GPS, *FINE_CURVE, *NEWER_FIG_END, *_ONLY_IN_DUMPS)}
"""Each label, by its lower case."""

LIVE_VALUES = ("voltage", "cells")
"""In jbdtool's readings, which use some of the same labels with other units."""
