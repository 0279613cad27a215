import asyncio

import pytest

from tests.support.boards import ScriptedBoard, Tap, pack_on, polling
from tests.support.households import after_20_load_changes

pytestmark = pytest.mark.virtual_time


@pytest.fixture
def count(request):
    """The same shares must hold of fewer runs, which allows fewer misses."""
    return 100 if request.config.getoption("--long") else 25


async def test_a_cell_of_twice_the_resistance_is_found_in_95_of_100_runs(count):
    runs = [await after_20_load_changes(seed, is_weak=True) for seed in range(count)]
    assert sum(state["weakest_cell"] == weak and accused == {weak} for state, weak, accused, _ in runs) >= 0.95 * count
    state, _, _, board = runs[0]
    assert state["cell_resistances"] == pytest.approx([1000 * cell.resistance for cell in board.cells], rel=0.25)


async def test_no_cell_is_ever_accused_in_99_of_100_healthy_runs(count):
    runs = [await after_20_load_changes(seed, is_weak=False) for seed in range(100, 100 + count)]
    assert sum(not accused for _, _, accused, _ in runs) >= 0.99 * count
    assert sum(state["cell_health"] == "ok" for state, *_ in runs) >= 0.95 * count


@pytest.mark.parametrize("loads", [[20], [5, 6], [5, 40, 20] * 7])
async def test_without_clean_steps_there_is_not_enough_data(loads):
    link = Tap("sim://OH20SA01?noise=2")
    pack, [board] = pack_on(link), link.boards
    board.cells[0].resistance *= 3
    async with polling(pack):
        for board.load in loads * (300 // len(loads)):
            await asyncio.sleep(2 if len(loads) > 2 else 10)
    assert [pack.state[key] for key in ("cell_health", "weakest_cell", "cell_resistances")] == [
        "not_enough_data",
        None,
        None,
    ]


@pytest.mark.parametrize(("ahead", "verdict"), [(0, "ok"), (5, "imbalanced")])
async def test_balance_is_judged_only_at_the_top(ahead, verdict):
    link = Tap("sim://SP04S034?soc=80&load=0&charger=10&speed=10")
    pack, [board] = pack_on(link), link.boards
    board.cells[1].charge += ahead
    async with polling(pack):
        await asyncio.sleep(200)
        assert (pack.state["cell_balance"], pack.state["cell_imbalance"]) == ("not_enough_data", None)
        await asyncio.sleep(700)
        board.charger, board.load = 0, 30
        await asyncio.sleep(200)
    assert (pack.state["cell_balance"], pack.state["cell_max"] < 3.4) == (verdict, True)


async def test_half_full_li_ion_is_not_taken_for_full_lifepo4():
    state = await pack_on(ScriptedBoard([3620, 3800, 3700], soc=45)).read()
    assert state["cell_balance"] == "not_enough_data"
