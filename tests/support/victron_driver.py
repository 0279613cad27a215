"""The rules by which the Venus OS driver dbus-mqtt-battery takes a message. It is on no package index."""

_GROUPS = {
    "": "Soc Soh InstalledCapacity Capacity ConsumedAmphours TimeToGo Balancing Heating",
    "Dc": "Power Voltage Current Temperature",
    "Info": "MaxChargeVoltage MaxChargeCurrent MaxDischargeCurrent BatteryLowVoltage ChargeRequest ChargeMode",
    "Io": "AllowToCharge AllowToDischarge",
    "History": "ChargeCycles",
    "Alarms": """LowVoltage HighVoltage LowCellVoltage HighCellVoltage LowSoc HighChargeCurrent HighDischargeCurrent
        CellImbalance HighChargeTemperature LowChargeTemperature HighTemperature LowTemperature HighInternalTemperature
        InternalFailure BmsCable""",
    "System": """MinCellVoltage MaxCellVoltage MinVoltageCellId MaxVoltageCellId MinCellTemperature MaxCellTemperature
        MOSTemperature NrOfCellsPerBattery NrOfModulesOnline NrOfModulesOffline NrOfModulesBlockingCharge
        NrOfModulesBlockingDischarge""",
    "Voltages": " ".join(["Sum", "Diff", *(f"Cell{number}" for number in range(1, 25))]),
    "Balances": " ".join(f"Cell{number}" for number in range(1, 25)),
}
KEYS = {f"{group}.{key}".lstrip(".") for group, keys in _GROUPS.items() for key in keys.split()}
TEXTS = {"Info.ChargeMode", "System.MinVoltageCellId", "System.MaxVoltageCellId"}


def shown_after(*messages):
    """What the driver then has. A key that is left out keeps its value, and null clears it."""
    shown = {}
    for message in messages:
        flat = {key: value for key, value in message.items() if not isinstance(value, dict)}
        flat |= {f"{group}.{key}": message[group][key] for group in message.keys() - flat for key in message[group]}
        assert flat.keys() <= KEYS
        assert None not in (flat["Dc.Power"], flat["Dc.Voltage"], flat["Soc"])
        for key, value in flat.items():
            assert value is None or type(value) in ((str,) if key in TEXTS else (int, float)), key
            assert not key.startswith("Alarms.") or value in (None, 0, 1, 2)
        if None in message.get("Voltages", {}).values():  # it would fail to work these out
            assert {"Voltages.Sum", "Voltages.Diff", "System.MinCellVoltage", "System.MaxCellVoltage"} <= flat.keys()
        shown |= flat
    return {key: value for key, value in shown.items() if value is not None}


def group_of(shown, group):
    return {key.partition(".")[2]: value for key, value in shown.items() if key.startswith(f"{group}.")}
