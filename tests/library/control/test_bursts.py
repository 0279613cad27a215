"""Field cases 36 and 42: many commands at once, and what the log says."""

import asyncio
import logging

import pytest

from aiojbd import JbdError
from tests.support.boards import ScriptedBoard, Tap, pack_on, polling
from tests.support.virtual_time import now

pytestmark = [pytest.mark.virtual_time, pytest.mark.usefixtures("no_threads")]


def at_once(pack, *commands):
    return asyncio.gather(*(pack.command(*command) for command in commands), return_exceptions=True)


@pytest.mark.parametrize("count", [30, 2000])
async def test_case_36_the_newest_wins_each_gets_a_result_and_the_log_is_bounded(caplog, count):
    caplog.set_level(logging.INFO)
    pack = pack_on(board := ScriptedBoard())
    *earlier, last = await at_once(pack, *[("charge", True)] * count, ("charge", False))
    assert (board.mos_values, last) == ([1], None)
    assert [str(outcome) for outcome in earlier] == ["A newer command took its place before it was sent."] * count
    assert len(caplog.messages) == 12
    assert "scripted: command charge off from a program is done" in caplog.messages


async def test_equal_commands_share_one_write_and_its_outcome():
    pack = pack_on(board := ScriptedBoard())
    assert await at_once(pack, *[("charge", False), ("discharge", False)] * 20) == [None] * 40
    board.on_mos = lambda value: None
    outcomes = await at_once(pack, *[("charge", True)] * 20)
    assert (board.mos_values, ["did not follow" in str(outcome) for outcome in outcomes]) == ([1, 3, 2], [True] * 20)


async def test_a_steady_flood_starves_neither_the_polls_nor_the_other_switch(caplog):
    caplog.set_level(logging.INFO)
    pack, flood = pack_on(board := ScriptedBoard()), []
    async with polling(pack):
        for number in range(6001):
            flood.append(at_once(pack, ("charge", number % 2 == 1)))
            if number == 3000:
                other = asyncio.create_task(pack.command("discharge", False))
            await asyncio.sleep(0.01)
        assert (other.done(), pack.available, now() - pack.read_at < 5) == (True, True, True)
        outcomes = [outcome for [outcome] in await asyncio.gather(*flood)]
    assert (board.mos_values[-1], outcomes[-1], other.result()) == (3, None, None)
    assert not [outcome for outcome in outcomes if outcome and "newer command" not in str(outcome)]
    assert len(caplog.messages) < 100


async def test_a_command_that_is_withdrawn_does_not_win():
    pack = pack_on(board := ScriptedBoard())
    first, second = (asyncio.create_task(pack.command("charge", on)) for on in (False, True))
    await asyncio.sleep(0.01)
    second.cancel()
    assert (await first, board.mos_values) == (None, [1])


@pytest.mark.parametrize("first_wish", [False, True])
async def test_the_newest_is_carried_out_though_an_earlier_caller_gives_up(first_wish):
    pack = pack_on(board := ScriptedBoard())
    first, second = (asyncio.create_task(pack.command("charge", on)) for on in (first_wish, False))
    await asyncio.sleep(0.07)
    first.cancel()
    assert (await second, board.mos_values[-1]) == (None, 1)


async def test_a_dragged_slider_is_one_write_and_holds_up_no_switch(tmp_path):
    pack = pack_on(link := Tap("sim://OH20SA01"), control="settings", backup_dir=tmp_path)
    outcomes = await at_once(
        pack, *(("balance_spread", millivolts / 1000) for millivolts in range(20, 61)), ("charge", False)
    )
    [board] = link.boards
    assert (board.limits["balance_spread"], board.memory.saves, board.locks.charge) == (0.06, 1, True)
    assert [isinstance(outcome, JbdError) for outcome in outcomes] == [True] * 40 + [False] * 2


async def test_case_42_a_trip_a_release_and_a_command_are_one_line_each(caplog):
    pack = pack_on(board := ScriptedBoard(), name="Van")
    async with polling(pack):
        await asyncio.sleep(5)
        caplog.set_level(logging.INFO)
        for fields in ({"protections": 1, "fets": 2}, {"protections": 0, "fets": 3}):
            board.fields.update(fields)
            await asyncio.sleep(20)
        await pack.command("discharge", False, origin="the night timer")
        await asyncio.sleep(20)
    assert caplog.messages == [
        "Van: a protection has tripped. Cell over-voltage: cell 1 reached 3.30 V at rest.",
        "Van: a protection is released: cell over-voltage",
        "Van: command discharge off from the night timer is done",
    ]
