"""The cold rule, and what holds for every rule: beside the owner, over restarts, and on awkward boards."""

import asyncio

import pytest

from aiojbd import Advice, Care, InvalidInputError, Pack
from aiojbd.protocol.mos import Locks
from aiojbd.storage.state_file import StateFile
from tests.support.boards import ScriptedBoard, pack_on, polling

pytestmark = pytest.mark.virtual_time

COLD = Care(min_temperature=2)
OPEN_PROBE, SHORTED_PROBE = -30.0, 150.0


def shown(home):
    return home.state["charge_enabled"], home.state["charge_hold"]


@pytest.fixture
def frozen(new_home):
    async def start(options="", celsius=-5, **more):
        await (home := new_home(f"charger=10&speed=0.01&{options}", **more)).start(COLD)
        await home.then(10, celsius=celsius)
        assert (home.board.locks, shown(home)) == ((True, False), (True, "cold"))
        return home

    return start


async def test_nothing_is_on_until_the_owner_turns_it_on(new_home):
    await (home := new_home("soc=95")).start(Care())
    state = await home.then(60, celsius=-5)
    assert not home.writes
    assert not [
        key for key in (*state, *home.device.entities) if "advi" in key or "hold" in key or "full_charge" in key
    ]
    assert "care" not in home.device.insights.records
    with pytest.raises(InvalidInputError, match="no command"):
        await home.device.command("charge_fully", True)


async def test_it_holds_below_the_limit_and_lets_go_three_degrees_above(new_home):
    await (home := new_home("charger=10")).start(COLD)
    row = home.device.entities["charge_hold"]
    assert row.value(await home.then(celsius=2)) == "none"
    assert row.value(await home.then(celsius=[20, 1.9])) == "cold"
    await home.then(300, celsius=4.9)
    assert (home.state["current"], shown(home), home.state["problem"]) == (0, (True, "cold"), False)
    await home.then(40, celsius=5)
    assert (home.state["current"], shown(home), home.writes, home.events()) == (10, (True, None), [1, 0], [])


async def test_a_probe_that_jumps_about_switches_six_times_an_hour_at_most(frozen):
    home = await frozen()
    for _ in range(180):
        await home.then(10, celsius=10)
        if not home.is_charge_locked:
            await home.then(10, celsius=-5)
            assert home.is_charge_locked
    assert 4 <= home.writes.count(0) <= 6


async def test_on_by_hand_does_not_charge_in_the_cold(frozen):
    home = await frozen()
    await home.device.command("charge", False)
    assert shown(home) == (False, "cold")
    assert "stays blocked until the battery is warm" in await home.device.command("charge", True)
    assert (shown(home), 0 in home.writes) == ((True, "cold"), False)
    assert (await home.then(40, celsius=10))["current"] == 10


@pytest.mark.parametrize("when", ["before", "during"])
@pytest.mark.parametrize("mishap", ["none", "kill", "board restart", "power cut"])
async def test_the_owners_off_outlasts_a_hold(new_home, when, mishap):
    await (home := new_home("charger=10&firmware=restart-loses-lock")).start(COLD)
    await home.then(celsius=-5 if when == "during" else 20)
    await home.device.command("charge", False)
    await home.then(celsius=-5)
    if mishap in ("kill", "power cut"):
        await home.kill()
    if mishap in ("board restart", "power cut"):
        home.board.restart()
    if mishap in ("kill", "power cut"):
        await home.start(COLD)
    await home.then(10)
    await home.then(120, celsius=20)
    assert (home.board.locks, shown(home)) == ((True, False), (False, None))
    await home.device.command("charge", True)
    assert not home.is_charge_locked


async def test_another_programs_off_outlasts_a_hold(new_home):
    home = new_home()
    home.board.locks = Locks(True, False)
    await home.start(COLD)
    await home.then(celsius=-5)
    await home.then(120, celsius=20)
    assert (home.writes, shown(home)) == ([], (False, None))


@pytest.mark.parametrize("firmware", ["", "restart-loses-lock,slow-start", "no-lock-bit,restart-loses-lock"])
async def test_after_a_power_cut_it_holds_on_until_it_is_warm_and_then_charges(frozen, firmware):
    home = await frozen(f"firmware={firmware}")
    await home.kill()
    await home.then(celsius=3.5)  # not cold enough to begin a hold
    home.board.restart()
    await home.start(COLD)
    await home.then(120)
    assert (home.board.locks, shown(home)) == ((True, False), (True, "cold"))
    await home.then(40, celsius=10)
    assert (home.board.locks, shown(home)) == ((False, False), (True, None))


async def test_a_hold_that_met_a_full_disk_is_stored_later(new_home, monkeypatch):
    await (home := new_home()).start(COLD)
    with monkeypatch.context() as patch:
        patch.setattr(StateFile, "save", lambda *_: False)
        await home.then(10, celsius=-5)
    await home.then(70)
    await home.restart(COLD)
    await home.then(40, celsius=20)
    assert home.writes == [1, 0]


async def test_a_hold_that_the_board_lost_is_set_again_and_announced(frozen):
    home = await frozen("firmware=restart-loses-lock")
    home.board.restart()
    await home.then()
    [(kind, summary)] = home.events()
    assert (home.is_charge_locked, kind, "set again" in summary) == (True, "lock_lost", True)


