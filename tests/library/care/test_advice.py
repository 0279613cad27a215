"""The advised limits of one pack, from moment to moment."""

from itertools import pairwise

import pytest

from aiojbd import Advice, Care
from aiojbd.care.battery import Battery, Part
from aiojbd.care.carer import Carer
from tests.support.boards import history

pytestmark = pytest.mark.virtual_time

ADVICE = Advice(max_charge_current=50, max_discharge_current=60)
KEYS = ("advised_charge_voltage", "advised_charge_current", "advised_discharge_current")


def limits(state):
    return tuple(state[key] for key in KEYS)


def all_at(volts, **others):
    return dict.fromkeys((1, 2, 3, 4), volts) | {int(name[1:]): value for name, value in others.items()}


@pytest.mark.parametrize(
    ("change", "charge", "discharge", "reason"),
    [
        ({}, 50, 60, "Bulk: charging until a cell is full."),
        ({"cells": all_at(3.38, c2=3.45)}, 20, 60, "Charging should be reduced. A cell is nearly full."),
        ({"cells": all_at(3.38, c2=3.55)}, 0, 60, "Charging should stop. A cell is nearly full."),
        ({"cells": all_at(3.2, c2=3.0)}, 50, 24, "Discharging should be reduced. A cell is nearly empty."),
        ({"cells": all_at(3.2, c2=2.8)}, 50, 0, "Discharging should stop. A cell is nearly empty."),
        ({"celsius": 5}, 12, 60, "Charging should be reduced. The battery is cold."),
        ({"celsius": [0, 20]}, 0, 30, "Charging should stop. Discharging should be reduced. The battery is cold."),
        ({"celsius": [20, 55]}, 0, 24, "Discharging should be reduced. The battery is hot."),
        ({"celsius": [-30, 20]}, 50, 60, "Bulk"),
        ({"celsius": 150}, 0, 60, "A cell or the temperature cannot be read."),
        ({"open_wires": {2}}, 0, 60, "A cell or the temperature cannot be read."),
    ],
)
async def test_limits_fall_at_once(new_home, change, charge, discharge, reason):
    await (home := new_home("speed=0")).start(None, ADVICE)
    state = await home.then(2.5, **change)
    assert (limits(state)[1:], reason in state["advice_reason"]) == ((charge, discharge), True), state["advice_reason"]
    assert not home.writes


async def test_a_hot_mos_and_a_rack_boards_own_limit_count(new_home):
    home = new_home("protocol=up&speed=0", model="UP16S010")
    await home.start(None, Advice(max_charge_current=50, max_discharge_current=150), protocol="up")
    assert (limits(home.state), "board asks for less" in home.state["advice_reason"]) == ((55.2, 50, 100), True)
    assert limits(await home.then(mos_temperature=80))[1:] == (12.5, 37.5)


@pytest.mark.parametrize(
    ("switch", "flow", "expected"), [("charge", "load", (0, 60)), ("discharge", "charger", (50, 0))]
)
async def test_a_mos_that_is_off_gives_0_even_while_it_conducts_the_other_way(new_home, switch, flow, expected):
    await (home := new_home(f"{flow}=10")).start(None, ADVICE)
    await home.device.command(switch, False)
    assert (limits(home.state)[1:], home.state[f"{switch}_mos"]) == (expected, True)
    assert "It is switched off." in home.state["advice_reason"]


async def test_limits_rise_slowly_and_all_the_way(new_home):
    await (home := new_home("speed=0")).start(Care(min_temperature=2), ADVICE)
    assert limits(await home.then(celsius=-5))[1] == 0
    states = history(home.device)
    await home.then(300, celsius=20)
    volts, amperes, _ = zip(*map(limits, states), strict=True)
    assert states[25]["advice_reason"].endswith("reduced. The limit is rising slowly.")
    assert (amperes[25], amperes[-1], volts[-1]) == (0, 50, 13.8)
    assert all(0 <= later - earlier <= 2 for earlier, later in pairwise(amperes))
    assert all(0 <= later - earlier <= 0.021 for earlier, later in pairwise(volts))


async def test_a_stop_does_not_flicker_at_its_threshold(new_home):
    await (home := new_home("speed=0")).start(None, ADVICE)
    for stop, nearly in (({"celsius": 0.9}, {"celsius": 2.5}), ({"cells": {1: 3.55}}, {"cells": {1: 3.5}})):
        await home.then(**stop)
        assert limits(await home.then(90, **nearly))[1] == 0
        assert limits(await home.then(90, celsius=20, cells={}))[1] > 0


async def test_frozen_values_are_never_repeated(new_home):
    await (home := new_home("protocol=plain")).start(None, ADVICE)
    home.links[0].passes = lambda request: request[2] != 0x04  # the board answers, but not with its cells
    assert limits(await home.then(20) or dict.fromkeys(KEYS)) == (None, None, None)
    assert await home.then(20, is_connected=False) is None
    home.links[0].passes = lambda request: True
    assert limits(await home.then(10, is_connected=True)) == (13.8, 50, 60)


@pytest.mark.parametrize(("soc", "expected"), [(70, 50), (85, None)])
async def test_the_last_advice_stands_in_for_a_reading_without_cells_unless_a_hold_begins(new_home, soc, expected):
    await (home := new_home("speed=0&soc=70")).start()
    carer, without_cells = Carer(Care(max_soc=80), ADVICE), {k: v for k, v in home.state.items() if "cell" not in k}
    for now, battery in enumerate((Battery([Part("", home.state)], 70), Battery([Part("", without_cells)], soc))):
        carer.judge("Pack", battery, (), now)
        advice = carer.advise(battery, now)
    assert advice["advised_charge_current"] == expected


