import asyncio
import itertools

import pytest

from aiojbd.insights.persistence import Autosaver
from aiojbd.storage import Found
from tests.support.boards import ScriptedBoard, Tap, history, pack_on, polling
from tests.support.households import after_a_solar_day
from tests.support.virtual_time import now

pytestmark = pytest.mark.virtual_time


class Disk:
    def __init__(self):
        self.saves, self.is_full = [], False

    async def load(self, restore):
        return Found.NOTHING

    async def save(self, stored):
        self.saves += [] if self.is_full else [(now(), stored)]
        return not self.is_full


@pytest.fixture
async def keep():
    tasks = []

    async def start(pack, disk):
        autosaver = Autosaver(pack.insights.energy, disk)
        await autosaver.load()
        tasks.append(asyncio.create_task(autosaver.run()))
        return autosaver

    yield start
    for task in tasks:
        task.cancel()


async def test_a_simulated_day_is_counted_within_half_a_percent():
    counted, board = await after_a_solar_day(interval=5)
    assert min(board.energy_charged, board.energy_discharged) > 1
    assert counted == pytest.approx({key: getattr(board, key) for key in counted}, rel=0.005)


async def test_nothing_is_counted_across_a_gap():
    board = ScriptedBoard(voltage=1320, current=-10000)
    pack = pack_on(board)
    async with polling(pack):
        await asyncio.sleep(361)
        board.fall_silent()
        await asyncio.sleep(20)
        board.recover()
        await asyncio.sleep(10)
    await asyncio.sleep(3600)
    await pack.read()
    assert pack.insights.energy.dump()["energy_discharged"] == pytest.approx(1.32 * 367 / 3600, rel=0.012)


async def test_only_saved_totals_show_and_a_full_disk_loses_nothing(keep):
    board, disk = ScriptedBoard(current=10000), Disk()
    pack = pack_on(board)
    autosaver = await keep(pack, disk)
    pack.subscribe(lambda: shown.append((pack.state["energy_charged"], disk.saves[-1][1]["energy_charged"])))
    shown = []
    async with polling(pack):
        await asyncio.sleep(600)
        disk.is_full = True
        await asyncio.sleep(600)
        assert pack.state["energy_charged"] < 0.23
        disk.is_full, board.fields["current"] = False, 0
        await asyncio.sleep(3600)
        assert pack.state["energy_charged"] == pytest.approx(0.44, abs=0.002)
        assert now() - disk.saves[-1][0] > 3400, "at rest nothing is written"
        board.fields["current"] = 10000
        await asyncio.sleep(50)
    assert all(total <= saved for total, saved in shown)
    assert all(later - earlier >= 60 for (earlier, _), (later, _) in itertools.pairwise(disk.saves))
    await autosaver.close()
    assert disk.saves[-1][1] == pack.insights.energy.dump()


async def test_time_left_is_smooth_and_unknown_at_rest():
    link = Tap("sim://SP04S034?soc=50&load=10")
    pack, [board] = pack_on(link), link.boards
    states = history(pack)
    async with polling(pack):
        await asyncio.sleep(1)
        assert (pack.state["time_to_empty"], pack.state["time_to_full"]) == (300, None)
        await asyncio.sleep(300)
        for board.load in [5, 15] * 30:
            await asyncio.sleep(2)
        assert all(270 < state["time_to_empty"] < 310 for state in states)
        for board.load in [0, 20] * 15:
            await asyncio.sleep(20)
        assert pack.state["time_to_empty"] == pytest.approx(283, rel=0.12)
        board.charger, board.load = 40, 15
        await asyncio.sleep(50)
        assert (pack.state["time_to_empty"], pack.state["time_to_full"]) == (None, pytest.approx(126, rel=0.04))
        board.charger = board.load + 0.05
        await asyncio.sleep(3)
        assert (pack.state["time_to_empty"], pack.state["time_to_full"]) == (None, None)


async def test_time_to_full_follows_a_capacity_that_the_board_has_learned():
    state = await pack_on(ScriptedBoard(remaining=10400, nominal=10000, soc=80, current=2600)).read()
    assert state["time_to_full"] == 60


async def test_a_write_that_the_front_cancels_as_it_stops_is_made_again(keep):
    pack, disk = pack_on(ScriptedBoard()), Disk()
    write = asyncio.get_running_loop().create_future()
    disk.save = lambda stored: write
    autosaver = await keep(pack, disk)
    await asyncio.sleep(1)
    write.cancel()
    del disk.save
    await autosaver.close()
    assert len(disk.saves) == 1
