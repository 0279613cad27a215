"""When a simulated board's protections trip, and when they are released."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ..protocol.profiles import BoardProfile
from ..protocol.settings import Values

_UNDERVOLTAGE_RELEASE_TIME = 60
_STRIKES_FORGOTTEN_AFTER = 600
_LIMITER_OFF_BELOW = 1.0
_TEMPERATURE_DELAY = 2
_STRIKING = ("cell_undervoltage", "discharge_overcurrent", "charge_overcurrent")
_OVERVOLTAGE = frozenset(("cell_overvoltage", "pack_overvoltage"))
_ROUNDING = 1e-9


class Measurement(NamedTuple):
    cell_min: float
    cell_max: float
    voltage: float
    current: float
    has_load: bool
    coldest: float
    hottest: float
    mos_temperature: float
    ambient_temperature: float


def _opened_by(name: str) -> set[str]:
    """A protection that belongs to neither direction opens both MOS."""
    if name.startswith("charge_") or name.endswith("_overvoltage"):
        return {"charge"}
    if name.startswith("discharge_") or name.endswith("_undervoltage") or name in ("short_circuit", "low_capacity"):
        return {"discharge"}
    return {"charge", "discharge"}


class Protections:
    def __init__(self, profile: BoardProfile) -> None:
        self.active: dict[str, set[str]] = {}
        """Each with the MOS that it holds open."""
        self.forced: dict[str, set[str]] = {}
        """Likewise, but tripped from outside. Nothing that the board does releases them."""
        self.counts: Counter[str] = Counter()
        self.next_decision_at = math.inf
        self._profile = profile
        self._since: dict[str, float] = {}
        self._strikes: Counter[str] = Counter()
        self._now = 0.0

    @property
    def is_limiting(self) -> bool:
        return self._profile.limiter_current is not None and "charge_overcurrent" in self.active | self.forced

    def blocking(self, mos: str) -> list[str]:
        return [name for name, opened in (self.active | self.forced).items() if mos in opened]

    def force(self, name: str) -> None:
        self.counts[name] += name not in self.active | self.forced
        self.forced[name] = _opened_by(name)

    def clear(self) -> None:
        self.active.clear()
        self._since.clear()
        self._strikes.clear()

    def judge(self, seen: Measurement, limits: Values, now: float) -> None:
        """Trip and release what is due."""
        self._now, self.next_decision_at = now, math.inf
        rules = (*self._voltages(seen, limits), *self._currents(seen, limits), *self._temperatures(seen, limits))
        for name, mos, trips, releases in rules:
            if name not in self.active:
                if trips:
                    self.active[name] = {mos}
                    self.counts[name] += name not in self.forced
                    self._strikes[name] += 1
            elif releases and not self._is_locked(name):
                del self.active[name]
            elif seen.current:  # heat also opens the MOS that current takes next
                self.active[name].add(mos)
        if self._profile.strikes:
            self._forgive(seen)

    def _lasts(self, key: str, holds: bool, seconds: float) -> bool:
        if not holds:
            self._since.pop(key, None)
            return False
        due_at = self._since.setdefault(key, self._now) + seconds
        if due_at > self._now + _ROUNDING:
            self.next_decision_at = min(self.next_decision_at, due_at)
            return False
        return True

    def _voltages(self, seen: Measurement, limits: Values) -> Iterator[tuple[str, str, bool, bool]]:
        for kind, low, high in (("cell", seen.cell_min, seen.cell_max), ("pack", seen.voltage, seen.voltage)):
            over, under = f"{kind}_overvoltage", f"{kind}_undervoltage"
            trips = self._lasts(over, high > limits[over] and seen.current >= 0, limits[f"{over}_delay"])
            yield over, "charge", trips, high < limits[f"{over}_release"] or seen.current < 0
            trips = self._lasts(under, low < limits[under] and seen.current <= 0, limits[f"{under}_delay"])
            is_back = under in self.active and low > limits[f"{under}_release"]
            has_recovered = self._lasts(f"{under} recovers", is_back, _UNDERVOLTAGE_RELEASE_TIME)
            yield under, "discharge", trips, has_recovered or seen.current > 0

    def _currents(self, seen: Measurement, limits: Values) -> Iterator[tuple[str, str, bool, bool]]:
        def exceeds(name: str, amperes: float, per_second: float = 1) -> bool:
            delay = limits.get(f"{name}_delay", 0) / per_second
            return self._lasts(name, amperes > limits.get(name, math.inf), delay)

        def has_waited(name: str, may_count: bool = True) -> bool:
            return self._lasts(f"{name} waits", name in self.active and may_count, limits[f"{name}_release_time"])

        if self.is_limiting:
            releases = seen.current < _LIMITER_OFF_BELOW or not _OVERVOLTAGE.isdisjoint(self.active)
        else:
            releases = has_waited("charge_overcurrent") or seen.current < 0
        yield "charge_overcurrent", "charge", exceeds("charge_overcurrent", seen.current), releases
        drawn = -seen.current
        trips = exceeds("discharge_overcurrent", drawn) | exceeds("discharge_overcurrent_2", drawn, 1e3)
        yield "discharge_overcurrent", "discharge", trips, has_waited("discharge_overcurrent") or seen.current > 0
        is_free = not (seen.has_load and limits["short_circuit_waits_for_load_removal"])
        yield "short_circuit", "discharge", exceeds("short_circuit", drawn, 1e6), has_waited("short_circuit", is_free)

    def _temperatures(self, seen: Measurement, limits: Values) -> Iterator[tuple[str, str, bool, bool]]:
        in_use = "charge" if seen.current > 0 else "discharge"
        for name, mos, celsius in (
            ("charge_overtemperature", "charge", seen.hottest),
            ("charge_undertemperature", "charge", seen.coldest),
            ("discharge_overtemperature", "discharge", seen.hottest),
            ("discharge_undertemperature", "discharge", seen.coldest),
            ("mos_overtemperature", in_use, seen.mos_temperature),
            ("ambient_overtemperature", in_use, seen.ambient_temperature),
            ("ambient_undertemperature", in_use, seen.ambient_temperature),
        ):
            if name in limits:
                sign = 1 if "over" in name else -1
                acts = not self._profile.temperature_needs_current or (seen.current != 0 and mos == in_use)
                is_beyond = acts and sign * celsius > sign * limits[name]
                if is_beyond or name in self.active or name in self._since:
                    trips = self._lasts(name, is_beyond, limits.get(f"{name}_delay", _TEMPERATURE_DELAY))
                    yield name, mos, trips, sign * celsius < sign * limits[f"{name}_release"]

    def _is_locked(self, name: str) -> bool:
        return name in _STRIKING and self._strikes[name] >= (self._profile.strikes or math.inf)

    def _forgive(self, seen: Measurement) -> None:
        for name in _STRIKING:
            is_unlocked = seen.current < 0 if name == "charge_overcurrent" else seen.current > 0 or not seen.has_load
            is_quiet = bool(self._strikes[name]) and name not in self.active
            if self._lasts(f"{name} is quiet", is_quiet, _STRIKES_FORGOTTEN_AFTER) or is_unlocked:
                if self._is_locked(name):
                    self.active.pop(name, None)
                self._strikes[name] = 0
