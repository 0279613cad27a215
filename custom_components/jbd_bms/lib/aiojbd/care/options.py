"""What an owner turns on."""

from dataclasses import dataclass

from ..errors import InvalidInputError

CHEMISTRIES = ("auto", "lifepo4", "li-ion")
MIN_TEMPERATURES, MAX_SOCS, MOST_AMPERES = (-30, 20), (20, 100), 5000
_LONGEST_PERIOD = 3650 * 86400


@dataclass(frozen=True, kw_only=True)
class Care:
    """Standing rules for charging. Each is off while it is None."""

    min_temperature: float | None = None
    """In °C."""
    max_soc: float | None = None
    full_charge_every: float | None = None
    """In seconds."""

    def __post_init__(self) -> None:
        if self.min_temperature is not None:
            _check("min_temperature", self.min_temperature, *MIN_TEMPERATURES, "°C")
        if self.max_soc is not None:
            _check("max_soc", self.max_soc, *MAX_SOCS, "%")
        if self.full_charge_every is not None:
            _check("full_charge_every", self.full_charge_every, None, _LONGEST_PERIOD, "seconds")

    @property
    def may_hold(self) -> bool:
        return self.min_temperature is not None or self.max_soc is not None


@dataclass(frozen=True, kw_only=True)
class Advice:
    """The owner's ceilings, in amperes. No advised limit exceeds them."""

    max_charge_current: float
    max_discharge_current: float
    chemistry: str = "auto"

    def __post_init__(self) -> None:
        _check("max_charge_current", self.max_charge_current, None, MOST_AMPERES, "A")
        _check("max_discharge_current", self.max_discharge_current, None, MOST_AMPERES, "A")
        if self.chemistry not in CHEMISTRIES:
            raise InvalidInputError(f"chemistry is one of {', '.join(CHEMISTRIES)}, not {self.chemistry!r:.40}")


def _check(name: str, value: object, low: float | None, high: float, unit: str) -> None:
    """Without `low`, anything above 0 will do."""
    if isinstance(value, int | float) and not isinstance(value, bool):  # noqa: SIM102
        if (value > 0 if low is None else value >= low) and value <= high:
            return
    span = f"above 0 and up to {high}" if low is None else f"from {low} to {high}"
    raise InvalidInputError(f"{name} is a number {span} {unit}, not {value!r:.40}")


def check_options(care: object, advice: object) -> None:
    for name, given, kind in (("care", care, Care), ("advice", advice, Advice)):
        if given is not None and not isinstance(given, kind):
            raise InvalidInputError(f"{name} takes {kind.__name__}(...) or None, not {given!r:.40}")
