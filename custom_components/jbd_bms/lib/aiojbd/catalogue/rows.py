"""The catalogue's rows. An entity exists once a state holds its field."""

from dataclasses import replace
from typing import Any

from ..errors import Cause
from ..util.text import plain_words
from .entity import Entity

DEFAULT_DEADBANDS = {
    "cell_voltage": 0.005,
    "voltage": 0.03,
    "current": 0.1,
    "power": 5.0,
    "temperature": 0.3,
    "capacity": 0.1,
    "soc": 0.1,
    "link": 5.0,
}

_DIAGNOSTIC: dict[str, Any] = {"category": "diagnostic"}
_RARE: dict[str, Any] = {"category": "diagnostic", "enabled": False}
_OUTLIERS = (("weak_cells", "weak_cells"), ("accepted_cells", "accepted_cells"))


def _measure(key: str, name: str, unit: str, kind: str | None, precision: int, **more: Any) -> Entity:
    return Entity(key, name, "sensor", unit, kind, "measurement", precision, **more)


def _cell_volts(key: str, name: str, **more: Any) -> Entity:
    return _measure(key, name, "V", "voltage", 3, deadband="cell_voltage", **more)


def _celsius(key: str, name: str, **more: Any) -> Entity:
    return _measure(key, name, "°C", "temperature", 1, deadband="temperature", **more)


def _amp_hours(key: str, name: str, **more: Any) -> Entity:
    return _measure(key, name, "Ah", None, 1, deadband="capacity", icon="mdi:battery-high", **more)


def _kilowatt_hours(key: str, name: str, **more: Any) -> Entity:
    return _measure(key, name, "kWh", "energy_storage", 2, deadband="capacity", follows=True, **more)


# These change all the time. Home Assistant keeps a measurement out of its Activity log, but no text.
def _cell_number(key: str, name: str) -> Entity:
    row = Entity(key, name, state_class="measurement", precision=0, icon="mdi:numeric", **_DIAGNOSTIC)
    return replace(row, deadband="cell_voltage", follows=True)


def _pack_name(key: str, name: str) -> Entity:
    return Entity(key, name, icon="mdi:numeric", deadband="cell_voltage", follows=True, **_RARE)


def _energy(key: str, name: str) -> Entity:
    return Entity(key, name, "sensor", "kWh", "energy", "total_increasing", 2)


def _verdict(key: str, name: str, bad: str, icon: str, **more: Any) -> Entity:
    options = ("not_enough_data", "ok", bad)
    return Entity(key, name, device_class="enum", options=options, icon=icon, **_DIAGNOSTIC, **more)


def _flag(key: str, name: str, kind: str | None, **more: Any) -> Entity:
    return Entity(key, name, "binary_sensor", device_class=kind, **more)


def _listing(attribute: str, field: str) -> dict[str, Any]:
    """For a flag that is on while a list has anything in it."""
    return {"source": field, "attributes": ((attribute, field),)}


