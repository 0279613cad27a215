"""Field case 69: no partial sum while packs leave or arrive together."""

import asyncio

import pytest

from aiojbd import Bank, Bus, Cause, LinkError, Pack
from tests.support.boards import ScriptedBoard, Tap, history, pack_on, polling

pytestmark = pytest.mark.virtual_time


def capacities(states):
    return {state.get("nominal_capacity") for state in states if state} - {None}


def discharged(*devices):
    return sum(device.insights.energy.dump()["energy_discharged"] for device in devices)


def bank_on(boards):
    return Bank("House", [pack_on(board, name=f"P{number}") for number, board in enumerate(boards)])


@pytest.mark.parametrize(("count", "interval"), [(3, 0), (3, 20), (8, 2)])
async def test_case_69_a_racks_link_is_down_at_the_start_comes_up_drops_and_comes_back(count, interval):
    bus = Bus(link := Tap(f"sim://UP16S010?packs={count}"))
    bank = Bank("Rack", [Pack(bus, name=f"{n}", protocol="addressed", address=n) for n in range(count)])
    states = history(bank)
    async with polling(*bank.packs, interval=interval):
        for is_up in (False, True, False, True):
            link.passes = lambda _, is_up=is_up: is_up
            await asyncio.sleep(30 + interval * (not is_up))
            assert (bank.state or {}).get("nominal_capacity") == (100 * count if is_up else None)
    assert capacities(states) == {100 * count}
    kwh_a_second = bank.state["power"] / -3_600_000  # the packs start and stop counting some seconds apart
    assert discharged(bank) == pytest.approx(discharged(*bank.packs), abs=8 * kwh_a_second)


@pytest.mark.parametrize("interval", [2, 30])
async def test_case_69_an_adapter_dies_under_three_of_four_packs_which_come_back_one_by_one(interval):
    bank = bank_on(boards := [ScriptedBoard() for _ in range(4)])
    states = history(bank)
    async with polling(*bank.packs, interval=interval):
        await asyncio.sleep(5)
        boards[0].unplug()
        boards[1].fall_silent()
        boards[2].fall_silent()
        await asyncio.sleep(10 + 2 * interval)
        assert bank.state["nominal_capacity"] == 100
        for board in boards[:3]:
            board.recover()
            await asyncio.sleep(15)
        assert bank.state["nominal_capacity"] == 400
    assert capacities(states) == {100, 400}


async def test_a_pack_that_is_dead_from_the_start_is_not_waited_for():
    boards = dead, flaky, _ = [ScriptedBoard(), ScriptedBoard(), ScriptedBoard(protections=1)]
    dead.open_error, bank = LinkError(Cause.NO_SUCH_PORT), bank_on(boards)
    async with polling(*bank.packs, interval=20):
        await asyncio.sleep(1)
        assert (bank.state["protections"], capacities([bank.state])) == (("cell_overvoltage",), {200})
        assert {"current", "time_to_full", "charge"} <= bank.entities.keys()
        await asyncio.sleep(30)
        flaky.unplug()
        await asyncio.sleep(10)
        flaky.recover()
        await asyncio.sleep(5)
        assert bank.state["nominal_capacity"] == 200


async def test_case_69_a_member_is_reloaded_and_later_deleted_and_the_energy_goes_on():
    bank = bank_on([ScriptedBoard(current=-1000), ScriptedBoard(current=-1000)])
    (staying, old), states = bank.packs, history(bank)
    async with polling(staying):
        async with polling(old):
            await asyncio.sleep(20)
        bank.reserve(old.id, old.name)
        await asyncio.sleep(10)
        bank.add(new := pack_on(ScriptedBoard(current=-1000), name=old.name))
        async with polling(new):
            await asyncio.sleep(20)
        assert capacities(states) == {200}
        bank.reserve(new.id, new.name)
        await asyncio.sleep(40)
    assert (bank.state["nominal_capacity"], bank.state["offline_packs"]) == (100, ("P1",))
    assert discharged(bank) == pytest.approx(discharged(staying, old, new), rel=0.05)
