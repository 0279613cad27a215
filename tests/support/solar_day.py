"""A solar charger on a simulated pack, in a closed loop with the advice. For tests and for the benchmark.

A seed fixes the pack, the weather and the charger, so that each kind of charger meets the same day.
"""

import math
import random
from collections import deque
from dataclasses import dataclass, field

from aiojbd import Advice
from aiojbd.care.battery import Battery, Part
from aiojbd.care.carer import Carer
from aiojbd.dialects.sample import Sample, state_of
from aiojbd.simulator import SimulatedBoard, SimulationOptions

DAYLIGHT, POLL = 11 * 3600, 2
FIXED_VOLTS = 3.65
_WATCHED_IN_FLOAT = 1800
_SWING = {"current": 0.05, "voltage": 0.005}
"""The least that counts as a move: a share of the ceiling, and volts a cell."""
_HUNTING = 3
"""Turns of one limit under an unchanged sky and load, within a quarter of an hour: down, up, down and up again."""


@dataclass
class Outcome:
    charged: float = 0.0
    """The most ampere-hours that the pack held above its start."""
    highest_cell: float = 0.0
    overvoltage_trips: int = 0
    cold_trips: int = 0
    oscillations: int = 0
    stages: list[str] = field(default_factory=list)


class Turns:
    """Counts how often a limit hunts."""

    def __init__(self, swing):
        self.oscillations, self._swing = 0, swing
        self.disturb()

    def disturb(self):
        self._extreme, self._direction, self._turns = None, 0, deque()

    def observe(self, value, now):
        self._extreme = value if self._extreme is None else self._extreme
        move = value - self._extreme
        if move * self._direction > 0:
            self._extreme = value
        elif abs(move) >= self._swing:
            self._turns.extend([now] * abs(self._direction))
            self._extreme, self._direction = value, 1 if move > 0 else -1
            if len(self._turns) >= _HUNTING and now - self._turns[-_HUNTING] <= 900:
                self.oscillations += 1
                self._turns.clear()


class SolarDay:
    def __init__(self, seed):
        dice = self._dice = random.Random(seed)
        model, capacity = ("SP04S034", "UP16S010")[seed % 2], dice.choice([100, 200, 280])
        options = SimulationOptions(model, capacity=capacity, soc=dice.uniform(15, 45), load=0, noise=2, seed=seed)
        self.now, self._noise = 0, random.Random(seed)
        self.board = board = SimulatedBoard(options, lambda: 0)
        board.memory.limits |= {"charge_undertemperature": 0, "charge_undertemperature_release": 3}
        for cell in board.cells:
            cell.charge += dice.uniform(-0.01, 0.01) * cell.capacity
        runner = dice.choice(board.cells)
        runner.charge += dice.uniform(0.02, 0.08) * runner.capacity
        runner.resistance *= dice.uniform(1, 2)
        self._resistances = [cell.resistance for cell in board.cells]
        self.ceiling = min(dice.uniform(0.3, 0.7) * capacity, 0.9 * board.rating)
        self._peak = self.ceiling * dice.uniform(0.9, 1.3)
        self._dawn, self._warming, self._noon = dice.uniform(-6, 2), dice.uniform(2.5, 4), dice.uniform(12, 25)
        self.lag = dice.randrange(2, 11, POLL)
        self._voltage_error, self._current_error = dice.uniform(-0.005, 0.005), dice.uniform(0.97, 1.03)
        self._changes_at, self._shade, self._load = 0, 1.0, 0.0

    def make_resistance(self, factor):
        self._resistances = [factor * ohms for ohms in self._resistances]

    def run(self, obeys=("voltage", "current")):
        """With nothing to obey, the charger holds `FIXED_VOLTS` a cell and the owner's ceiling."""
        board, cells, outcome = self.board, len(self.board.cells), Outcome()
        carer = Carer(None, Advice(max_charge_current=self.ceiling, max_discharge_current=100))
        turns = {"current": Turns(_SWING["current"] * self.ceiling), "voltage": Turns(_SWING["voltage"] * cells)}
        limits = {"voltage": FIXED_VOLTS * cells, "current": self.ceiling} | dict.fromkeys(obeys, 0.0)
        emptiest = min(board.cells, key=lambda cell: cell.charge / cell.capacity)  # the balancer takes nothing of it
        on_the_way, start, ends_at, step = deque(), emptiest.charge, DAYLIGHT, POLL if obeys else 30
        while self.now < ends_at:
            if self._follow_weather():
                for each in turns.values():
                    each.disturb()
            if obeys:
                advice = self._advice(carer, outcome)
                advised = {kind: advice[f"advised_charge_{kind}"] for kind in obeys}
                on_the_way.append((self.now + self.lag, advised))
                for kind, value in advised.items():
                    turns[kind].observe(value, self.now)
                if outcome.stages[-1:] != [stage := advice["charge_stage"]]:
                    outcome.stages.append(stage)
                    ends_at = min(DAYLIGHT, self.now + _WATCHED_IN_FLOAT) if stage == "float" else DAYLIGHT
            while on_the_way and on_the_way[0][0] <= self.now:
                limits |= on_the_way.popleft()[1]
            sun = self._peak * self._shade * math.sin(math.pi * self.now / DAYLIGHT)
            board.load, board.charger = self._load, min(sun, limits["current"] * self._current_error + self._load)
            board.charger_voltage = limits["voltage"] + self._voltage_error * cells
            self.now += step
            board.skip(step)
            outcome.charged = max(outcome.charged, emptiest.charge - start)
        counts = board.guard.counts
        outcome.overvoltage_trips = counts["cell_overvoltage"] + counts["pack_overvoltage"]
        outcome.cold_trips = counts["charge_undertemperature"]
        outcome.oscillations = sum(each.oscillations for each in turns.values())
        return outcome

    def _follow_weather(self):
        """Returns whether a cloud or a load has come or gone."""
        if self.now % 30 == 0:
            celsius = min(self._dawn + self._warming * self.now / 3600, self._noon)
            self.board.temperatures = [celsius + 0.4 * probe for probe in range(len(self.board.temperatures))]
            for cell, resistance in zip(self.board.cells, self._resistances, strict=True):
                cell.resistance = resistance * 2 ** ((25 - celsius) / 20)
        if self.now < self._changes_at:
            return False
        dice = self._dice
        self._changes_at += dice.choice([dice.uniform(10, 120), dice.uniform(300, 2400)])
        self._shade = dice.uniform(0.1, 0.6) if dice.random() < 0.3 else 1.0
        self._load = self.board.nominal_capacity * dice.choices([0.01, 0.03, 0.2], [6, 3, 1])[0]
        return True

    def _advice(self, carer, outcome):
        board = self.board
        sample = Sample(
            voltage=round(sum(board.true_voltages()), 2),
            current=round(board.current, 2),
            soc=round(board.soc),
            nominal_capacity=board.nominal_capacity,
            cell_voltages=tuple(round(volts, 3) for volts in board.measure_cells()),
            temperatures=tuple(round(celsius + self._noise.uniform(-0.1, 0.1), 1) for celsius in board.temperatures),
            balancing_cells=tuple(board.balancing),
            protections=tuple(board.protections),
            charge_mos=board.charge_mos,
            discharge_mos=board.discharge_mos,
        )
        outcome.highest_cell = max(outcome.highest_cell, *sample.cell_voltages)
        battery = Battery([Part("", state_of(sample), chemistry="lifepo4")], sample.soc)
        carer.judge("Pack", battery, (), self.now)
        return carer.advise(battery, self.now)
