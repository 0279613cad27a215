"""Field cases 67 and 71: trips and settings from before a restart."""

import asyncio
import json
from pathlib import Path

import pytest

from aiojbd import CommandError
from aiojbd.catalogue.controls import STORED
from tests.support.boards import Tap, pack_on, polling

pytestmark = [pytest.mark.virtual_time, pytest.mark.usefixtures("no_threads")]

SETTINGS = json.loads((Path(__file__).parents[2] / "fixtures/last-settings-format-1/van.settings.json").read_text())


async def run(link, stored, meanwhile=lambda: None):
    """One life of the bridge. Returns what it has announced."""
    pack = pack_on(link)
    if stored:
        pack.insights.trips.restore(json.loads(json.dumps(stored)))
    async with pack.bus, polling(pack):
        await asyncio.sleep(10)
        meanwhile()
        await asyncio.sleep(10)
    stored.update(pack.insights.trips.dump())
    return [(event.type, event.attributes["summary"]) for event in pack.events]


async def short_circuit_unseen(link):
    for link.boards[0].load, seconds in ((3000, 2), (0, 120)):
        await asyncio.sleep(seconds)
        link._inner.simulation.catch_up()


async def test_a_trip_that_came_and_went_unseen_is_told_once_from_the_boards_counter():
    link, stored = Tap("sim://SP04S034"), {}
    assert await run(link, stored) == []
    await short_circuit_unseen(link)
    assert await run(link, stored) == [
        ("tripped", "Short circuit: the board counted 1 trip while it was not being read."),
        ("released", "Released: short circuit"),
    ]
    assert await run(link, stored) == []


async def test_a_trip_that_was_seen_is_not_told_again_from_the_counter():
    link, stored = Tap("sim://SP04S034"), {}
    [board] = link.boards
    assert [kind for kind, _ in await run(link, stored, lambda: setattr(board, "load", 3000))] == ["tripped"]
    board.load = 0
    await asyncio.sleep(120)
    assert [kind for kind, _ in await run(link, stored)] == ["released"]


@pytest.mark.parametrize(
    "earlier", [{"counts": {"short_circuit": 0, "cell_overvoltage": 40}}, {"board": {"capacity": "280.0"}}]
)
async def test_another_boards_counters_tell_of_no_trip(earlier):
    link, stored = Tap("sim://SP04S034"), {}
    await run(link, stored)
    await short_circuit_unseen(link)
    assert await run(link, stored | earlier) == []


async def test_a_trip_that_took_the_link_down_with_it_is_told_too():
    link = Tap("sim://SP04S034")
    async with polling(pack := pack_on(link)):
        await asyncio.sleep(10)
        link.passes = lambda request: False
        await short_circuit_unseen(link)
        link.passes = lambda request: True
        await asyncio.sleep(900)
    assert [event.type for event in pack.events] == ["tripped", "released"]


@pytest.mark.parametrize(("model", "limit"), [("SP04S034", 3.6), ("SP04S034?capacity=280", None), ("OH20SA01", None)])
async def test_the_last_settings_are_shown_only_for_such_a_board(model, limit):
    pack = pack_on(f"sim://{model}", control="settings")
    pack.insights.settings.restore(SETTINGS)
    state = await pack.read()
    assert (state["setting_cell_overvoltage"], state["settings_read_at"]) == (limit, limit and SETTINGS["read_at"])


async def test_after_a_failed_write_they_are_unknown(tmp_path):
    link = Tap("sim://SP04S034")
    pack = pack_on(link, control="settings", state_dir=tmp_path)
    await pack.command("read_settings", True)
    assert (await pack.read())["setting_cell_overvoltage"] == 3.75
    link.passes = lambda request: request[:3] != b"\xdd\x5a\x24"
    with pytest.raises(CommandError):
        await pack.command("cell_overvoltage", 3.65)
    assert (await pack.read())["setting_cell_overvoltage"] is None
    assert pack.insights.settings.dump() == {"read_at": None}


async def test_names_differ_within_their_first_words():
    assert len({row.name[:12] for row in STORED}) == len(STORED)
