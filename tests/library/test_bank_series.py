import asyncio

import pytest

from aiojbd import Bank, InvalidInputError
from tests.support.boards import ScriptedBoard, pack_on, polling

pytestmark = pytest.mark.virtual_time


def string_of(*boards):
    packs = [pack_on(board, name=f"P{number}") for number, board in enumerate(boards, 1)]
    return Bank("String", packs, wiring="series"), packs


async def state_of(*boards):
    bank, packs = string_of(*boards)
    for pack in packs:
        await pack.read()
    return bank.state


async def test_voltages_add_and_the_emptiest_and_the_fullest_pack_limit_the_capacity():
    state = await state_of(
        ScriptedBoard(remaining=4000, soc=40, current=-1000),
        ScriptedBoard([3300] * 8, remaining=6000, soc=60, current=-1000),
    )
    expected = {"voltage": 39.6, "current": -10, "power": -396, "remaining_capacity": 40, "full_capacity": 80}
    expected |= {"soc": 50, "nominal_capacity": 100, "stored_energy": 1.54, "energy_capacity": 3.07}
    expected |= {"time_to_empty": 240, "problem": False}
    assert {key: state[key] for key in expected} == expected
    assert not {"voltage_mismatch", "voltage_spread", "idle_packs", "charge_enabled"} & state.keys()


async def test_a_pack_that_disagrees_on_the_current_is_outvoted():
    state = await state_of(*(ScriptedBoard(current=current) for current in (1000, 1010, 0)))
    assert (state["current"], state["time_to_full"]) == (10, 300)


async def test_one_open_mos_blocks_the_string():
    state = await state_of(ScriptedBoard(current=-1000), ScriptedBoard(fets=1, protections=0b10))
    assert (state["charge_mos"], state["discharge_mos"], state["time_to_empty"]) == (True, False, None)


async def test_with_a_pack_missing_there_is_no_partial_voltage_or_capacity():
    bank, packs = string_of(ScriptedBoard(current=-1000), silent := ScriptedBoard(current=-1000))
    silent.fall_silent()
    async with polling(*packs):
        await asyncio.sleep(60)
    assert (bank.state["offline_packs"], bank.state["current"]) == (("P2",), -10)
    for key in ("voltage", "power", "soc", "remaining_capacity", "stored_energy", "time_to_empty", "pack_drift"):
        assert bank.entities[key].value(bank.state) is None


async def test_drift_has_to_last_ends_later_than_it_starts_and_is_logged_once(caplog):
    bank, packs = string_of(ScriptedBoard(), board := ScriptedBoard([3300] * 8))
    steps = [(41, 3300, 90, False), (39, 3300, 40, False), (39, 3300, 50, True), (44, 3300, 90, True)]
    steps += [(50, 3360, 90, True), (50, 3320, 100, False)]
    async with polling(*packs, interval=10):
        for soc, millivolts, seconds, drifts in steps:
            board.fields.update(soc=soc, remaining=100 * soc, voltage=8 * millivolts // 10)
            board.millivolts = [millivolts] * 8
            await asyncio.sleep(seconds)
            assert (bank.state["pack_drift"], "pack_drift" in bank.state["problem_reasons"]) == (drifts, drifts)
    assert caplog.text.count("drifted apart") == 1


@pytest.mark.parametrize(
    ("other", "drifts"), [({}, True), ({"nominal": 20000, "remaining": 12000, "soc": 60}, False)], ids=["alike", "big"]
)
async def test_cell_voltages_show_a_drift_only_between_packs_of_one_size(other, drifts):
    bank, packs = string_of(ScriptedBoard([3150] * 4), ScriptedBoard(**other))
    async with polling(*packs, interval=10):
        await asyncio.sleep(90)
    assert bank.state["pack_drift"] is drifts


async def test_it_has_no_switches():
    bank, packs = string_of(board := ScriptedBoard(), ScriptedBoard())
    for pack in packs:
        await pack.read()
    with pytest.raises(InvalidInputError, match="in series has no switches"):
        await bank.command("discharge", False)
    assert (board.writes, "discharge" in bank.entities, "switch_event" in bank.entities) == ([], False, True)