READINGS = (
    _measure("soc", "State of charge", "%", "battery", 0, deadband="soc"),
    _measure("voltage", "Voltage", "V", "voltage", 2, deadband="voltage"),
    _measure("current", "Current", "A", "current", 2, deadband="current"),
    _measure("power", "Power", "W", "power", 0, deadband="power"),
    _energy("energy_charged", "Energy charged"),
    _energy("energy_discharged", "Energy discharged"),
    _measure("time_to_full", "Time to full", "min", "duration", 0, icon="mdi:battery-clock"),
    _measure("time_to_empty", "Time to empty", "min", "duration", 0, icon="mdi:battery-clock-outline"),
    _kilowatt_hours("stored_energy", "Stored energy"),
    _kilowatt_hours("energy_capacity", "Energy capacity", **_DIAGNOSTIC),
    _amp_hours("remaining_capacity", "Remaining capacity"),
    _amp_hours("full_capacity", "Full capacity", **_DIAGNOSTIC),
    _amp_hours("nominal_capacity", "Nominal capacity", **_DIAGNOSTIC),
    _measure("soh", "State of health", "%", None, 0, icon="mdi:battery-heart-variant", **_DIAGNOSTIC),
    Entity("cycles", "Cycles", state_class="total_increasing", icon="mdi:battery-sync", **_DIAGNOSTIC),
    _cell_volts("cell_min", "Lowest cell voltage"),
    _cell_volts("cell_max", "Highest cell voltage"),
    _cell_volts(
        "cell_delta", "Cell voltage delta", follows=True, icon="mdi:delta", attributes=(("cells", "cell_count"),)
    ),
    _cell_number("cell_min_number", "Cell with lowest voltage"),
    _cell_number("cell_max_number", "Cell with highest voltage"),
    _pack_name("cell_min_pack", "Pack with lowest cell"),
    _pack_name("cell_max_pack", "Pack with highest cell"),
    _verdict("cell_health", "Cell health", "weak_cell", "mdi:stethoscope", attributes=_OUTLIERS),
    Entity("cell_health_summary", "Cell health summary", icon="mdi:text-box-search-outline", **_DIAGNOSTIC),
    Entity("weakest_cell", "Weak cell", icon="mdi:numeric", **_DIAGNOSTIC),
    _verdict("cell_balance", "Cell balance", "imbalanced", "mdi:scale-unbalanced"),
    _measure("cell_imbalance", "Cell spread when full", "V", "voltage", 3, **_DIAGNOSTIC),
    Entity("last_trip", "Last trip", icon="mdi:shield-search", **_DIAGNOSTIC),
    _measure("voltage_spread", "Pack voltage spread", "V", "voltage", 2, deadband="voltage", **_DIAGNOSTIC),
    _celsius("temperature_min", "Lowest temperature"),
    _celsius("temperature_max", "Highest temperature"),
    _celsius("mos_temperature", "MOS temperature", **_DIAGNOSTIC),
    _celsius("ambient_temperature", "Ambient temperature", **_DIAGNOSTIC),
    _measure("humidity", "Humidity", "%", "humidity", 0, **_DIAGNOSTIC),
    _measure("balance_current", "Balance current", "A", "current", 3, **_RARE),
    _measure("link_quality", "Link quality", "%", None, 0, deadband="link", icon="mdi:signal", **_DIAGNOSTIC),
    _measure("rssi", "Signal strength", "dBm", "signal_strength", 0, deadband="link", **_RARE),
    _measure("charge_voltage_limit", "Charge voltage limit", "V", "voltage", 1, **_DIAGNOSTIC),
    _measure("charge_current_limit", "Charge current limit", "A", "current", 1, **_DIAGNOSTIC),
    _measure("discharge_voltage_limit", "Discharge voltage limit", "V", "voltage", 1, **_DIAGNOSTIC),
    _measure("discharge_current_limit", "Discharge current limit", "A", "current", 1, **_DIAGNOSTIC),
    Entity("settings_read_at", "Settings last read", device_class="timestamp", **_DIAGNOSTIC),
    Entity("packs_online", "Packs online", state_class="measurement", icon="mdi:counter", **_DIAGNOSTIC),
    _flag("fully_charged", "Fully charged", None, icon="mdi:battery-check", **_DIAGNOSTIC),
    _flag("charge_allowed", "Charging allowed", None, icon="mdi:battery-arrow-up", **_DIAGNOSTIC),
    _flag("discharge_allowed", "Discharging allowed", None, icon="mdi:battery-arrow-down", **_DIAGNOSTIC),
    _flag("charging", "Charging", "battery_charging"),
    _flag("problem", "Problem", "problem", attributes=(("reasons", "problem_reasons"),)),
    _flag("pack_offline", "Pack offline", "problem", **_listing("packs", "offline_packs")),
    _flag("pack_idle", "Pack without current", "problem", **_listing("packs", "idle_packs")),
    _flag("voltage_mismatch", "Pack voltages far apart", "problem"),
    _flag("pack_drift", "Packs drifting apart", "problem"),
    _flag("alarm", "Alarm", "problem", **_listing("alarms", "alarms")),
    _flag("balancing", "Balancing", "running", icon="mdi:scale-balance", **_listing("cells", "balancing_cells")),
    _flag("charge_mos", "Charge MOS conducting", None, icon="mdi:battery-arrow-up", **_DIAGNOSTIC),
    _flag("discharge_mos", "Discharge MOS conducting", None, icon="mdi:battery-arrow-down", **_DIAGNOSTIC),
    _flag(
        "stuck_mos", "MOS conducting while switched off", "problem", **_listing("switches", "stuck_mos"), **_DIAGNOSTIC
    ),
    _flag("open_sense_wire", "Open sense wire", "problem", **_listing("cells", "open_cells"), **_DIAGNOSTIC),
    _flag("faulty_probe", "Open or shorted probe", "problem", **_listing("probes", "faulty_probes"), **_DIAGNOSTIC),
    _flag("heating", "Heating", "running", icon="mdi:radiator", **_RARE),
    _flag("limiter", "Charge limiter", "running", icon="mdi:speedometer-slow", **_RARE),
)