@pytest.mark.parametrize("care", [Care(), Care(max_soc=90)])
async def test_removing_the_rule_releases_its_hold(frozen, care):
    home = await frozen()
    await home.restart(care)
    assert (home.board.locks, home.state.get("charge_hold")) == ((False, False), None)


async def test_a_program_that_knows_no_rules_leaves_a_hold_until_it_is_told_to_charge(frozen):
    home = await frozen()
    await home.restart(None)
    await home.then(120, celsius=20)
    await home.device.command("discharge", False)
    await home.device.command("discharge", True)
    assert (home.is_charge_locked, shown(home)) == (True, (True, "cold"))
    assert "its hold has been ended" in await home.device.command("charge", True)
    assert not home.is_charge_locked


async def test_with_control_off_nothing_is_written_and_the_log_says_so(frozen, caplog):
    home = await frozen()
    await home.restart(Care(), control="none")
    assert (home.writes, caplog.text.count("a rule's hold stays, as control is off")) == ([1], 1)


@pytest.mark.parametrize(
    "celsius",
    [[OPEN_PROBE, 20], [SHORTED_PROBE, 20], [120, 20], [SHORTED_PROBE] * 2, [OPEN_PROBE] * 2, [20, SHORTED_PROBE]],
)
async def test_a_faulty_probe_never_ends_a_cold_hold(frozen, celsius, caplog):
    home = await frozen()
    await home.then(200, celsius=celsius)
    await home.restart(COLD)
    await home.then(200)
    assert home.is_charge_locked
    assert "cannot be read" in caplog.text
    await home.then(40, celsius=20)
    assert not home.is_charge_locked


async def test_a_socket_that_never_had_a_probe_neither_begins_nor_prolongs_a_hold(new_home):
    await (home := new_home()).start(COLD)
    await home.then(celsius=[OPEN_PROBE, 20])
    assert not home.writes
    await home.then(celsius=[OPEN_PROBE, -5])
    await home.restart(COLD)
    await home.then(40, celsius=[OPEN_PROBE, 20])
    assert home.writes == [1, 0]


async def test_a_stale_reading_never_ends_a_cold_hold(frozen):
    home = await frozen()
    await home.then(20, celsius=10)
    await home.then(600, is_connected=False)
    await home.then(20, is_connected=True)
    await home.then(60, celsius=3)
    assert home.writes == [1]


@pytest.mark.parametrize("is_discharge_on", [True, False])
async def test_the_discharge_switch_stays_as_the_owner_set_it(frozen, is_discharge_on):
    home = await frozen()
    assert await home.device.command("discharge", is_discharge_on) is None
    await home.restart(COLD)
    await home.then(60, celsius=20)
    assert home.board.locks == (False, not is_discharge_on)


async def test_a_rule_waits_rather_than_lock_discharging_on_a_guess(frozen, caplog):
    home = await frozen("discharge_switch=closed&cells=8", model="OH20SA01")
    await home.kill()
    await home.then(charger=0, switch_is_closed=False, celsius=20)  # or did the phone app lock it?
    await home.start(COLD)
    await home.then(300)
    assert (home.writes, caplog.text.count("a rule waits")) == ([1], 1)
    await home.then(20, switch_is_closed=True)
    assert home.writes == [1, 0]


async def test_a_hold_is_set_again_even_if_the_lock_bit_hides_its_loss(frozen):
    home = await frozen("firmware=welded:discharge")
    home.board.locks = Locks(False, True)
    await home.then(30)
    assert home.is_charge_locked


async def test_a_welded_mos_is_a_problem_and_not_shown_as_held(new_home):
    await (home := new_home("charger=10&firmware=welded:charge")).start(COLD)
    state = await home.then(60, celsius=-5)
    assert (state["charge_hold"], state["problem_reason"]) == (None, "stuck_mos")


async def test_a_board_that_ignores_the_lock_is_not_shown_as_held_and_is_asked_ever_less_often():
    board = ScriptedBoard(probes=(-5,))
    board.on_mos = lambda value: None
    async with polling(pack := pack_on(board, care=COLD)):
        await asyncio.sleep(3600)
        assert (pack.state["charge_enabled"], pack.state["charge_hold"]) == (True, None)
    [event] = pack.events.take("command_event")
    assert (event.type, "could not stop charging" in event.attributes["summary"]) == ("refused", True)
    assert 10 < len(board.mos_values) < 30


async def test_a_board_without_switches_is_guarded_by_the_advice_alone(new_home, caplog):
    home = new_home("protocol=up", model="UP16S010")
    await home.start(Care(min_temperature=8), Advice(max_charge_current=50, max_discharge_current=50), protocol="up")
    state = await home.then(10, celsius=7)
    assert (state["charge_hold"], state["advised_charge_current"], home.is_charge_locked) == (None, 0, False)
    assert "this pack has no switches" in caplog.text


@pytest.mark.parametrize(
    "make",
    [
        *(lambda value=value: Care(min_temperature=value) for value in (35, "2", True, float("nan"))),
        lambda: Care(max_soc=0.8),
        lambda: Care(full_charge_every=0),
        lambda: Advice(max_charge_current=0, max_discharge_current=1),
        lambda: Advice(max_charge_current=1, max_discharge_current=-1),
        lambda: Advice(max_charge_current=1, max_discharge_current=1, chemistry="lead"),
        lambda: Pack(pack_on(ScriptedBoard()).bus, care={"max_soc": 80}),
    ],
)
async def test_bad_options_are_refused(make):
    with pytest.raises(InvalidInputError, match=", not "):
        make()
