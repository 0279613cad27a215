"""The control rules, one by one."""

import asyncio
import itertools

import pytest

from aiojbd import CommandError, InvalidInputError, JbdError
from tests.support import frames
from tests.support.boards import ScriptedBoard, history, pack_on, polling
from tests.support.frames import LOCK_BIT

pytestmark = pytest.mark.virtual_time

OVERVOLTAGE, UNDERVOLTAGE = 0x01, 0x02


def switches(pack):
    return pack.state["charge_enabled"], pack.state["discharge_enabled"]


async def ready(**fields):
    board = ScriptedBoard(**fields)
    pack = pack_on(board)
    await pack.read()
    board.requests.clear()
    return board, pack


async def test_rule_1_starting_and_reconnecting_write_nothing():
    board = ScriptedBoard(fets=1, protections=LOCK_BIT)
    async with polling(pack_on(board)):
        await asyncio.sleep(10)
        board.unplug()
        await asyncio.sleep(10)
        board.recover()
        await asyncio.sleep(10)
    assert len(board.requests) > 10
    assert not board.writes


async def test_rule_1_a_command_that_cannot_be_sent_is_never_kept():
    board, pack = await ready()
    board.fall_silent()
    async with polling(pack):
        commands = asyncio.gather(*(pack.command("discharge", False) for _ in range(40)), return_exceptions=True)
        await asyncio.sleep(10.01)
        assert commands.done()
        board.recover()
        await asyncio.sleep(60)
    assert all(isinstance(outcome, JbdError) for outcome in commands.result())
    assert any("within 10 s" in str(outcome) for outcome in commands.result())
    assert (board.writes, switches(pack)) == ([], (True, True))


async def test_rule_2_a_command_follows_a_fresh_read_and_goes_ahead_of_polls():
    board, pack = await ready()
    await asyncio.gather(pack.read(), pack.read(), pack.command("charge", False))
    commands = [request[2] for request in board.requests if request[2] != 0xAA]
    assert commands == [3, 4, 3, 0xE1, 3, 3, 4]


async def test_case_19_both_off_together():
    board, pack = await ready()
    await asyncio.gather(pack.command("charge", False), pack.command("discharge", False))
    assert (board.mos_values, switches(pack)) == ([1, 3], (False, False))


@pytest.mark.parametrize(
    ("fets", "protections", "shown", "command", "value"),
    [
        pytest.param(2, OVERVOLTAGE, (True, True), ("discharge", True), 0, id="case 20: a protection is not locked"),
        pytest.param(2, OVERVOLTAGE, (True, True), ("discharge", False), 2, id="nor when the other goes off"),
        pytest.param(1, UNDERVOLTAGE, (True, True), ("charge", False), 1, id="nor under-voltage"),
        pytest.param(2, LOCK_BIT, (False, True), ("discharge", True), 1, id="another's lock is kept"),
        pytest.param(2, LOCK_BIT | OVERVOLTAGE, (False, True), ("discharge", False), 3, id="lock behind protection"),
        pytest.param(0, LOCK_BIT | OVERVOLTAGE, (None, False), ("discharge", True), 1, id="unclear: not released"),
        pytest.param(1, OVERVOLTAGE, (True, True), ("charge", True), 0, id="off with no lock bit is not held"),
    ],
)
async def test_rule_3_the_other_mos(fets, protections, shown, command, value):
    board, pack = await ready(fets=fets, protections=protections)
    assert switches(pack) == shown
    await pack.command(*command)
    assert board.mos_values == [value]


async def test_rule_3_our_own_lock_is_remembered_through_a_protection():
    board, pack = await ready(fets=2, protections=OVERVOLTAGE)
    await pack.command("discharge", False)
    await pack.read()
    assert switches(pack) == (True, False)
    await pack.command("discharge", True)
    assert board.mos_values == [2, 0]


async def test_a_release_by_someone_else_shows():
    board, pack = await ready()
    await pack.command("charge", False)
    board.obey(0)
    await pack.read()
    assert switches(pack) == (True, True)


async def test_case_21_a_locked_mos_conducts_in_reverse():
    board, pack = await ready(current=300)
    board.on_mos = lambda value: board.fields.update(protections=LOCK_BIT)
    await pack.command("discharge", False)
    assert (switches(pack), pack.state["discharge_mos"]) == ((True, False), True)
    restarted = pack_on(board)
    await restarted.read()
    assert switches(restarted) == (True, False)


@pytest.mark.parametrize("has_shown_a_lock_bit", [False, True])
@pytest.mark.parametrize("fields", [{}, {"current": 300}, {"fets": 1, "protections": UNDERVOLTAGE}])
async def test_case_22_acknowledged_and_ignored(fields, has_shown_a_lock_bit):
    board, pack = await ready(**fields)
    for on in (False, True) * has_shown_a_lock_bit:
        await pack.command("charge", on)
    board.on_mos = lambda value: None
    states = history(pack)
    with pytest.raises(CommandError, match="did not follow"):
        await pack.command("discharge", False)
    await pack.read()
    # Behind a protection or reverse current, obedient firmware without a lock bit would look the same.
    assert {state["discharge_enabled"] for state in states} == {None if fields and not has_shown_a_lock_bit else True}
    board.fields.update(current=0, fets=3, protections=0)
    await pack.read()
    assert switches(pack) == (True, True)


async def test_case_22_a_second_lock_that_is_ignored_never_shows_as_off():
    board, pack = await ready(fets=2, protections=LOCK_BIT)
    board.on_mos = lambda value: None
    states = history(pack)
    with pytest.raises(CommandError, match="did not follow"):
        await pack.command("discharge", False)
    async with polling(pack):
        await asyncio.sleep(100)
    assert {state["discharge_enabled"] for state in states} == {None}


