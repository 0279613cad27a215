"""Real boards' frames through a whole pack, to the state that users see."""

import pytest

from aiojbd import Bus, CommandError, Pack
from aiojbd.protocol.explain import explain
from tests.support import captures, frames
from tests.support.boards import ScriptedBoard, pack_on

pytestmark = pytest.mark.virtual_time


def board_of(capture):
    """It sends the capture, and made-up frames where the source has none."""
    board = ScriptedBoard([3300] * capture["expect"]["cell_count"])
    request, chunks = bytes.fromhex(capture["request"]), captures.chunks(capture)
    board.tamper = lambda asked, reply: [(0.05, chunk) for chunk in (chunks if asked == request else [reply])]
    return board


@captures.each("more-packs")
async def test_each_pack_is_detected_and_read_right(capture):
    state = await Pack(Bus(board_of(capture))).read()
    shown = {key: list(value) if isinstance(value, tuple) else value for key, value in state.items()}
    shown["cell_count"] = len(state["cell_voltages"])
    assert {key: shown[key] for key in capture["expect"]} == capture["expect"]
    assert ("impossible_values" in state, state["problem"]) == (False, False)


@captures.needs_captures
@pytest.mark.parametrize(
    ("name", "more"), [("daren-large-basic", (25.6, 27.9, 99, None)), ("daren-std-basic", (26.0, 28.7, 99, False))]
)
async def test_case_51_darens_own_tail(name, more):
    pack = pack_on(board_of(captures.load("more-packs")[name]))
    state = await pack.read()
    assert tuple(map(state.get, ("mos_temperature", "ambient_temperature", "soh", "heating"))) == more
    assert not {"humidity", "alarms", "full_capacity"} & state.keys()
    assert (pack.identity.firmware, pack.identity.manufacture_date) == (None, None)


def daren_board(tail, **fields):
    board = ScriptedBoard(probes=(21.0,) * 4, tail=frames.words(2981, 2951) + bytes([97, 0, 0, 0]) + tail, **fields)
    board.fields |= {"date": 0, "version": 0}
    return board


async def test_an_empty_daren_pack_is_not_taken_for_one_with_jbds_tail():
    state = await pack_on(daren_board(b"", remaining=0, soc=0)).read()
    assert (state["remaining_capacity"], state["mos_temperature"], "alarms" in state) == (0, 25.0, False)


async def test_a_large_daren_pack_charges_too_and_refuses_a_write_in_unknown_units():
    board = daren_board(frames.words(7000, 9000, 0, 2500), current=-1, remaining=0xFFFF, nominal=0xFFFF)
    state = await (pack := pack_on(board, control="settings")).read()
    assert (state["current"], state["remaining_capacity"], state["nominal_capacity"]) == (250, 700, 900)
    with pytest.raises(CommandError, match="large units"):
        await pack.command("set_soc", 50)
    assert board.writes == []


async def test_an_undated_board_keeps_jbds_tail():
    tail = bytes(1) + frames.words(1, 9800, 0, 0) + bytes(7)
    state = await pack_on(ScriptedBoard(probes=(21.0,) * 4, remaining=0, date=0, version=0, tail=tail)).read()
    assert (state["full_capacity"], state["alarms"]) == (98, ("cell_overvoltage",))


def is_reading(capture):
    return bool({"voltage", "cell_voltages"} & capture["expect"].keys())


@pytest.mark.parametrize("name", ["classic", "up-series", "more-packs"])
@captures.needs_captures
def test_no_value_of_a_real_capture_counts_as_impossible(name):
    readings = list(filter(is_reading, captures.load(name).values()))
    assert len(readings) > 5
    for capture in readings:
        for facts in explain(b"".join(captures.chunks(capture))):
            assert not [key for key, value in facts.items() if value is None and key in capture["expect"]], capture[
                "id"
            ]
            assert None not in (*facts.get("cell_voltages", ()), *facts.get("temperatures", ())), capture["id"]
