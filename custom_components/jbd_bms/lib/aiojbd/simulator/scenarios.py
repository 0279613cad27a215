"""Things that happen to a simulated battery. Each is called at every step, with the seconds since it began."""

import math
from collections.abc import Callable
from typing import Protocol

from ..protocol.settings import Values
from .cells import Cell

_WEAK_CELL, _BROKEN_WIRE = 3, 2


class Battery(Protocol):
    """A simulated board, as a scenario sees it."""

    load: float
    charger: float
    temperatures: list[float]
    mos_temperature: float
    ambient_temperature: float
    cells: list[Cell]
    open_wires: set[int]
    rating: int
    is_first: bool

    @property
    def soc(self) -> float: ...

    @property
    def nominal_capacity(self) -> float: ...

    @property
    def limits(self) -> Values: ...


def _amperes(board: Battery, share_of_capacity: float) -> float:
    return min(share_of_capacity * board.nominal_capacity, 0.9 * board.rating)


def _solar_day(board: Battery, seconds: float) -> None:
    """From 8 in the morning: sun, clouds, a fridge and a kettle."""
    hour = (8 + seconds / 3600) % 24
    clouds = 0.55 if math.sin(seconds / 410) + math.sin(seconds / 173) > 1.2 else 1
    board.charger = _amperes(board, 0.2) * max(0.0, math.sin(math.pi * (hour - 6) / 12)) * clouds
    fridge, kettle = seconds % 1200 < 400, 600 <= seconds % 5400 < 780
    board.load = _amperes(board, 0.02 + 0.03 * fridge + 0.35 * kettle)


def _weak_cell(board: Battery, seconds: float) -> None:
    """Cell 3 has 2.5 times the resistance and a tenth less capacity, under a load that comes and goes."""
    if not seconds and board.is_first:
        cell = board.cells[_WEAK_CELL - 1]
        cell.resistance, cell.capacity, cell.charge = 2.5 * cell.resistance, 0.9 * cell.capacity, 0.9 * cell.charge
    board.load = _amperes(board, 0.4 if seconds % 40 >= 20 else 0.02)
    board.charger = _amperes(board, 0.42) if board.soc < 30 or (board.charger and board.soc < 80) else 0


def _cold_morning(board: Battery, seconds: float) -> None:
    """The sun finds the battery at −12 °C, and the air warms it by 6 °C an hour."""
    air = min(-12 + seconds / 600, 15)
    board.temperatures = [max(celsius, air) if seconds else air for celsius in board.temperatures]
    board.ambient_temperature, board.mos_temperature = air, air + 2
    board.charger = _amperes(board, 0.15)


def _overload(board: Battery, seconds: float) -> None:
    """Every three minutes, from the tenth second on, a load of a fifth over the limit for 40 s."""
    is_overloaded = 10 <= seconds % 180 < 50
    board.load = 1.2 * board.limits["discharge_overcurrent"] if is_overloaded else _amperes(board, 0.05)


def _broken_sense_wire(board: Battery, seconds: float) -> None:
    """Cell 2 reads 0 V."""
    if not seconds and board.is_first:
        board.open_wires.add(_BROKEN_WIRE)


SCENARIOS: dict[str, Callable[[Battery, float], None]] = {
    "solar-day": _solar_day,
    "weak-cell": _weak_cell,
    "cold-morning": _cold_morning,
    "overload": _overload,
    "broken-sense-wire": _broken_sense_wire,
}
