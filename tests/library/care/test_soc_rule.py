"""The SOC rule, and the full charges that suspend it."""

import json
import shutil
import time
from pathlib import Path

import pytest

from aiojbd import Care

pytestmark = pytest.mark.virtual_time

DAY = 86400
EIGHTY, WITH_FULL_CHARGES = Care(max_soc=80), Care(max_soc=80, full_charge_every=14 * DAY)
SAMPLES = Path(__file__).parents[2] / "fixtures" / "care-format-1"
FULL = dict.fromkeys((1, 2, 3, 4), 3.45)


@pytest.fixture
def pass_days(monkeypatch):
    real_time = time.time
    return lambda days: monkeypatch.setattr(time, "time", lambda: real_time() + days * DAY)


async def test_it_stops_at_the_limit_and_resumes_five_points_lower(new_home):
    await (home := new_home("soc=79&charger=50")).start(EIGHTY)
    state = await home.then(120)
    assert (state["soc"], state["current"], state["charge_hold"], state["charge_enabled"]) == (80, 0, "soc", True)
    state = await home.then(60, soc=76, charger=0, load=5)
    assert (state["current"], state["charge_hold"]) == (-5, "soc")
    await home.restart(EIGHTY)
    assert (await home.then(60))["charge_hold"] == "soc"
    assert (await home.then(40, soc=75))["charge_hold"] is None
    assert home.writes == [1, 0]


async def test_each_rule_releases_only_its_own_hold(new_home):
    await (home := new_home("soc=85")).start(Care(max_soc=80, min_temperature=2))
    assert (await home.then(celsius=-5))["charge_hold"] == "cold"
    assert (await home.then(60, celsius=20))["charge_hold"] == "soc"
    await home.then(celsius=-5)
    await home.device.command("charge_fully", True)
    assert (await home.then(60, cells={2: 2.9}))["charge_hold"] == "cold"
    assert home.writes == [1]


@pytest.mark.parametrize(("healthy", "low"), [(3.3, 3.05), (3.95, 3.4)], ids=["LiFePO4", "Li-ion"])
async def test_a_low_cell_ends_the_hold_whatever_the_soc_claims(new_home, healthy, low):
    home, cells = new_home("soc=85&speed=0"), dict.fromkeys(FULL, healthy)
    await home.then(0, cells=cells)
    await home.start(EIGHTY)
    assert home.is_charge_locked
    await home.then(cells=cells | {3: low})
    assert not home.is_charge_locked
    await home.then(cells=cells)
    await home.restart(EIGHTY)
    assert ((await home.then(300))["full_charge_due"], home.writes) == (True, [1, 0])


@pytest.mark.parametrize("change", [{"open_wires": {2}}, {"load": 100, "cells": {2: 3.05}}], ids=["open wire", "sag"])
async def test_a_cell_that_only_seems_low_does_not(new_home, change):
    await (home := new_home("soc=85")).start(EIGHTY)
    await home.then(30, **change)
    assert home.is_charge_locked


async def test_charge_fully_once_fills_the_battery_and_then_holds_again(new_home):
    await (home := new_home("soc=96&charger=30")).start(EIGHTY)
    home.board.charger_voltage = 14.0
    assert "charge fully once" in await home.device.command("charge", True)
    await home.device.command("charge_fully", True)
    assert (await home.then(3))["current"] == 30
    state = await home.then(1800)
    assert (state["soc"], state["charge_hold"], state["full_charge_due"], home.writes) == (99, "soc", False, [1, 0, 1])


async def test_a_drifted_soc_gets_a_periodic_full_charge_that_100_percent_alone_does_not_end(new_home, pass_days):
    await (home := new_home("soc=85&speed=0")).start(WITH_FULL_CHARGES)
    await home.then(70)
    pass_days(13.9)
    await home.restart(WITH_FULL_CHARGES)
    assert home.is_charge_locked
    pass_days(14.1)
    assert (await home.then(1200, soc=100))["charge_hold"] is None
    assert (await home.then(1100, cells=FULL))["charge_hold"] == "soc"
    pass_days(28)
    await home.restart(WITH_FULL_CHARGES)
    assert home.is_charge_locked


async def test_a_wall_clock_that_is_set_back_does_not_put_the_full_charge_off(new_home, pass_days):
    await (home := new_home("soc=85")).start(Care(max_soc=80, full_charge_every=600))
    pass_days(-1000)
    await home.then(610)
    assert home.writes == [1, 0]


async def test_format_1_opens_whole(new_home, tmp_path):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    home = new_home("soc=85")
    home.links[0].name = "socket://gateway:8899"
    await home.then(0, celsius=[-30, 3])
    home.board.locks = home.board.locks._replace(charge=True)
    await home.start(Care(max_soc=80, min_temperature=2))
    state, stored = home.state, json.loads((SAMPLES / "house.care.json").read_text())
    assert (state["charge_hold"], state["charge_enabled"], state["full_charge_due"]) == ("cold", True, True)
    assert {"version": 1, **home.device.insights.records["care"].dump()} == stored
    await home.then(40, celsius=[-30, 10])
    assert home.writes == [0]
