"""Rules and advice for a bank, also with a pack missing."""

import pytest

from aiojbd import Advice, Care
from aiojbd.care.battery import Battery, Part
from aiojbd.care.chemistry import LIFEPO4
from aiojbd.care.currents import Currents

pytestmark = pytest.mark.virtual_time

COLD, EIGHTY = Care(min_temperature=2), Care(max_soc=80)
ADVICE = Advice(max_charge_current=120, max_discharge_current=180)


def limits(state):
    return tuple(state[f"advised_{key}"] for key in ("charge_voltage", "charge_current", "discharge_current"))


async def test_one_cold_pack_holds_them_all_and_the_owners_off_of_one_outlasts_it(new_home):
    await (home := new_home("", "")).start(COLD)
    state = await home.then(only=1, celsius=-5)
    assert (home.is_charge_locked, state["charge_hold"], state["charge_enabled"]) == (True, "cold", True)
    assert all(pack.entities["charge_hold"].value(pack.state) == "cold" for pack in home.packs)
    assert "stays blocked" in await home.device.command("charge", True)
    await home.packs[0].command("charge", False)
    await home.then(celsius=3.5)
    await home.restart(COLD)
    assert (await home.then(120))["charge_hold"] == "cold"
    await home.then(40, celsius=20)
    assert [board.locks.charge for board in home.boards] == [True, False]


async def test_a_cold_pack_that_falls_silent_does_not_end_the_hold(new_home):
    await (home := new_home("", "")).start(COLD)
    await home.then(only=1, celsius=-5)
    await home.then(300, only=1, is_connected=False)
    await home.restart(COLD)
    await home.then(300)
    assert home.is_charge_locked
    await home.then(45, is_connected=True, celsius=20)
    assert not home.is_charge_locked


async def test_a_pack_that_was_missing_before_the_cold_does_not_prolong_it(new_home):
    await (home := new_home("", "")).start(COLD)
    await home.then(30, only=1, is_connected=False)
    await home.then(celsius=-5)
    await home.then(40, celsius=20)
    await home.then(30, is_connected=True)
    assert (home.writes, home.is_charge_locked) == ([1, 0], False)


async def test_the_soc_rule_goes_by_the_banks_soc_and_its_button_lifts_the_packs_rules_too(new_home):
    await (home := new_home("soc=85", "soc=70")).start(EIGHTY, of_packs=Care(max_soc=90))
    assert not home.is_charge_locked
    assert (await home.then(only=0, soc=92))["charge_hold"] == "soc"
    assert home.is_charge_locked
    await home.device.command("charge_fully", True)
    assert ((await home.then())["full_charge_due"], home.is_charge_locked) == (True, False)


async def test_removing_the_rule_releases_at_once_and_removing_the_bank_after_a_minute(new_home):
    await (home := new_home("soc=85", "soc=85")).start(EIGHTY)
    await home.restart(Care())
    assert home.writes == [1, 0]
    await home.restart(EIGHTY)
    home.device.close()
    await home.then(50)
    assert home.is_charge_locked
    await home.then(20)
    assert not home.is_charge_locked


async def test_a_pack_that_its_own_rule_holds_is_no_problem_and_takes_no_share(new_home):
    await (home := new_home("soc=85&charger=20", "soc=50&charger=20")).start(None, ADVICE, of_packs=EIGHTY)
    state = await home.then(120)
    assert (state["charge_hold"], state["problem"], limits(state)) == ("soc", False, (13.8, 60, 180))


async def test_a_missing_pack_takes_its_share_of_the_ceilings_along_and_the_voltage_falls_to_float(new_home):
    await (home := new_home("capacity=100", "capacity=200")).start(None, ADVICE)
    assert limits(home.state) == (13.8, 120, 180)
    state = await home.then(10, only=1, is_connected=False)
    assert (limits(state), "A pack is offline." in state["advice_reason"]) == ((13.5, 40, 60), True)
    assert limits(await home.then(10, is_connected=True))[1:] == (40, 60)
    assert limits(await home.then(300)) == (13.8, 120, 180)


async def test_the_extreme_cell_of_any_pack_counts_unless_its_board_has_cut_it_off(new_home):
    await (home := new_home("", "")).start(None, ADVICE)
    assert limits(await home.then(only=1, cells={3: 3.0}))[2] == 72
    assert limits(await home.then(300, only=1, cells={3: 2.0}))[2] == 90


async def test_in_series_nothing_is_switched_and_a_missing_pack_ends_the_advice(new_home):
    await (home := new_home("", "", wiring="series")).start(Care(min_temperature=8), ADVICE, control="none")
    assert limits(home.state) == (27.6, 120, 180)
    assert (limits(await home.then(only=0, celsius=7))[1], home.writes) == (0, [])
    assert limits(await home.then(10, only=1, is_connected=False)) == (None, None, None)


async def test_a_frozen_pack_that_falls_silent_keeps_the_advice_at_0(new_home):
    await (home := new_home("", "")).start(None, ADVICE)
    await home.then(only=1, celsius=-3)
    assert limits(await home.then(120, only=1, is_connected=False))[1] == 0


async def test_a_racks_master_speaks_for_all_its_packs():
    def allowed(master):
        states = ({"charge_current_limit": master, "packs_online": 2}, {"charge_current_limit": 100})
        parts = [Part(str(n), state | {"cell_min": 3.3, "cell_max": 3.3}) for n, state in enumerate(states)]
        return Currents("charge", 400).allowed(Battery(parts, 50), LIFEPO4)

    assert (allowed(200), allowed(0)) == ((200, "board_limit"), (0, "board_limit"))


async def test_a_pack_that_cannot_follow_its_rule_stops_the_advice_and_no_hold_is_claimed(new_home):
    await (home := new_home("charger=20", "charger=20&firmware=welded")).start(None, ADVICE, of_packs=EIGHTY)
    state = await home.then(60, soc=85, only=1)
    assert limits(state)[1] == 0
    assert (await home.then(20, soc=85))["charge_hold"] is None