PROBLEM_REASON = Entity("problem_reason", "Problem reason", device_class="enum", icon="mdi:alert-circle-outline")
"""Its options follow from the dialects."""

PROTECTION_EVENT = Entity(
    "protection_event",
    "Last trip or release",
    "event",
    source="protections",
    options=("tripped", "released"),
    icon="mdi:shield-alert",
)

SWITCH_EVENT = Entity(
    "switch_event",
    "Last lost lock",
    "event",
    source="charge_enabled",
    options=("lock_lost",),
    icon="mdi:lock-open-alert",
)

COMMAND_EVENT = Entity(
    "command_event",
    "Last refusal or warning",
    "event",
    source="charge_enabled",
    options=("refused", "warning"),
    icon="mdi:message-alert-outline",
    is_about_link=True,
    **_DIAGNOSTIC,
)

LINK = (
    Entity(
        "link_status",
        "Link status",
        device_class="enum",
        options=("ok", "connecting", *(cause.value for cause in Cause)),
        icon="mdi:connection",
        attributes=(("message", "message"),),
        is_about_link=True,
        **_DIAGNOSTIC,
    ),
    Entity("connection", "Bluetooth connection", "switch", category="config", icon="mdi:bluetooth", is_about_link=True),
    Entity(
        "wiring",
        "Wiring",
        device_class="enum",
        options=("parallel", "series"),
        icon="mdi:transit-connection-horizontal",
        attributes=(("members", "members"),),
        is_about_link=True,
        **_DIAGNOSTIC,
    ),
)

# Templates, filled in by `numbered` and `named`.
CELL = _cell_volts("cell_voltage", "Cell {} voltage", source="cell_voltages", **_DIAGNOSTIC)
RESISTANCE = _measure(
    "cell_resistance", "Cell {} resistance", "mΩ", None, 2, source="cell_resistances", icon="mdi:omega", **_RARE
)
PROBE = _celsius("temperature", "Temperature {}", source="temperatures", **_DIAGNOSTIC)
CELL_BALANCING = _flag(
    "balancing_cell",
    "Cell {} balancing",
    "running",
    source="balancing_cells",
    icon="mdi:scale-balance",
    **_RARE,
)
PROTECTION = _flag("protection", "Protection: {}", "problem", source="protections", **_DIAGNOSTIC)
ALARM = _flag("alarm", "Alarm: {}", "problem", source="alarms", **_RARE)
TRIP_COUNT = Entity(
    "trips", "Count: {}", state_class="total_increasing", source="trip_counts", icon="mdi:counter", **_RARE
)


def numbered(template: Entity, number: int) -> Entity:
    item = number if template.platform == "binary_sensor" else number - 1
    return replace(
        template, key=f"{template.key}_{number}", name=template.name.format(number), item=item, number=number
    )


def named(template: Entity, name: str) -> Entity:
    return replace(template, key=f"{template.key}_{name}", name=template.name.format(plain_words(name)), item=name)
