"""Errors that cancel in the checksum."""

import itertools

import pytest

from tests.support import captures, frames
from tests.support.boards import ScriptedBoard, pack_on

pytestmark = pytest.mark.virtual_time


def cancelling_errors(frame):
    """Every pair of flips of one bit in two bytes that leaves the checksum right."""
    for first, second in itertools.combinations([*range(4, len(frame) - 3), len(frame) - 2], 2):
        for bit in range(8):
            damaged = bytearray(frame)
            damaged[first] ^= 1 << bit
            damaged[second] ^= 1 << bit
            if not (sum(damaged[2:-3]) + int.from_bytes(damaged[-3:-1])) & 0xFFFF:
                yield bytes(damaged)


@pytest.mark.parametrize("request_frame", [frames.READ_BASIC, frames.READ_CELLS])
async def test_no_two_flips_that_cancel_show_as_a_large_error(request_frame):
    board = ScriptedBoard([3301, 3312, 3290, 3305], current=-1234)
    pack, queued = pack_on(board), []
    board.tamper = lambda request, reply: [(0.05, queued.pop() if queued and request == request_frame else reply)]
    truth = await pack.read()
    slack = {
        "voltage": 0.04,
        "current": 0.5,
        "soc": 1,
        "remaining_capacity": 0.5,
        "cell_voltages": 0.016,
        "temperatures": 1.5,
    }
    errors = list(cancelling_errors(board.reply_to(request_frame)))
    assert len(errors) > 100
    for damaged in errors:
        queued.append(b"noise on the line")
        await pack.read()
        queued.append(damaged)
        state = await pack.read()
        for key in (*slack, "protections", "cycles", "nominal_capacity", "charge_enabled", "balancing_cells"):
            assert state[key] == (pytest.approx(truth[key], abs=slack[key]) if key in slack else truth[key]), (
                damaged.hex()
            )


async def test_a_real_fault_shows_in_the_same_poll_and_then_costs_no_more_requests():
    board = ScriptedBoard()
    pack = pack_on(board)
    await pack.read()
    board.millivolts[2] = 0
    board.fields.update(protections=2, fets=1, soc=0, probes=(21.0, 80.0))
    state = await pack.read()
    assert (state["open_cells"], state["protections"], state["temperature_max"]) == ((3,), ("cell_undervoltage",), 80)
    await pack.read()
    board.requests.clear()
    await pack.read()
    assert board.requests == [frames.READ_BASIC, frames.READ_CELLS]


@captures.each("classic", lambda capture: "cell_voltages" in capture["expect"])
async def test_no_real_capture_is_rejected(capture):
    board_name, cells = capture["id"].partition("-cells")[0], capture["expect"]["cell_voltages"]
    basics = [each for key, each in captures.load("classic").items() if key.startswith(f"{board_name}-basic")]
    board = ScriptedBoard()
    pack = pack_on(board, protocol=capture["framing"])
    for basic in basics:
        replies = captures.replies("classic", basic["id"], capture["id"])
        board.tamper = lambda request, _, replies=replies: [(0.05, b"".join(replies.get(request, [])))]
        state = await pack.read()
        assert (state["voltage"], list(state["cell_voltages"])) == (basic["expect"]["voltage"], cells)
    assert basics
