"""A state as the JSON of the Venus OS driver dbus-mqtt-battery.

The driver keeps the old value of a key that is left out, even one from our last run or another config. So each message
has every key that was ever sent, with null for what is unknown. The driver refuses booleans.
"""

from collections.abc import Sequence
from typing import Any

from aiojbd.state import AnyState, State, capacity_of

from .readings import Limits, advised_limits, battery_temperature, consumed_capacity, measured_cells, seconds_to_empty

_REQUIRED = {"voltage": "voltage", "power": "power", "soc": "state of charge"}
_FINE, _WARNING, _ALARM = range(3)
_CAUSES = {
    "LowVoltage": ("pack_undervoltage",),
    "HighVoltage": ("pack_overvoltage",),
    "LowCellVoltage": ("cell_undervoltage",),
    "HighCellVoltage": ("cell_overvoltage",),
    "LowSoc": ("low_capacity",),
    "HighChargeCurrent": ("charge_overcurrent",),
    "HighDischargeCurrent": ("discharge_overcurrent", "short_circuit"),
    "CellImbalance": ("cell_imbalance",),
    "HighChargeTemperature": ("charge_overtemperature",),
    "LowChargeTemperature": ("charge_undertemperature",),
    "HighTemperature": ("discharge_overtemperature", "ambient_overtemperature", "overtemperature"),
    "LowTemperature": ("discharge_undertemperature", "ambient_undertemperature", "undertemperature"),
    "HighInternalTemperature": ("mos_overtemperature",),
    "BmsCable": ("pack_offline",),
    "InternalFailure": (),  # whatever has no place above
}
_ALARM_OF = {cause: alarm for alarm, causes in _CAUSES.items() for cause in causes}
_WARNED_OF = ("stuck_mos", "open_sense_wire", "faulty_probe", "impossible_cell", "pack_offline")
"""The bridge's own findings that mean a defect."""


def what_is_missing(state: State) -> str | None:
    """Why there must be no message. Null limits would let go of the chargers, and limits of 0 would cut the power."""
    known: AnyState = state
    if unknown := [words for key, words in _REQUIRED.items() if known.get(key) is None]:
        return f"These values are unknown: {', '.join(unknown)}."
    if None in (advised_limits(state) or ()):
        return f"The advised limits are unknown. {known.get('advice_reason') or ''}".strip()
    return None


def message_for(state: State, packs: Sequence[State | None], cells: int, *, has_limits: bool) -> dict[str, Any]:
    """Unless something is missing. `packs` has the state of each of a bank's packs, or the pack's own.

    `cells` and `has_limits` say which keys the driver has to be sent.
    """
    online = [each for each in packs if each]
    balancing = [each["balancing_cells"] for each in online if "balancing_cells" in each]
    return {
        "Dc": {
            "Power": state["power"],
            "Voltage": state["voltage"],
            "Current": state.get("current"),
            "Temperature": battery_temperature(state),
        },
        "Soc": state["soc"],
        "Soh": state.get("soh"),
        "InstalledCapacity": capacity_of(state),
        "Capacity": state.get("remaining_capacity"),
        "ConsumedAmphours": consumed_capacity(state),
        "TimeToGo": seconds_to_empty(state),
        "Balancing": int(any(balancing)) if balancing else None,
        "History": {"ChargeCycles": state.get("cycles")},
        "Alarms": _alarms(state),
        "System": {
            **_extremes(state),
            "MOSTemperature": state.get("mos_temperature"),
            "NrOfCellsPerBattery": state.get("cell_count"),
            "NrOfModulesOnline": len(online),
            "NrOfModulesOffline": len(packs) - len(online),
            "NrOfModulesBlockingCharge": sum(each.get("charge_mos") is False for each in online),
            "NrOfModulesBlockingDischarge": sum(each.get("discharge_mos") is False for each in online),
        },
        **(_cells(state, range(1, cells + 1)) if cells else {}),
        **(_steering(state) if has_limits else {}),
    }


def _steering(state: AnyState) -> dict[str, Any]:
    volts, charge, discharge = advised_limits(state) or Limits(None, None, None)
    return {
        "Info": {
            "MaxChargeVoltage": volts,
            "MaxChargeCurrent": charge,
            "MaxDischargeCurrent": discharge,
            "ChargeMode": stage.capitalize() if (stage := state.get("charge_stage")) else None,
        },
        "Io": {
            "AllowToCharge": None if charge is None else int(charge > 0),
            "AllowToDischarge": None if discharge is None else int(discharge > 0),
        },
    }


def _alarms(state: State) -> dict[str, int | None]:
    levels: dict[str, int | None] = dict.fromkeys(_CAUSES, _FINE if "protections" in state else None)
    findings = [reason for reason in state.get("problem_reasons", ()) if reason in _WARNED_OF]
    for level, causes in ((_WARNING, (*state.get("alarms", ()), *findings)), (_ALARM, state.get("protections", ()))):
        levels |= {_ALARM_OF.get(cause, "InternalFailure"): level for cause in causes}
    return levels


def _extremes(state: AnyState) -> dict[str, Any]:
    found = {}
    for end in ("min", "max"):
        volts, number = state.get(f"cell_{end}") or None, state.get(f"cell_{end}_number")
        place = " ".join(filter(None, (state.get(f"cell_{end}_pack"), number and f"C{number}")))
        found[f"{end.title()}CellVoltage"] = volts
        found[f"{end.title()}VoltageCellId"] = place if volts and place else None
        found[f"{end.title()}CellTemperature"] = state.get(f"temperature_{end}")
    return found


def _cells(state: State, numbers: range) -> dict[str, Any]:
    cells, balancing = dict(enumerate(measured_cells(state), 1)), state.get("balancing_cells")
    voltages = {f"Cell{number}": cells.get(number) for number in numbers}
    # The driver works these out itself, but would fail on a null and miss the cells that it has no place for.
    if None in voltages.values() or len(cells) > len(numbers):
        voltages["Sum"] = round(sum(filter(None, cells.values())), 3) if cells and all(cells.values()) else None
        voltages["Diff"] = state.get("cell_delta") if state.get("cell_min") else None
    return {
        "Voltages": voltages,
        "Balances": {
            f"Cell{number}": int(number in balancing) if number in cells and balancing is not None else None
            for number in numbers
        },
    }
