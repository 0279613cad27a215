"""A device in Signal K's terms: paths below its battery, and SI units."""

from typing import Any

from aiojbd import Bank, Pack
from aiojbd.catalogue.device import Device
from aiojbd.state import AnyState, State, capacity_of
from aiojbd.util.text import plain_words

from ..readings import battery_temperature, consumed_capacity, measured_cells, seconds_to_empty

Values = dict[str, Any]

_ZERO_CELSIUS = 273.15
_SECONDS_PER_HOUR = 3600
_LONGEST_MESSAGE = 200
"""Characters, so that it fits a datagram in any script."""
_METHODS = {"normal": [], "warn": ["visual"], "alarm": ["visual", "sound"]}
_AS_THEY_ARE = {
    "power": "power",
    "cycles": "cycles",
    "chargeMos": "charge_mos",
    "dischargeMos": "discharge_mos",
    "chargeHold": "charge_hold",
    "advice.chargeVoltage": "advised_charge_voltage",
    "advice.chargeCurrent": "advised_charge_current",
    "advice.dischargeCurrent": "advised_discharge_current",
    "advice.chargeStage": "charge_stage",
}
ALWAYS_SENT = ("voltage", "current", "power", "temperature", "capacity.stateOfCharge", "capacity.timeRemaining")
"""Even of a pack that has never answered, since the server may still show them from an earlier run."""


def readings_of(state: State) -> Values:
    """None where a value is unknown, or the board has none."""
    known: AnyState = state
    capacity, energy = capacity_of(state), state.get("energy_capacity")
    # At the cells' nominal voltage, as the state's own kilowatt-hours are.
    joules_per_ah = energy * 1000 * _SECONDS_PER_HOUR / capacity if energy and capacity else None
    return {
        "voltage": state.get("voltage"),
        "current": state.get("current"),
        "temperature": _kelvin(battery_temperature(state)),
        "capacity.stateOfCharge": _times(state.get("soc"), 0.01, 4),
        "capacity.stateOfHealth": _times(state.get("soh") and min(state["soh"], 100), 0.01, 4),
        "capacity.nominal": _times(state.get("nominal_capacity"), joules_per_ah),
        "capacity.actual": _times(capacity, joules_per_ah),
        "capacity.remaining": _times(state.get("remaining_capacity"), joules_per_ah),
        "capacity.dischargeSinceFull": _times(consumed_capacity(state), _SECONDS_PER_HOUR),
        "capacity.timeRemaining": seconds_to_empty(state),
        # The schema has none of the rest.
        **{path: known.get(key) for path, key in _AS_THEY_ARE.items()},
        "lowestCellVoltage": state.get("cell_min") or None,
        "highestCellVoltage": state.get("cell_max") or None,
        **{f"cells.{number}.voltage": volts for number, volts in enumerate(measured_cells(state), 1)},
    }


def labels_of(device: Device) -> Values:
    model = device.identity.model if isinstance(device, Pack) and device.identity else None
    return {"name": device.name} | ({"manufacturer.model": model} if model else {})


def notifications_of(device: Device) -> Values:
    """Always all three, so that each one ends. None means unknown."""
    if state := device.state:
        protections = state.get("protections", ())
        others = [
            each for each in (*state.get("alarms", ()), *state.get("problem_reasons", ())) if each not in protections
        ]
        return {
            "protection": _listing(device, "alarm", "a protection has tripped", protections, "no protection is active"),
            "warning": _listing(device, "warn", "needs attention", tuple(dict.fromkeys(others)), "no warning"),
            "offline": _notification(device, "normal", "online"),
        }
    return {"protection": None, "warning": None, "offline": _absence(device)}


def _absence(device: Device) -> Values | None:
    packs = device.packs if isinstance(device, Bank) else (device,)
    if not all(isinstance(pack, Pack) and pack.error for pack in packs):
        return None  # the first reading is still to come
    # An empty battery trips and then falls silent, which must not end the alarm.
    if protections := (device.last_state or {}).get("protections"):
        return _notification(device, "alarm", f"offline after a protection tripped: {_in_words(protections)}")
    return _notification(device, "warn", "offline")


def _listing(device: Device, level: str, title: str, names: tuple[str, ...], all_clear: str) -> Values:
    if names:
        return _notification(device, level, f"{title}: {_in_words(names)}")
    return _notification(device, "normal", all_clear)


def _notification(device: Device, level: str, text: str) -> Values:
    return {"state": level, "method": _METHODS[level], "message": f"{device.name}: {text}"[:_LONGEST_MESSAGE]}


def _in_words(names: tuple[str, ...]) -> str:
    return ", ".join(map(plain_words, names))


def _kelvin(celsius: float | None) -> float | None:
    return None if celsius is None else round(celsius + _ZERO_CELSIUS, 2)


def _times(value: float | None, factor: float | None, digits: int | None = None) -> float | None:
    return None if value is None or factor is None else round(value * factor, digits)
