"""The four boards as their datasheets describe them.

Pack makers change these settings, so a figure here is a default, never a reading.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple


class Limit(NamedTuple):
    trip: float
    release: float


class Currents(NamedTuple):
    """Amperes. The first holds for charging too."""

    overcurrent: float
    overcurrent_2: float
    short_circuit: float


_CHARGE_HOT, _CHARGE_COLD = Limit(65, 55), Limit(-10, -5)
_DISCHARGE_HOT, _DISCHARGE_COLD = Limit(75, 65), Limit(-20, -10)
_MOS_HOT = Limit(90, 70)


@dataclass(frozen=True, kw_only=True)
class BoardProfile:
    """Volts, amperes, °C and seconds. None where the datasheet is silent or illegible."""

    model: str
    protocols: tuple[str, ...] = ("plain",)
    """The usual one first."""
    chip_type: int = 0
    cell_range: tuple[int, int]
    usual_cells: int = 16
    probes: int = 3
    ratings: dict[int, Currents]
    """By continuous current."""
    cell_overvoltage: Limit
    cell_undervoltage: Limit
    voltage_delay: float = 2
    charge_overcurrent_delay: float = 10
    charge_overcurrent_release_time: float | None = 32
    discharge_overcurrent_delay: float
    discharge_overcurrent_2_delay: float
    discharge_overcurrent_release_time: float | None = 32
    short_circuit_delay: float
    short_circuit_release_time: float | None
    short_circuit_factor: float | None = None
    """Where the true short-circuit limit is this multiple of over-current 2, whatever is stored."""
    charge_overtemperature: Limit = _CHARGE_HOT
    charge_undertemperature: Limit = _CHARGE_COLD
    discharge_overtemperature: Limit = _DISCHARGE_HOT
    discharge_undertemperature: Limit = _DISCHARGE_COLD
    mos_overtemperature: Limit = _MOS_HOT
    ambient_overtemperature: Limit | None = None
    ambient_undertemperature: Limit | None = None
    temperature_needs_current: bool = False
    balance_start_voltage: float
    balance_spread: float
    balance_current: float
    balances_at_rest: bool = False
    """As well as while charging."""
    sleeps_after: float = 60
    has_heater: bool = False
    has_discharge_switch: bool = True
    strikes: int | None = None
    """So many trips in a row lock the board."""
    limiter_current: float | None = None

    def default_settings(self, rating: int | None) -> dict[str, float]:
        """The datasheet's figures, by the names of the settings."""
        values: dict[str, float | None] = {
            "cell_overvoltage_delay": self.voltage_delay,
            "cell_undervoltage_delay": self.voltage_delay,
            "short_circuit_release_time": self.short_circuit_release_time,
        }
        for name, figure in vars(self).items():
            if isinstance(figure, Limit):
                values[name], values[f"{name}_release"] = figure
            elif name.endswith(("overcurrent_delay", "overcurrent_release_time", "start_voltage", "_spread")):
                values[name] = figure
        if currents := self.ratings.get(rating or 0):
            values["charge_overcurrent"] = values["discharge_overcurrent"] = currents.overcurrent
        return {name: value for name, value in values.items() if value is not None}


def _ratings(*rows: tuple[int, int, int, int]) -> dict[int, Currents]:
    return {rating: Currents(*currents) for rating, *currents in rows}


