import asyncio

import pytest

from aiojbd.bank import Bank
from tests.support.boards import ScriptedBoard, pack_on, polling

pytestmark = pytest.mark.virtual_time


def bank_of(*boards):
    packs = [pack_on(board, name=name) for board, name in zip(boards, ("Big", "Small"), strict=True)]
    return Bank("Bank", packs), packs


async def test_case_30_a_bank_weighs_by_capacity_and_uses_no_stale_sample():
    big = ScriptedBoard([3300, 3310, 3290, 3300], nominal=28000, remaining=16800, soc=60, current=-1000)
    small = ScriptedBoard([3300, 3300, 3300, 3280], nominal=10000, remaining=2200, soc=22, current=-400)
    bank, packs = bank_of(big, small)
    async with polling(*packs):
        await asyncio.sleep(5)
        expected = {"soc": 50, "current": -14, "power": -184.7, "nominal_capacity": 380, "remaining_capacity": 190}
        expected |= {"cell_min": 3.28, "cell_min_pack": "Small", "cell_min_number": 4, "cell_max_pack": "Big"}
        expected |= {"packs_online": 2, "problem": False, "time_to_empty": pytest.approx(814, rel=0.03)}
        assert {key: bank.state[key] for key in expected} == expected

        small.fall_silent()
        await asyncio.sleep(10)
        expected = {"soc": 60, "current": -10, "packs_online": 1, "offline_packs": ("Small",), "problem": True}
        assert {key: bank.state[key] for key in expected} == expected
        assert bank.entities["pack_offline"].value(bank.state)
        big.fall_silent()
        await asyncio.sleep(10)
        assert not bank.available


@pytest.mark.parametrize(("millivolts", "warns"), [(2560, False), (2550, True)])
async def test_packs_3_volts_apart_are_warned_of(millivolts, warns, caplog):
    bank, packs = bank_of(ScriptedBoard(), ScriptedBoard([millivolts] * 4))
    async with polling(*packs):
        await asyncio.sleep(20)
    assert (bank.state["voltage_mismatch"], bank.state["problem"], caplog.text.count("apart")) == (warns,) * 3


async def test_a_pack_without_current_is_warned_of_once_that_lasts():
    working = ScriptedBoard(current=-50)
    bank, packs = bank_of(working, ScriptedBoard())
    async with polling(*packs):
        for current, seconds, idle in ((-50, 300, ()), (-2000, 50, ()), (-2000, 20, ("Small",)), (0, 5, ())):
            working.fields["current"] = current
            await asyncio.sleep(seconds)
            assert bank.state["idle_packs"] == idle


async def test_the_time_left_counts_only_packs_that_can_discharge():
    bank, packs = bank_of(ScriptedBoard(current=-1000), ScriptedBoard(fets=1, protections=0x1000))
    for pack in packs:
        await pack.read()
    assert (bank.state["remaining_capacity"], bank.state["time_to_empty"]) == (100, 300)
