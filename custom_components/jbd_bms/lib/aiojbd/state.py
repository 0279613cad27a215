"""The state that every front shows."""

from collections.abc import Mapping
from typing import Any, TypedDict


class State(TypedDict, total=False):
    """A plain dict with JSON-ready values; docs/reference/state.md explains them.

    A key is absent where the board has no such value, or this poll did not bring it. None means unknown.
    """

    # From the board.
    voltage: float | None
    current: float
    soc: float | None
    soh: int
    cycles: int
    remaining_capacity: float
    nominal_capacity: float
    full_capacity: float
    cell_voltages: tuple[float | None, ...]
    temperatures: tuple[float | None, ...]
    mos_temperature: float
    ambient_temperature: float
    humidity: int
    balancing_cells: tuple[int, ...]
    balance_current: float
    protections: tuple[str, ...]
    alarms: tuple[str, ...]
    charge_mos: bool
    discharge_mos: bool
    heating: bool
    limiter: bool
    trip_counts: Mapping[str, int]
    fully_charged: bool
    charge_voltage_limit: float
    charge_current_limit: float
    discharge_voltage_limit: float
    discharge_current_limit: float
    charge_allowed: bool
    discharge_allowed: bool
    packs_online: int

    # From one reading.
    power: float
    cell_count: int
    cell_min: float
    cell_max: float
    cell_delta: float
    cell_min_number: int | None
    cell_max_number: int | None
    open_cells: tuple[int, ...]
    temperature_min: float | None
    temperature_max: float | None
    faulty_probes: tuple[int, ...]
    impossible_values: tuple[str, ...]
    problem: bool
    problem_reason: str
    problem_reasons: tuple[str, ...]

    # From a series of readings.
    energy_charged: float | None
    energy_discharged: float | None
    stored_energy: float | None
    energy_capacity: float | None
    charging: bool
    time_to_full: int | None
    time_to_empty: int | None
    cell_health: str
    cell_health_summary: str | None
    weakest_cell: int | None
    weak_cells: tuple[int, ...]
    accepted_cells: tuple[int, ...]
    cell_resistances: tuple[float, ...] | None
    cell_balance: str
    cell_imbalance: float | None
    last_trip: str | None

    # Of the switches.
    charge_enabled: bool | None
    discharge_enabled: bool | None
    charge_doubt: str | None
    discharge_doubt: str | None
    stuck_mos: tuple[str, ...]

    # With standing rules or advice.
    charge_hold: str | None
    full_charge_due: bool
    advised_charge_voltage: float | None
    advised_charge_current: float | None
    advised_discharge_current: float | None
    charge_stage: str | None
    advice_reason: str

    # Of the link.
    link_quality: int
    rssi: int | None

    # Of a bank.
    packs_total: int
    offline_packs: tuple[str, ...]
    idle_packs: tuple[str, ...]
    voltage_spread: float | None
    voltage_mismatch: bool
    pack_drift: bool | None
    cell_min_pack: str
    cell_max_pack: str

    # With `control: settings`.
    settings_read_at: str | None
    setting_cell_overvoltage: float | None
    setting_cell_overvoltage_release: float | None
    setting_cell_undervoltage: float | None
    setting_cell_undervoltage_release: float | None
    setting_pack_overvoltage: float | None
    setting_pack_overvoltage_release: float | None
    setting_pack_undervoltage: float | None
    setting_pack_undervoltage_release: float | None
    setting_charge_overtemperature: float | None
    setting_charge_overtemperature_release: float | None
    setting_charge_undertemperature: float | None
    setting_charge_undertemperature_release: float | None
    setting_discharge_overtemperature: float | None
    setting_discharge_overtemperature_release: float | None
    setting_discharge_undertemperature: float | None
    setting_discharge_undertemperature_release: float | None
    setting_charge_overcurrent: float | None
    setting_discharge_overcurrent: float | None
    setting_balance_start_voltage: float | None
    setting_balance_spread: float | None
    setting_balancer: bool | None


class LinkState(TypedDict, total=False):
    """What is known even while a device is unavailable."""

    link_status: str
    message: str | None
    connection: bool

    # Of a bank, which has none of the above.
    wiring: str
    members: tuple[str, ...]


AnyState = Mapping[str, Any]
"""For code that takes its keys from the catalogue, which tests hold against the two types above."""


def capacity_of(state: State) -> float | None:
    """Ampere-hours when full, as best known."""
    return state.get("full_capacity") or state.get("nominal_capacity")


def resting_current(capacity: float) -> float:
    """Amperes below which a pack of that capacity counts as at rest."""
    return max(0.1, capacity / 500)
