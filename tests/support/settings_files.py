"""Synthetic settings files, laid out as JBDTools, bmstools and jbdtool save theirs."""

import json

# Like values differ, so that no two labels can be mixed up unnoticed.
_OLDER = """
    FileCode 3838  DesignCapacity 28000  CycleCapacity 22400  FullChargeVol 3450  ChargeEndVol 2900  DischargingRate 1
    ManufactureDate 12385  SerialNumber 4711  CycleCount 12  ChgOverTemp 3231  ChgOTRelease 3181  ChgLowTemp 2756
    ChgUTRelease 2791  DisOverTemp 3331  DsgOTRelease 3281  DisLowTemp 2581  DsgUTRelease 2651  PackOverVoltage 360
    PackOVRelease 345  PackUnderVoltage 270  PackUVRelease 295  CellOverVoltage 3640  CellOVRelease 3480
    CellUnderVoltage 2600  CellUVRelease 2850  OverChargeCurrent 9000  OverDisCurrent 50536  BalanceStartVoltage 3420
    BalanceWindow 25  SenseResistor 7  BatteryConfig 7  NtcConfig 3  PackNum 1  fet_ctrl_time_set 20
    led_disp_time_set 5  VoltageCap80 3335  VoltageCap60 3305  VoltageCap40 3285  VoltageCap20 3245
    HardCellOverVoltage 3950  HardCellUnderVoltage 2100  HardChgOverCurrent 140  HardDsgOverCurrent 70  HardTime 160
    SCReleaseTime 15  ChgUTDelay 3  ChgOTDelay 4  DsgUTDelay 5  DsgOTDelay 6  PackUVDelay 7  PackOVDelay 8
    CellUVDelay 9  CellOVDelay 10  ChgOCDelay 11  ChgOCRDelay 41  DsgOCDelay 12  DsgOCRDelay 42
    ManufacturerName 0  DeviceName 0  BarCode 0  GPS_VOL 2500  GPS_TIME 20
"""
_NEWER = """
    VoltageCap90 3345  VoltageCap70 3320  VoltageCap50 3295  VoltageCap30 3265  VoltageCap10 3150  VoltageCap100 3400
    BalanceCurrent 0  Chip_Type 1
"""
_TEXTS = ("ManufacturerName", "DeviceName", "BarCode")
_ONLY_IN_FIGS = ("FileCode", "HardChgOverCurrent", "HardDsgOverCurrent", "HardTime", "SCReleaseTime")
_BITS = {
    "BatteryConfig": ["Switch", "SCRL", "BALANCE_EN", "CHG_BALANCE", "LED_EN", "LED_NUM", "RTC", "EDV"],
    "NtcConfig": [f"NTC{number}" for number in range(1, 9)],
}
_MODELS = {4: "JBD-SP04S034-L4S-200A-SIM", 16: "JBD-OH20SA01-L16S-200A-SIM"}


def entries(cells=4, **changed):
    """The 70 lines of a newer file, for the simulated board with that many cells."""
    words = (_OLDER + _NEWER).split()
    numbers = dict(zip(words[::2], map(int, words[1::2]), strict=True))
    numbers |= {
        label: number * cells for label, number in numbers.items() if label[:4] == "Pack" and label[-5:] != "Delay"
    }
    return numbers | {"ManufacturerName": "SYNTHETIC", "DeviceName": _MODELS[cells], "BarCode": ""} | changed


def newer_fig(given):
    return "".join(f"  {label:<23}{value}\r\r\n" for label, value in given.items())


def older_fig(given, lines=62):
    rows = (f"{label:<23}{value}" if label in _TEXTS else f"{label}{' ' * 8}{value}" for label, value in given.items())
    return "".join(f"  {row}\r\r\n" for row in list(rows)[:lines])


def _dump(given, *, names_bits=True):
    dump = {}
    for label, value in list(given.items())[:68]:
        if label in _BITS and names_bits:
            dump[label] = [name for bit, name in enumerate(_BITS[label]) if value >> bit & 1]
        elif label == "HardTime":
            dump |= {"DoubleOCSC": True, "SCValue": 67, "SCDelay": 100, "DSGOC2": 25, "SCRelease": 15}
        elif label not in _ONLY_IN_FIGS:
            dump[label] = value - 0x10000 if isinstance(value, int) and value > 0x7FFF else value
    return dump | {"Mosfet": 3}


def jbdtool_text(given, layout="{:<25} {}\n", between=",", **options):
    return "".join(
        layout.format(label, between.join(value) if isinstance(value, list) else value)
        for label, value in _dump(given, **options).items()
    )


FORMS = {
    "newer fig": newer_fig,
    "older fig": older_fig,
    "bmstools": lambda given: older_fig(given, 60),
    "jbdtool": jbdtool_text,
    "jbdtool -n": lambda given: jbdtool_text(given, names_bits=False),
    "jbdtool -c": lambda given: jbdtool_text(given, "{},{}\n", " "),
    "jbdtool -j": lambda given: json.dumps(_dump(given)),
    "jbdtool -J -n": lambda given: json.dumps(_dump(given, names_bits=False), indent=4) + "\n",
}
