import asyncio

import pytest

from aiojbd import Bus, InvalidInputError
from tests.support.boards import history, pack_on, polling

pytestmark = pytest.mark.virtual_time


def simulated(query):
    pack = pack_on(f"sim://SP04S034?{query}")
    return pack, pack.bus.link.simulation.boards[0]


async def test_soc_is_counted_from_current():
    pack, _ = simulated("soc=80&load=20")
    await pack.read()
    await asyncio.sleep(1800)
    state = await pack.read()
    assert (state["soc"], state["current"]) == (70, -20)
    assert state["remaining_capacity"] == pytest.approx(70, abs=0.02)


async def test_cells_sag_by_their_own_resistance():
    pack, board = simulated("load=0&noise=0")
    board.cells[1].resistance *= 3
    rest = (await pack.read())["cell_voltages"]
    board.load = 50
    sag = [before - after for before, after in zip(rest, (await pack.read())["cell_voltages"], strict=True)]
    assert sag[1] > 2.5 * sag[0] > 0


async def test_a_full_cell_is_balanced_then_trips_and_discharge_releases_it():
    pack, board = simulated("soc=90&load=0&charger=20")
    board.cells[2].charge += 6
    states = history(pack)
    async with polling(pack, interval=10):
        await asyncio.sleep(1800)
        assert (pack.state["protections"], pack.state["charge_mos"]) == (("cell_overvoltage",), False)
        assert pack.state["trip_counts"]["cell_overvoltage"] == 1
        board.charger, board.load = 0, 10
        await asyncio.sleep(20)
    assert any(state["balancing_cells"] == (3,) for state in states)
    assert pack.state["protections"] == ()


async def test_an_empty_pack_cuts_the_load():
    pack, _ = simulated("soc=2&load=30")
    await pack.read()
    await asyncio.sleep(900)
    state = await pack.read()
    assert "cell_undervoltage" in state["protections"]
    assert (state["current"], state["discharge_mos"], state["discharge_enabled"]) == (0, False, True)


async def test_a_command_stops_the_current():
    pack, _ = simulated("load=10")
    await pack.command("discharge", False)
    assert (await pack.read())["current"] == 0


async def test_a_seed_gives_the_same_battery_each_time():
    first, again, other = [(await simulated(f"seed={seed}&load=50")[0].read())["cell_voltages"] for seed in (1, 1, 2)]
    assert first == again != other


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("sim://SP04S034?cells=16", "3 to 4 cells"),
        ("sim://SP99", "Choose from SP04S034"),
        ("sim://SP04S034?cels=4", "no option 'cels'"),
        ("sim://SP04S034?soc=full", "is a number"),
        ("sim://SP04S034?soc=nan", "from 0 to 100"),
    ],
)
def test_an_impossible_simulation_is_refused(url, message):
    with pytest.raises(InvalidInputError, match=message):
        Bus(url)
