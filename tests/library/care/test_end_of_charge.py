"""What goes wrong at the end of a charge with other tools, and the advice in a closed loop."""

import random
from itertools import pairwise

import pytest

from aiojbd import Advice
from aiojbd.care import ramp
from aiojbd.care.battery import Battery, Part
from aiojbd.care.carer import Carer
from aiojbd.dialects.sample import Sample, state_of
from tests.support.solar_day import SolarDay

CELLS = 16


class Scripted:
    """A 100 Ah pack whose readings a test dictates."""

    def __init__(self):
        self.carer, self.now = Carer(None, Advice(max_charge_current=50, max_discharge_current=60)), 0
        self.states, self._dice = [], random.Random(0)

    def run(self, seconds, volts, current=0.0, *, soc=99, celsius=20.0, balancing=(), jitter=0.0):
        """`volts` may be a function of the latest advised voltage, all of them a cell."""
        for _ in range(seconds // 5):
            self.now += 5
            cell = volts(self.volts[-1]) if callable(volts) else volts
            cell += self._dice.uniform(-jitter, jitter)
            readings = {"cell_voltages": (cell,) * CELLS, "temperatures": (celsius,), "balancing_cells": balancing}
            state = state_of(Sample(cell * CELLS, current, soc, nominal_capacity=100, **readings))
            battery = Battery([Part("", state, chemistry="lifepo4")], soc)
            self.carer.judge("Pack", battery, (), self.now)
            self.states.append(self.carer.advise(battery, self.now))
        return self.states[-1]["charge_stage"]

    @property
    def volts(self):
        return [state["advised_charge_voltage"] / CELLS for state in self.states[-2000:]]

    def fill(self, **more):
        assert self.run(1000, 3.45, 1, **more) == "float"


@pytest.mark.parametrize(
    "trouble", [{"volts": 3.41}, {"volts": 3.45, "balancing": (3,)}, {"volts": 3.45, "current": 4}]
)
def test_float_is_reached_despite_an_offset_endless_balancing_or_a_current_that_stays(trouble):
    pack = Scripted()
    assert pack.run(7000, **trouble) == "absorption"
    assert "waiting up to two hours for the current to fall" in pack.states[-1]["advice_reason"]
    assert pack.run(300, **trouble) == "float"


def test_bulk_and_float_do_not_alternate_even_if_the_soc_has_drifted():
    (pack := Scripted()).fill(soc=70)
    for _ in range(4):
        assert pack.run(300, 3.28, -25, soc=65) == pack.run(300, 3.35, soc=65) == "float"
    assert pack.run(300, 3.28, -25, soc=60) == "bulk"


def test_the_advices_own_0_a_does_not_look_like_a_full_battery():
    pack = Scripted()
    assert pack.run(9000, 3.44, celsius=0) == "bulk"
    assert pack.run(9000, 3.44, 5, celsius=1) == "bulk"


def test_a_cloud_does_not_look_like_a_full_battery():
    pack = Scripted()
    pack.run(600, 3.43, 30, soc=90)
    assert pack.run(9000, 3.35, 0.5, soc=90) == "bulk"
    pack.run(120, 3.385, soc=90)  # a real cell takes minutes to sink
    assert pack.run(9000, 3.34, soc=90) != "float"


def test_a_limit_that_the_charger_does_not_use_is_not_raised_near_the_top():
    pack = Scripted()
    pack.run(60, 3.45, 20, soc=95)
    pack.run(300, 3.41, 2, soc=95)
    assert pack.states[-1]["advised_charge_current"] == 20
    pack.run(300, 3.41, 30, soc=95)
    assert pack.states[-1]["advised_charge_current"] > 40


def test_a_charger_that_goes_to_float_by_itself_still_ends_the_charge():
    pack = Scripted()
    pack.run(1800, 3.55, 1, balancing=(3,))
    assert pack.run(5600, 3.37) == "float"


def test_the_way_down_to_float_is_a_ramp_that_jitter_does_not_stall():
    (pack := Scripted()).fill()
    pack.run(1800, lambda advised: advised, jitter=0.01)
    assert max(earlier - later for earlier, later in pairwise(pack.volts)) * CELLS < 0.011
    assert pack.volts[-1] == 3.375


def test_that_ramp_waits_for_a_battery_that_stays_high_but_not_for_ever():
    (pack := Scripted()).fill()
    pack.run(1200, 3.45)
    assert (3.45 - pack.volts[-1]) * CELLS < 0.3
    pack.run(7200, 3.45)
    assert pack.volts[-1] == 3.375


def test_a_stop_lowers_the_voltage_too_but_not_below_the_battery():
    pack = Scripted()
    pack.run(600, 3.3, soc=50)
    pack.run(600, 3.3, soc=50, celsius=-3)
    assert pack.volts[-1] * CELLS == pytest.approx(3.3 * CELLS + 0.2, abs=0.02)


def test_a_charger_that_ignores_the_current_limit_is_throttled_by_the_voltage():
    pack, amperes = Scripted(), 50.0
    for _ in range(120):
        pack.run(5, 3.3 + amperes * 0.002, amperes, soc=50, celsius=-3)
        amperes = max(0.0, min(50.0, (pack.volts[max(-3, -len(pack.states))] - 3.3) / 0.002))
    assert amperes < 0.5


def test_a_day_in_a_closed_loop_trips_nothing_and_fills_the_pack():
    advised, fixed = SolarDay(2).run(), SolarDay(2).run(obeys=())
    assert min(fixed.overvoltage_trips, fixed.cold_trips) > 0
    assert (advised.overvoltage_trips, advised.cold_trips, advised.oscillations) == (0, 0, 0)
    assert (advised.stages, advised.charged / fixed.charged > 0.97) == (["bulk", "absorption", "float"], True)


def test_a_limit_that_rose_at_once_would_be_found_to_oscillate(monkeypatch):
    monkeypatch.setattr(ramp.Ramp, "follow", lambda self, allowed, seconds: allowed)
    day = SolarDay(2)
    for cell in day.board.cells:
        cell.charge += 0.4 * cell.capacity
    day.make_resistance(3)
    assert day.run(obeys=("current",)).oscillations > 0
