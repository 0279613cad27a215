"""Checking what a test passes in."""

from numbers import Real
from typing import Any, TypedDict, get_args, get_type_hints

from ..errors import InvalidInputError
from ..simulator import SimulationOptions

_DEFAULTS = {"speed": 0, "noise": 0, "load": 0, "baud": 0}
"""Nothing changes, and nothing takes time, unless the test says so."""
_KINDS = {float: "a number", int: "a whole number", str: "text", bool: "True or False"}


class Options(TypedDict, total=False):
    """Those of `sim://`, for type checkers."""

    protocol: str | None
    packs: int
    address: int | None
    can_request: str
    inverter: str
    cells: int | None
    rating: int | None
    heater: bool
    discharge_switch: str | None
    board_password: str | None
    scenario: str | None
    faults: str
    firmware: str
    capacity: float
    soc: float
    load: float
    charger: float
    noise: float
    speed: float
    baud: int
    seed: int


def check_options(model: str, options: Options) -> SimulationOptions:
    check_type("The model", model, str)
    hints = get_type_hints(Options)
    for name, value in options.items():
        if name not in hints:
            raise InvalidInputError(f"The simulator has no option {name!r}. Choose from {', '.join(hints)}")
        kind, *takes_none = get_args(hints[name]) or (hints[name],)
        if not (takes_none and value is None):
            check_type(f"The simulator's {name}", value, kind)
    values: dict[str, Any] = {**_DEFAULTS, **options}
    return SimulationOptions(model, **values)


def check_type(what: str, value: object, kind: type) -> None:
    if not isinstance(value, Real if kind is float else kind) or (isinstance(value, bool) and kind is not bool):
        raise InvalidInputError(f"{what} is {_KINDS[kind]}, not {value!r}")


def check_number(what: str, value: float, least: float, most: float, unit: str = "", kind: type = float) -> float:
    check_type(what, value, kind)
    if not least <= value <= most:
        raise InvalidInputError(f"{what} is from {least} to {most}{unit}, not {value}")
    return float(value)
