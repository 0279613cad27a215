"""Polling over a troublesome wire."""

import asyncio
import itertools
import logging

import pytest

from aiojbd import Bus, Cause, InvalidInputError, LinkError, Pack
from tests.support import captures, frames
from tests.support.boards import ScriptedBoard, history, pack_on, polling
from tests.support.virtual_time import now

pytestmark = pytest.mark.virtual_time


async def test_case_06_an_end_byte_in_the_payload_ends_a_fragment():
    board = ScriptedBoard([3300] * 7 + [3447] + [3300] * 8)
    board.tamper = lambda _, reply: [(0.01 + start / 1000, reply[start : start + 20]) for start in range(0, 80, 20)]
    assert board.reply_to(frames.READ_CELLS)[19] == 0x77
    assert (await pack_on(board).read())["cell_voltages"][6:9] == (3.3, 3.447, 3.3)
    assert board.requests.count(frames.READ_CELLS) == 1


@pytest.mark.parametrize("label", [0x03, 0x04, 0xA5], ids=["intact", "damaged", "2017 firmware"])
@pytest.mark.parametrize("cells", [4, 18], ids=["4 cells", "as long as the cell list"])
async def test_case_07_a_late_basic_reply_is_never_read_as_cells(label, cells):
    board = ScriptedBoard([3300] * cells, tail=bytes(5) + frames.words(5000, 0))
    late = frames.reply(label, frames.basic_payload(**board.fields))

    def tamper(request, reply):
        if request == frames.READ_BASIC:
            return [(1.1, reply)] if len(board.requests) == 1 else [(0.2, late)]
        return [(0.3, reply)]

    board.tamper = tamper
    assert (await pack_on(board).read())["cell_voltages"] == (3.3,) * cells
    assert board.requests[:3] == [frames.READ_BASIC, frames.READ_BASIC, frames.READ_CELLS]


async def test_case_08_stray_bytes_and_a_pause(caplog):
    board = ScriptedBoard()
    board.tamper = lambda _, reply: [(0.01, b"\xff" + reply[:5]), (0.31, reply[5:] + b"\xff")]
    pack = pack_on(board)
    states = history(pack)
    with caplog.at_level(logging.INFO):
        await pack.read()
    assert [state["link_quality"] for state in states] == [100]
    assert caplog.messages == ["scripted is available"]


async def test_case_09_echo_is_dropped_and_named_when_alone():
    board = ScriptedBoard()
    board.tamper = lambda request, reply: [(0.01, request), (0.05, reply)]
    assert (await pack_on(board).read())["voltage"] == 13.2
    board.tamper = lambda request, _: [(0.01, request)]
    with pytest.raises(LinkError, match="wiring") as caught:
        await pack_on(board).read()
    assert caught.value.cause is Cause.ONLY_ECHO


async def test_case_10_a_sleeping_board_loses_the_first_request():
    board, heard_at = ScriptedBoard(), [0]

    def tamper(_, reply):
        heard_at.append(now())
        return [] if heard_at[-1] - heard_at[-2] > 60 else [(0.05, reply)]

    board.tamper = tamper
    pack = pack_on(board)
    states = history(pack)
    async with polling(pack, interval=120):
        await asyncio.sleep(550)
    assert [state["link_quality"] for state in states] == [100] * 5


async def test_a_silent_board_goes_unavailable_is_logged_once_and_returns(caplog):
    board = ScriptedBoard()
    pack = pack_on(board)
    states = history(pack)
    async with polling(pack):
        await asyncio.sleep(5)
        board.fall_silent()
        await asyncio.sleep(8)
        assert (pack.available, pack.state, pack.error.cause) == (False, None, Cause.SILENCE)
        await asyncio.sleep(600)
        board.recover()
        await asyncio.sleep(8)
        assert pack.available
    assert states.count(None) == 1
    assert len([record for record in caplog.records if record.levelno >= logging.WARNING]) == 1
    assert len(board.opened_at) > 1, "a link that stays silent is reopened"
    assert not board.writes


async def test_reconnecting_backs_off_to_a_cap_and_never_stops():
    board = ScriptedBoard()
    pack = pack_on(board)
    async with polling(pack, interval=300):
        await asyncio.sleep(5)
        board.unplug()
        await asyncio.sleep(1)
        assert pack.error.cause is Cause.NO_SUCH_PORT, "a loss is noticed without waiting for the next poll"
        await asyncio.sleep(3600)
        board.recover()
        await asyncio.sleep(5)
        assert pack.available
    pauses = [round(later - earlier, 2) for earlier, later in itertools.pairwise(board.opened_at[1:])]
    assert pauses[:5] == [0.25, 0.5, 1, 2, 4]
    assert set(pauses[5:]) == {4}


async def test_one_bad_poll_is_no_flicker_but_shows_in_link_quality():
    board = ScriptedBoard()
    pack = pack_on(board)
    states = history(pack)
    async with polling(pack):
        await asyncio.sleep(9)
        board.fall_silent()
        await asyncio.sleep(2.5)
        board.recover()
        await asyncio.sleep(5)
    assert None not in states
    assert 70 < states[-1]["link_quality"] < 100


async def test_polls_keep_their_interval():
    pack = pack_on(ScriptedBoard())
    states = history(pack)
    async with polling(pack, interval=2):
        await asyncio.sleep(199)
    assert len(states) == 100


async def test_garbage_is_named():
    board = ScriptedBoard()
    board.tamper = lambda *_: [(0.05, bytes(range(40)))]
    with pytest.raises(LinkError, match="baud"):
        await pack_on(board).read()


async def test_a_clone_that_ignores_model_and_counters_is_soon_left_alone():
    board = ScriptedBoard()
    board.tamper = lambda request, reply: [(0.05, reply)] if request[2] in (3, 4) else []
    pack = pack_on(board)
    async with polling(pack):
        await asyncio.sleep(100)
    assert (pack.available, pack.identity.model) == (True, None)
    assert [request[2] for request in board.requests].count(5) == 3


@captures.needs_captures
async def test_real_2017_firmware_which_does_not_name_its_replies():
    replies = captures.replies("classic", *(f"sp15s001-{name}-a5-echo" for name in ("basic", "cells", "model")))
    board = ScriptedBoard()
    board.tamper = lambda request, _: [(0.05, b"".join(replies.get(request, [])))]
    pack = pack_on(board)
    state = await pack.read()
    assert (state["voltage"], len(state["cell_voltages"]), pack.identity.model) == (49.84, 12, "LH-SP15S001-P13S-30A")


@pytest.mark.parametrize("options", [{"protocol": "modbus"}, {"control": "all"}, {"address": 16}])
def test_bad_arguments_are_refused(options):
    with pytest.raises(InvalidInputError):
        Pack(Bus("sim://SP04S034"), **options)
