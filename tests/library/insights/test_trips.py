import asyncio
import re

import pytest

from tests.support.boards import Tap, pack_on, polling

pytestmark = pytest.mark.virtual_time


def overcharge(board):
    board.cells[6].charge, board.load, board.charger = board.cells[6].capacity * 0.99, 0, 41


def freeze(board):
    board.temperatures[1], board.load, board.charger = -11.5, 0, 4


@pytest.mark.parametrize(
    ("mishap", "summary"),
    [
        (overcharge, r"Cell over-voltage: cell 7 reached 3\.7[56] V while charging at 41 A\."),
        (freeze, r"Charge too cold: a probe fell to -11\.5 °C while .*"),
        (
            lambda board: board.open_wires.add(3),
            r"Cell under-voltage: cell 3 fell to 0\.00 V while discharging at 5\.0 A\.",
        ),
        (
            lambda board: setattr(board, "load", 250),
            r"Discharge over-current: the highest reading before it was 250 A\.",
        ),
        (lambda board: setattr(board, "load", 3000), r"Short circuit: the highest reading before it was 5\.0 A\."),
    ],
)
async def test_a_trip_is_told_in_a_sentence_with_the_minute_before(mishap, summary):
    link = Tap("sim://OH20SA01")
    pack, [board] = pack_on(link), link.boards
    async with polling(pack, interval=0.2):
        await asyncio.sleep(100)
        mishap(board)
        while not pack.state["protections"]:
            await asyncio.sleep(0.1)
    [trip] = pack.insights.trips.trips
    assert re.fullmatch(summary, trip.summary), trip.summary
    assert pack.state["last_trip"] == trip.summary
    assert (round(trip.samples[0].t / 4), trip.samples[-1].t, len(trip.samples) < 70) == (-15, 0, True)


async def test_trips_are_bounded_and_a_restart_does_not_repeat_one():
    link = Tap("sim://SP04S034?scenario=overload&speed=10")
    pack = pack_on(link)
    async with polling(pack, interval=0.5):
        await asyncio.sleep(600)
        link.boards[0].open_wires.add(1)
        await asyncio.sleep(10)
    again = pack_on(link)
    again.insights.trips.restore(pack.insights.trips.dump())
    assert (await again.read())["protections"]
    assert (again.insights.trips.trips, len(pack.insights.trips.trips)) == (pack.insights.trips.trips, 20)
    assert "no reading from the minute before" in (await pack_on(link).read())["last_trip"]


async def test_a_trip_that_a_command_sees_first_is_recorded():
    link = Tap("sim://OH20SA01")
    pack = pack_on(link)
    await pack.read()
    link.boards[0].load = 3000
    await pack.command("charge", False)
    assert pack.state["last_trip"].startswith("Short circuit")