async def test_no_restart_of_the_bridge_or_the_board_gives_a_discharge_limit_of_0(new_home):
    home, seen = new_home("firmware=slow-start:8"), []
    await home.start(None, ADVICE)
    states = history(home.device)
    home.board.restart()
    await home.then(30)
    seen += states
    await home.restart(None, ADVICE)
    assert {limits(state)[2] for state in (*seen, home.state) if state} == {None, 60}


async def test_both_mos_open_for_longer_than_a_start_give_0(new_home):
    await (home := new_home("firmware=slow-start:600")).start(None, ADVICE)
    home.board.restart()
    assert limits(await home.then(20))[1:] == (0, 0)


@pytest.mark.parametrize(
    ("volts", "soc", "chemistry", "expected"),
    [
        (3.95, 75, "auto", (16.6, 50, 60)),
        (4.2, 100, "auto", (16.6, 0, 60)),
        (3.7, 40, "li-ion", (16.6, 50, 60)),
        (3.3, 40, "li-ion", (16.6, 50, 18.8)),
    ],
)
async def test_li_ion_has_its_own_voltages(new_home, volts, soc, chemistry, expected):
    home = new_home(f"speed=0&soc={soc}")
    await home.then(0, cells=all_at(volts))
    await home.start(None, Advice(max_charge_current=50, max_discharge_current=60, chemistry=chemistry))
    assert limits(home.state) == expected


@pytest.mark.parametrize(("volts", "soc", "expected"), [(3.65, 40, None), (2.4, 60, None), (3.1, 5, 13.8)])
async def test_cells_that_could_be_of_another_kind_get_no_advice(new_home, volts, soc, expected):
    home = new_home(f"speed=0&soc={soc}")
    home.links[0].passes = lambda request: request[2] != 0x05  # the model's name
    await home.then(0, cells=all_at(volts))
    await home.start(None, ADVICE)
    state = await home.then(30)
    assert (limits(state)[0], "Set their chemistry" in state["advice_reason"]) == (expected, not expected)


async def test_lto_never_gets_the_limits_of_lifepo4_whatever_the_models_name(new_home):
    home = new_home("speed=0&soc=60")
    await home.then(0, cells=all_at(2.4))
    await home.start(None, ADVICE)
    assert limits(home.state) == limits(await home.then(cells=all_at(2.75))) == (None, None, None)


@pytest.mark.parametrize(
    ("volts", "soc", "expected"), [(3.22, 20, None), (3.3, 70, None), (3.6, 99, None), (3.7, 40, 16.6)]
)
async def test_a_models_name_alone_never_gives_the_voltage_of_li_ion(new_home, volts, soc, expected):
    home = new_home(f"speed=0&soc={soc}", model="SP04S034")
    home.name_model("JBD-SP04S034-P4S-200A")
    await home.then(0, cells=all_at(volts))
    await home.start(None, ADVICE)
    assert limits(await home.then(10))[0] == expected
    assert limits(await home.then(10, cells=all_at(3.39), load=80))[0] == expected


async def known_as_li_ion(new_home, volts):
    home = new_home("speed=0&soc=40")
    await home.then(0, cells=all_at(3.95))
    await home.start(None, ADVICE)
    assert limits(await home.then(70, cells=all_at(volts)))[0] == 16.6
    return home


@pytest.mark.parametrize(("volts", "expected"), [(3.7, 16.6), (3.5, None), (3.28, None)])
async def test_after_a_restart_li_ion_needs_cells_that_could_not_be_lifepo4(new_home, volts, expected):
    home = await known_as_li_ion(new_home, volts)
    await home.restart(None, ADVICE)
    assert limits(home.state)[0] == expected


@pytest.mark.parametrize(("volts", "expected"), [(3.47, 16.6), (3.28, None)])
async def test_li_ion_outlasts_an_outage_unless_another_battery_may_have_come(new_home, volts, expected):
    home = await known_as_li_ion(new_home, 3.5)
    assert await home.then(120, is_connected=False) is None
    assert limits(await home.then(120, is_connected=True, cells=all_at(volts)))[0] == expected


async def test_a_model_named_li_ion_gets_no_advice_once_the_cells_contradict_it(new_home):
    home = new_home("speed=0&soc=40")
    home.name_model("JBD-SP04S034-P4S-200A")
    await home.then(0, cells=all_at(3.7))
    await home.start(None, ADVICE)
    assert limits(home.state)[0] == 16.6
    assert limits(await home.then(soc=70, cells=all_at(3.32)))[0] is None


async def test_nearly_empty_li_ion_is_not_taken_for_full_lifepo4(new_home):
    home = new_home("speed=0&soc=15")
    await home.then(0, cells=all_at(3.5))
    await home.start(Care(max_soc=80), ADVICE)
    await home.device.command("charge_fully", True)
    state = await home.then(1500)
    assert (state["full_charge_due"], limits(state)[0]) == (True, None)


async def test_overcharged_lifepo4_is_not_taken_for_li_ion(new_home):
    await (home := new_home("speed=0")).start(None, ADVICE)
    volts, amperes, _ = limits(await home.then(cells=all_at(3.8)))
    assert (volts <= 13.8, amperes) == (True, 0)