PROFILES = {
    profile.model: profile
    for profile in (
        BoardProfile(
            model="SP04S034",
            cell_range=(3, 4),
            usual_cells=4,
            ratings=_ratings(
                (60, 70, 220, 880),
                (80, 90, 280, 1120),
                (100, 110, 340, 1560),
                (120, 140, 380, 1780),
                (150, 170, 500, 2000),  # misprinted as 200
                (200, 220, 620, 2000),
            ),
            cell_overvoltage=Limit(3.75, 3.50),
            cell_undervoltage=Limit(2.20, 2.70),
            discharge_overcurrent_delay=20,
            discharge_overcurrent_2_delay=0.64,
            discharge_overcurrent_release_time=None,
            short_circuit_delay=400e-6,
            short_circuit_release_time=30,
            temperature_needs_current=True,
            balance_start_voltage=3.40,
            balance_spread=0.020,
            balance_current=0.10,
            has_heater=True,
        ),
        BoardProfile(
            model="SP20S020A",
            cell_range=(12, 20),
            ratings=_ratings(
                (20, 30, 150, 300),
                (30, 40, 150, 500),
                (40, 50, 150, 500),
                (50, 60, 250, 700),
                (60, 70, 250, 700),
                (70, 80, 350, 900),
                (80, 90, 350, 900),
            ),
            cell_overvoltage=Limit(3.75, 3.60),
            cell_undervoltage=Limit(2.20, 2.50),
            discharge_overcurrent_delay=10,
            discharge_overcurrent_2_delay=0.64,
            short_circuit_delay=400e-6,
            short_circuit_release_time=30,
            balance_start_voltage=3.40,
            balance_spread=0.015,
            balance_current=0.06,
        ),
        BoardProfile(
            model="OH20SA01",
            protocols=("plain", "can"),
            chip_type=1,
            cell_range=(8, 20),
            ratings=_ratings((100, 120, 400, 600), (120, 140, 400, 600), (150, 170, 600, 900), (200, 220, 700, 1000)),
            cell_overvoltage=Limit(3.75, 3.55),
            cell_undervoltage=Limit(2.20, 2.60),
            discharge_overcurrent_delay=30,
            discharge_overcurrent_2_delay=0.032,
            short_circuit_delay=62e-6,
            short_circuit_release_time=5,
            short_circuit_factor=1.5,
            mos_overtemperature=Limit(105, 70),
            balance_start_voltage=3.30,
            balance_spread=0.015,
            balance_current=0.10,
            balances_at_rest=True,
            has_heater=True,
            strikes=3,
        ),
        BoardProfile(
            model="UP16S010",
            protocols=("addressed", "up", "can", "can-inverter"),
            chip_type=1,
            cell_range=(16, 16),
            probes=4,
            ratings=_ratings((200, 230, 650, 1800)),
            cell_overvoltage=Limit(3.65, 3.38),
            cell_undervoltage=Limit(2.70, 2.95),
            charge_overcurrent_delay=1,
            charge_overcurrent_release_time=None,
            discharge_overcurrent_delay=10,
            discharge_overcurrent_2_delay=0.5,
            discharge_overcurrent_release_time=60,  # its table; its prose says 32
            short_circuit_delay=300e-6,
            short_circuit_release_time=None,
            charge_undertemperature=Limit(-5, 0),
            discharge_overtemperature=Limit(70, 60),
            discharge_undertemperature=Limit(-20, -15),
            mos_overtemperature=Limit(115, 85),
            ambient_overtemperature=Limit(75, 65),
            ambient_undertemperature=Limit(-20, -15),
            temperature_needs_current=True,
            balance_start_voltage=3.50,
            balance_spread=0.030,
            balance_current=0.04,
            balances_at_rest=True,
            sleeps_after=300,
            has_discharge_switch=False,
            limiter_current=20,
        ),
    )
}


def profile_of(model: str | None) -> BoardProfile | None:
    """From the text that a board gives as its model, such as JBD-SP04S034-L4S-200A-B-U."""
    return next((profile for name, profile in PROFILES.items() if name in (model or "").upper()), None)


def rating_of(model: str | None) -> int | None:
    """The continuous current in a model's text. Where it names two, the lower."""
    # The 020A of an SP20S020A is part of the board's name.
    variant = re.sub(r"[A-Z]{2}\d\dS(\d{3}A?|A\d\d)", "", (model or "").upper(), count=1)
    return min((int(amperes) for amperes in re.findall(r"(?<!\d)([1-9]\d{1,2})A(?!H)", variant)), default=None)