async def test_rule_4_a_slow_board_is_given_time():
    board, pack = await ready()
    board.on_mos = lambda value: asyncio.get_running_loop().call_later(1, board.obey, value) and None
    await pack.command("charge", False)
    assert switches(pack) == (False, True)


async def test_rule_4_a_lost_acknowledgement_is_an_error_and_the_switch_shows_the_truth():
    board, pack = await ready()
    board.tamper = lambda request, reply: [] if request[1] == 0x5A else [(0.05, reply)]
    async with polling(pack, interval=600):
        with pytest.raises(CommandError, match="did not acknowledge"):
            await pack.command("charge", False)
        await asyncio.sleep(2)
    assert switches(pack) == (False, True)


async def test_rule_4_a_refusal_after_a_lost_acknowledgement_does_not_undo_the_intent():
    board, pack = await ready()
    board.tamper = lambda request, reply: (
        [(0.05, reply if request[1] != 0x5A else frames.reply(request[2], status=0x80))] * (len(board.writes) != 1)
    )
    with pytest.raises(CommandError, match="was sent"):
        await pack.command("discharge", False)
    assert switches(pack) == (True, None)
    await pack.read()
    assert switches(pack) == (True, False)


async def needing_factory_mode():
    board, pack = await ready()
    board.on_mos = lambda value: board.obey(value) if board.writes[-2:-1] == [frames.ENTER_FACTORY] else 0x81
    return board, pack


async def test_rule_6_factory_mode_only_after_a_refusal_and_without_saving():
    board, pack = await needing_factory_mode()
    await pack.command("charge", False)
    assert [write[2] for write in board.writes] == [0xE1, 0x00, 0xE1, 0x01]
    assert board.writes[-1] == frames.LEAVE_FACTORY


async def test_rule_6_factory_mode_is_left_wherever_the_command_is_cancelled():
    entered = 0
    for moment in itertools.count(1):
        board, pack = await needing_factory_mode()
        command = asyncio.create_task(pack.command("charge", False))
        await asyncio.sleep(moment * 0.02)
        if not command.cancel():
            break
        await asyncio.gather(command, return_exceptions=True)
        if frames.ENTER_FACTORY in board.writes:
            entered += 1
            assert board.writes[-1] == frames.LEAVE_FACTORY
    assert entered > 5


async def test_rule_6_factory_mode_is_left_once_the_board_answers_again():
    board, pack = await needing_factory_mode()
    board.tamper = lambda _, reply: [] if frames.ENTER_FACTORY in board.writes else [(0.05, reply)]
    with pytest.raises(CommandError):
        await pack.command("charge", False)
    board.recover()
    board.requests.clear()
    await pack.read()
    await pack.read()
    assert board.writes == [frames.LEAVE_FACTORY]


@pytest.mark.parametrize("key", ["calibrate", "factory_reset", "password", "breaker", "test_mode", ""])
async def test_rule_7_nothing_else_is_offered(key):
    board, pack = await ready()
    with pytest.raises(InvalidInputError):
        await pack.command(key, True)
    assert not board.requests


async def test_text_is_not_taken_for_true():
    board, pack = await ready()
    with pytest.raises(InvalidInputError):
        await pack.command("charge", "OFF")
    assert not board.requests


async def test_control_none_has_no_switches_and_cannot_write():
    board = ScriptedBoard()
    pack = pack_on(board, control="none")
    await pack.read()
    with pytest.raises(CommandError, match="Control is turned off"):
        await pack.command("charge", False)
    assert ("charge" in pack.entities, "charge_mos" in pack.entities, board.writes) == (False, True, [])


@pytest.mark.parametrize(
    ("first", "lagging", "second", "value"),
    [
        pytest.param(("charge", False), {"fets": 3, "current": 20}, ("charge", False), 1, id="the current turns"),
        pytest.param(("discharge", False), {"fets": 2, "protections": 0x1001}, ("discharge", True), 0, id="a trip"),
    ],
)
async def test_a_mos_that_lags_does_not_move_the_lock(first, lagging, second, value):
    board, pack = await ready()
    await pack.command(*first)
    shown = switches(pack)
    board.fields.update(lagging)
    await pack.read()
    assert switches(pack) == shown
    asyncio.get_running_loop().call_later(1, board.obey, board.mos_values[0])
    await pack.command(*second)
    assert board.mos_values[1:] == [value]


async def test_a_lock_bit_that_nothing_explains_yet_releases_nothing():
    board, pack = await ready(protections=LOCK_BIT)
    assert switches(pack) == (None, None)
    asyncio.get_running_loop().call_later(1, board.obey, 1)
    await pack.command("discharge", True)
    assert board.mos_values == [1]


async def test_a_write_whose_acknowledgement_was_lost_may_have_locked():
    board, pack = await ready(fets=1, protections=UNDERVOLTAGE)
    await pack.command("charge", False)
    board.tamper = lambda request, reply: [] if request[1] == 0x5A else [(0.05, reply)]
    with pytest.raises(CommandError, match="was sent"):
        await pack.command("discharge", False)
    board.recover()
    await pack.read()
    assert switches(pack) == (False, None)
    await pack.command("charge", True)
    assert board.mos_values[-1] == 2


async def test_a_deadline_that_passes_after_the_write_does_not_claim_it_was_dropped():
    board, pack = await ready()
    board.reply_timeout = 6
    board.tamper = lambda request, reply: [] if request[1] == 0x5A else [(0.05, reply)]
    with pytest.raises(CommandError, match="was sent"):
        await pack.command("discharge", False)
    assert board.mos_values == [2, 2]
