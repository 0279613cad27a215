"""A simulated battery and its board."""

import math
import random
from collections.abc import Callable
from datetime import date
from statistics import fmean

from ..protocol.mos import Locks
from ..protocol.settings import CYCLES, PROBES, Values
from .cells import Cell
from .firmware import Firmware, parse_firmware
from .gauge import Gauge
from .heater import DEGREES_PER_SECOND, Heater
from .memory import Memory
from .mos import Mos
from .options import SimulationOptions
from .protections import Measurement, Protections
from .scenarios import SCENARIOS

_STEP, _LONGEST_STEP = 1.0, 60.0
_CHARGE_PER_LONG_STEP = 0.0003
"""As a share of the capacity. It moves a cell by less than 11 mV, even at the ends of its curve."""
_CHARGER_VOLTS_PER_CELL = 3.65
_PRE_DISCHARGE_CURRENT = 0.5
_PHONE_APP_AFTER = 10.0
"""Seconds without a request."""


class SimulatedBoard:
    """Set `load`, `charger` (amperes) or a temperature, let the clock run, and call `catch_up`."""

    def __init__(self, options: SimulationOptions, clock: Callable[[], float], address: int = 0) -> None:
        self.profile, self.rating, self.address = options.profile, options.rated_current, address
        position = address - options.addresses[0]
        self.is_first = position == 0
        self._random = random.Random(f"{options.seed}/{address}")
        self._outer_clock, self._speed, self._noise = clock, options.speed, options.noise
        self._skipped = 0.0
        self._clock_at: float | None = None
        self._busy_at = self._heard_at = math.inf
        self._deaf_until = self._starts_at = -math.inf
        self._moment = 0.0
        """The clock's time that the battery has been run up to."""
        self.reply_delay = 0.0
        self.firmware = parse_firmware(options.firmware)
        self.seconds = 0.0
        """Of the battery's own time."""

        soc = options.soc + position * (-1 if options.soc > 50 else 1)  # so that rack packs can be told apart
        self.cells = [self._make_cell(options.capacity, soc) for _ in range(options.cell_count)]
        self.open_wires: set[int] = set()
        self.forced_voltages: dict[int, float] = {}
        """By cell number. They stand in for the cells' own, whatever the current."""
        self.load, self.charger = options.load, options.charger
        self.charger_voltage = _CHARGER_VOLTS_PER_CELL * len(self.cells)
        self.temperatures = [21.0 + 0.4 * probe for probe in range(self.profile.probes)]
        self.mos_temperature, self.ambient_temperature = 24.0, 22.0
        self.is_connected = True
        self.switch_is_closed = options.discharge_switch != "open"
        self.energy_charged = self.energy_discharged = 0.0
        """The truth at the terminals, in kWh."""

        self.model = f"JBD-{self.profile.model}-L{len(self.cells)}S-{self.rating}A-SIM"
        self.manufacture_date = date(2024, 3, 1)
        self.memory = Memory(options, self.model, self.manufacture_date)
        self.gauge = Gauge(options.capacity, soc)
        self.guard = Protections(self.profile)
        self.heater = Heater() if options.heater else None
        self.locks = Locks(False, False)
        self.mos = {name: Mos(name, self.firmware) for name in Locks._fields}
        self.balancing: list[int] = []
        self.forced_balancing: list[int] | None = None
        self.play(options.scenario)

    def _clock(self) -> float:
        return self._outer_clock() + self._skipped

    def _make_cell(self, nominal: float, soc: float) -> Cell:
        capacity = nominal * self._random.uniform(1.0, 1.02)
        return Cell(capacity, capacity * soc / 100, resistance=0.08 / nominal * self._random.uniform(0.92, 1.08))

    def play(self, scenario: str | None) -> None:
        self._scenario, self._scenario_from = SCENARIOS[scenario] if scenario else None, self.seconds
        if self._scenario:
            self._scenario(self, 0)

    def join_scenario_at(self, seconds: float) -> None:
        """Leave out its beginning, and whatever would have tripped in it."""
        self._scenario_from = self.seconds - seconds

    @property
    def limits(self) -> Values:
        return self.memory.limits

    @property
    def protections(self) -> set[str]:
        return {*self.guard.active, *self.guard.forced}

    @property
    def soc(self) -> float:
        return self.gauge.soc

    @property
    def nominal_capacity(self) -> float:
        return self.limits["nominal_capacity"]

    @property
    def may_charge(self) -> bool:
        is_blocked = bool(self.guard.blocking("charge")) or self._moment < self._starts_at
        return self.mos["charge"].passes(self._moment, is_locked=self.locks.charge, is_blocked=is_blocked)

    @property
    def may_discharge(self) -> bool:
        is_switched_off = self.limits["discharge_switch"] and not self.switch_is_closed
        is_blocked = bool(is_switched_off or self.guard.blocking("discharge")) or self._moment < self._starts_at
        return self.mos["discharge"].passes(self._moment, is_locked=self.locks.discharge, is_blocked=is_blocked)

    @property
    def is_pre_discharging(self) -> bool:
        return not self.may_discharge and self.mos["discharge"].is_pre_discharging(self._moment)

    @property
    def lock_bit(self) -> bool:
        return any(self.locks) and not self.firmware.no_lock_bit

    @property
    def current(self) -> float:
        wanted = self.charger - self.load
        if wanted <= 0:
            if self.may_discharge:
                return wanted
            return max(wanted, -_PRE_DISCHARGE_CURRENT) if self.is_pre_discharging else 0.0
        if not self.may_charge:
            only_limited = not self.locks.charge and self.guard.blocking("charge") == ["charge_overcurrent"]
            if not (wanted := min(wanted, self.profile.limiter_current or 0) * only_limited):
                return 0.0
        headroom = self.charger_voltage - sum(cell.voltage() for cell in self.cells)
        return max(0.0, min(wanted, headroom / sum(cell.resistance for cell in self.cells)))

    @property
    def charge_mos(self) -> bool:
        return self.may_charge | self.mos["charge"].is_on_for_reverse_current(
            self._moment, is_reversed=self.current < 0
        )

    @property
    def discharge_mos(self) -> bool:
        mos = self.mos["discharge"]
        return self.may_discharge | mos.is_on_for_reverse_current(self._moment, is_reversed=self.current > 0)

    def true_voltages(self) -> list[float]:
        return self._voltages_at(self.current)

    def _voltages_at(self, current: float) -> list[float]:
        voltages = [cell.voltage(current) for cell in self.cells]
        for number, volts in self.forced_voltages.items():
            voltages[number - 1] = volts
        return voltages

    def measure_cells(self) -> list[float]:
        noise = self._noise / 1000
        return [
            self.forced_voltages.get(number, volts and max(0.0, round(volts, 3) + self._random.uniform(-noise, noise)))
            for number, volts in enumerate(self._sensed(self.true_voltages()), 1)
        ]

    def measure_probes(self) -> list[float]:
        enabled = self.memory.words[PROBES]
        return [celsius for probe, celsius in enumerate(self.temperatures) if enabled >> probe & 1]

    def hear_request(self) -> bool:
        """False if it only woke the board. Sleep goes by the clock, so that a sped-up board can still be polled."""
        self.catch_up()
        if not self.is_connected or self._clock() < self._deaf_until:
            return False
        self._heard_at, self.reply_delay = self._clock(), 0.0
        was_awake = not self._speed or self._clock() - self._busy_at < self.profile.sleeps_after
        self._busy_at = self._clock()
        return was_awake

    def take_time(self, seconds: float, *, then_silent: float = 0) -> None:
        """Over the request in hand. The board hears no other meanwhile."""
        self.reply_delay = max(self.reply_delay, seconds)
        self._deaf_until = self._clock() + self.reply_delay + then_silent

    def fall_asleep(self) -> None:
        self._busy_at = -math.inf

    def flip_switch(self, *, closed: bool) -> None:
        self.switch_is_closed, self._busy_at = closed, self._clock()

    def save_settings(self) -> None:
        """It also clears the trip counters, and estimates the charge afresh."""
        capacity = self.nominal_capacity
        self.gauge.cycles = self.memory.visible[CYCLES]
        self.memory.leave(save=True)
        if self.nominal_capacity != capacity:
            self.gauge.full = max(self.nominal_capacity, 0.01)
        self.guard.counts.clear()
        self.estimate_charge()
        self.take_time(self.firmware.slow_save, then_silent=self.firmware.silent_after_save)
        if self.firmware.save_loses_lock:
            self.locks = Locks(False, False)

    def estimate_charge(self) -> None:
        self.gauge.estimate(fmean(self.true_voltages()), self.limits)

    def restart(self) -> None:
        self.memory.leave(save=False)
        self.guard.clear()
        self.guard.counts["restarts"] += 1
        self._starts_at = self._moment + self.firmware.slow_start
        if self.firmware.restart_loses_lock:
            self.locks = Locks(False, False)

    def catch_up(self) -> None:
        """Run the battery up to the clock's present."""
        now = self._clock()
        if self._clock_at is None:
            self._clock_at = self._busy_at = now
        elapsed, self._clock_at = now - self._clock_at, now
        self._run(elapsed * self._speed, now, self._speed or 1)

    def skip(self, seconds: float) -> None:
        """Let that much time pass at once, whatever the speed. The board is awake afterwards."""
        self.catch_up()
        assert self._clock_at is not None
        self._skipped += seconds
        self._clock_at = self._busy_at = self._clock_at + seconds
        # These act at times of their own, which a long step would pass.
        has_timers = self._scenario or self.heater or self.firmware != Firmware()
        self._run(seconds, self._clock_at, 1, in_long_steps=not has_timers)

    def _run(self, seconds: float, now: float, speed: float, *, in_long_steps: bool = False) -> None:
        """Run the battery for `seconds` of its own time, which end at `now` on the clock."""
        until = self.seconds + seconds
        while True:
            self._moment = now - (until - self.seconds) / speed
            self._let_phone_app_switch()
            current, voltages = self._settle()
            _ = self.charge_mos, self.discharge_mos  # each MOS notes when its orders change
            if self.seconds >= until:
                return
            # A scenario changes things on whole seconds, so no step passes one.
            end = math.floor(self.seconds / _STEP + 1) * _STEP
            if in_long_steps:
                end = max(end, self.seconds + self._long_step(current))
            end = min(end, until, self.guard.next_decision_at)
            self._advance(end, current, voltages)
            if current or self.balancing or self.guard.active or self.guard.forced:
                self._busy_at = max(self._busy_at, now - (until - end) / speed)

    def _long_step(self, current: float) -> float:
        amperes = abs(current) + self.profile.balance_current
        return min(_LONGEST_STEP, _CHARGE_PER_LONG_STEP * self.cells[0].capacity * 3600 / amperes)

    def _let_phone_app_switch(self) -> None:
        if self._moment - self._heard_at >= _PHONE_APP_AFTER:
            self._heard_at = math.inf
            self.locks = self.locks._replace(**{mos: not getattr(self.locks, mos) for mos in self.firmware.phone_app})

    def _sensed(self, voltages: list[float]) -> list[float]:
        if not self.open_wires:
            return voltages
        unseen = self.open_wires - self.forced_voltages.keys()
        return [0.0 if number in unseen else volts for number, volts in enumerate(voltages, 1)]

    def _settle(self) -> tuple[float, list[float]]:
        """Let the board react to the present moment. Returns the current and the cell voltages that result."""
        if self._scenario and self.seconds > self._scenario_from:
            self._scenario(self, self.seconds - self._scenario_from)
        probes = self.measure_probes() or [20.0]
        for _ in range(3):  # settings that contradict each other must not hang the simulator
            current = self.current
            voltages = self._voltages_at(current)
            sensed, before = self._sensed(voltages), self.protections
            seen = Measurement(
                *(min(sensed), max(sensed), sum(voltages), current, self.load > 0),
                *(min(probes), max(probes), self.mos_temperature, self.ambient_temperature),
            )
            self.guard.judge(seen, self.limits, self.seconds)
            if min(sensed):
                self.gauge.note_trips(self.protections - before)
            if self.protections == before and (not before or self.current == current):
                break
        self._balance(sensed, current)
        if self.heater:
            waits = self.charger > 0 and "charge_undertemperature" in self.protections
            self.heater.regulate(min(probes), self.seconds, charger_waits=waits)
        return current, voltages

    def _advance(self, until: float, current: float, voltages: list[float]) -> None:
        seconds, self.seconds = until - self.seconds, until
        hours = seconds / 3600
        for cell in self.cells:
            cell.charge += current * hours
        for number in self.balancing:
            self.cells[number - 1].charge -= self.profile.balance_current * hours
        self.gauge.count(current * hours, self.limits["cycle_capacity"])
        kilowatt_hours = sum(voltages) * current * hours / 1000
        self.energy_charged += max(kilowatt_hours, 0)
        self.energy_discharged -= min(kilowatt_hours, 0)
        if self.heater and self.heater.is_on:
            self.temperatures = [celsius + DEGREES_PER_SECOND * seconds for celsius in self.temperatures]

    def _balance(self, voltages: list[float], current: float) -> None:
        limits = self.limits
        at_rest = not limits["balance_only_while_charging"]
        may_balance = at_rest if current == 0 else current > 0 and (not at_rest or self.profile.balances_at_rest)
        self.balancing = list(self.forced_balancing or ())
        if self.forced_balancing is not None or not (limits["balancer"] and may_balance and min(voltages)):
            return
        floor = max(limits["balance_start_voltage"], min(voltages) + limits["balance_spread"])
        for _, number in sorted(((volts, n) for n, volts in enumerate(voltages, 1) if volts > floor), reverse=True):
            if number - 1 not in self.balancing and number + 1 not in self.balancing:
                self.balancing.append(number)
        self.balancing.sort()
