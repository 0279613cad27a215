import asyncio
import itertools
import logging

import pytest

from aiojbd import CommandError, InvalidInputError, JbdError
from aiojbd.protocol import dd
from aiojbd.protocol.settings import decode_settings
from aiojbd.settings.backup import keep_backup, parse_backup, read_backup
from aiojbd.settings.editor import Outcome
from aiojbd.settings.plan import plan_change
from aiojbd.settings.writing import WriteError
from tests.support import frames
from tests.support.boards import pack_on, polling

pytestmark = [pytest.mark.virtual_time, pytest.mark.usefixtures("no_threads")]

CHANGES = {
    "cell_overvoltage": 3.48,
    "cell_overvoltage_release": 3.42,
    "cell_overvoltage_delay": 5,
    "cell_undervoltage_delay": 4,
    "discharge_overcurrent": 50,
    "charge_undertemperature": 2,
    "charge_undertemperature_release": 5,
    "balancer": False,
}
both_ways = pytest.mark.parametrize("model", ["SP04S034", "OH20SA01"])


def writes(link):
    return [request for request in link.requests if request[1] == 0x5A]


def stored(board):
    return {parameter: word for parameter, word in board.memory.words.items() if parameter != 112}


@both_ways
async def test_backup_change_and_restore_gives_identical_bytes(connect, model, tmp_path):
    pack, link, board = connect(model)
    before = stored(board)
    backup = keep_backup(await pack.settings.read(), tmp_path, "mine")
    await pack.settings.set(CHANGES)
    assert {name: board.limits[name] for name in CHANGES} == CHANGES
    plan, automatic, _ = await pack.settings.restore(read_backup(backup))
    assert (stored(board), board.memory.saves, board.memory.draft) == (before, 2, None)
    assert {change.name for change in plan.changes} == set(CHANGES)
    assert read_backup(automatic).values["cell_overvoltage"] == 3.48
    assert len([request for request in writes(link) if request[2] > 1]) == 2 * (7 if model == "SP04S034" else 8)


async def test_the_bytes_of_a_change_to_half_a_register(connect):
    pack, link, _ = connect()
    plan = plan_change(await pack.settings.read(), {"discharge_overcurrent_delay": 7})
    link.requests.clear()
    await pack.settings.apply(plan)
    assert writes(link) == [
        *(frames.ENTER_FACTORY, bytes.fromhex("DD 5A 3F 02 07 1E FF 9A 77"), frames.SAVE_AND_LEAVE),
        *(frames.ENTER_FACTORY, frames.LEAVE_FACTORY),
    ]


async def test_case_24_factory_mode_is_tried_before_any_password(connect):
    pack, link, _ = connect(board_password="123456")
    assert (await pack.settings.read()).values["cell_overvoltage"] == 3.75
    assert writes(link) == [frames.ENTER_FACTORY, frames.LEAVE_FACTORY]


@both_ways
async def test_case_25_restoring_equal_settings_writes_nothing(connect, model, tmp_path):
    pack, link, _ = connect(model)
    backup = read_backup(keep_backup(await pack.settings.read(), tmp_path, "mine"))
    assert (await pack.settings.restore(backup))[1] is None
    assert set(writes(link)) == ({frames.ENTER_FACTORY, frames.LEAVE_FACTORY} if model == "SP04S034" else set())


async def test_the_board_password_is_used_and_stays_out_of_the_record(connect, caplog):
    caplog.set_level(logging.DEBUG)
    pack, _, _ = connect("SP04S034?board_password=765828&faults=echo", board_password="765828")
    recorded = []
    pack.bus.on_traffic = recorded.append
    await pack.command("balancer", False)
    assert recorded
    assert bytes([7, 6, 5, 8, 2, 8]) not in b"".join(traffic.data for traffic in recorded)
    assert "07 06 05 08 02 08" not in caplog.text
    for password, cure in ((None, "If its maker"), ("111111", "Check the")):
        with pytest.raises(CommandError, match=f"refuses factory mode. {cure}"):
            await connect("SP04S034?board_password=765828", board_password=password)[0].settings.read()


def keep_unsaved_writes(board):
    """The other way a real board may behave."""
    leave = board.memory.leave
    board.memory.leave = lambda save: leave(save=True)


@both_ways
@pytest.mark.parametrize("keeps_unsaved", [False, True])
@pytest.mark.parametrize("mishap", ["cancel", "short cut", "long cut", "long cut after the request"])
async def test_a_mishap_at_every_step_leaves_old_new_or_an_exact_report(connect, model, keeps_unsaved, mishap):
    outcomes = set()
    for step in itertools.count():
        pack, link, board = connect(model)
        if keeps_unsaved:
            keep_unsaved_writes(board)
        plan = plan_change(await pack.settings.read(), CHANGES)
        old, loop, cut_at = {change.name: change.old for change in plan.changes}, asyncio.get_running_loop(), []
        link.requests.clear()
        task = asyncio.create_task(pack.settings.apply(plan))

        def passes(request, step=step, link=link, task=task, cut_at=cut_at, loop=loop):
            if len(link.requests) == step + 1:
                cut_at.append(loop.time())
                if mishap == "cancel":
                    task.cancel()
                if mishap.endswith("request"):
                    loop.call_soon(link._inner._port.close)
                    return True
            return mishap == "cancel" or not cut_at or loop.time() > cut_at[0] + (5 if "short" in mishap else 60)

        link.passes = passes
        [outcome] = await asyncio.gather(task, return_exceptions=True)
        if not cut_at:
            break
        assert outcome is None or not isinstance(outcome, Exception) or isinstance(outcome, JbdError)
        if "cut" in mishap:
            async with polling(pack):
                await asyncio.sleep(70)
        assert board.memory.draft is None, "factory mode is left"
        now = {name: decode_settings(board.memory.words)[name] for name in CHANGES}
        if isinstance(outcome, WriteError):
            assert all(value in (now[name], None) for name, value in outcome.standing.items())
            assert "No setting was changed" not in str(outcome) or now == old
        if now not in (old, CHANGES):
            assert "long" in mishap
            assert all(f"{name} is " in str(outcome) for name in CHANGES)
            assert board.limits["cell_overvoltage_release"] < board.limits["cell_overvoltage"]
            assert board.limits["charge_undertemperature"] < board.limits["charge_undertemperature_release"]
        if mishap == "cancel" and now == CHANGES:
            assert pack.settings.last_outcome.startswith("Saved")
        outcomes.add("old" if now == old else "new" if now == CHANGES else "mixed")
    assert step > 15
    assert outcomes >= ({"old"} if mishap == "short cut" else {"old", "new"})


@both_ways
async def test_a_value_that_the_board_drops_puts_the_others_back(connect, model):
    pack, link, board = connect(model)
    keep_unsaved_writes(board)
    plan, before = plan_change(await pack.settings.read(), CHANGES), stored(board)

    def drop_the_current_limit(request):
        if board.memory.draft:
            board.memory.draft[25] = before[25]
        return True

    link.passes = drop_the_current_limit
    with pytest.raises(WriteError, match=r"did not take it\. No setting was changed"):
        await pack.settings.apply(plan)
    assert stored(board) == before
    assert frames.SAVE_AND_LEAVE not in link.requests


@pytest.mark.parametrize(("wanted", "other"), [({"cell_overvoltage_delay": 5}, 50), ({"cell_overvoltage": 3.6}, 21)])
async def test_a_plan_is_dropped_if_what_it_dependencies_changed_meanwhile(connect, wanted, other):
    pack, _, board = connect()
    plan = plan_change(await pack.settings.read(), wanted)
    board.memory.words[other] += 1
    with pytest.raises(WriteError, match="changed since"):
        await pack.settings.apply(plan)
    assert board.memory.saves == 0


@both_ways
@pytest.mark.parametrize("keeps_unsaved", [False, True])
async def test_the_next_process_finishes_a_write_that_was_cut_off(connect, model, keeps_unsaved, tmp_path):
    pack, link, board = connect(model)
    if keeps_unsaved:
        keep_unsaved_writes(board)
    link.passes = lambda request: frames.SAVE_AND_LEAVE not in link.requests
    with pytest.raises(WriteError, match=r"is 3\.750 V or 3\.650 V\. It may still be in factory mode"):
        await pack.command("cell_overvoltage", 3.65)
    link.passes = lambda request: True
    link.requests.clear()
    pack = pack_on(link, control="settings", backup_dir=tmp_path)
    async with polling(pack):
        await asyncio.sleep(10)
    assert (writes(link), board.memory.draft) == ([frames.LEAVE_FACTORY], None)
    await pack.command("cell_overvoltage", 3.65)
    assert (board.limits["cell_overvoltage"], frames.SAVE_AND_LEAVE in link.requests) == (3.65, True)
    assert list(tmp_path.glob("board-*")) == []


@pytest.mark.parametrize("echoes_a5", [False, True])
async def test_late_and_repeated_replies_give_no_wrong_setting(connect, monkeypatch, echoes_a5):
    truth = (await connect()[0].settings.read()).values
    if echoes_a5:  # as firmware of 2017 does
        encode = dd.Reply.encode
        monkeypatch.setattr(dd.Reply, "encode", lambda me: encode(me._replace(command=0xA5) if me.payload else me))
    faults = "duplicates,delay" if echoes_a5 else "loss:0.15,corruption,delay:0.05,duplicates"
    readings = [connect(f"SP04S034?faults={faults}&seed={seed}")[0].settings.read() for seed in range(60)]
    outcomes = await asyncio.gather(*readings, return_exceptions=True)
    boards = [outcome for outcome in outcomes if not isinstance(outcome, JbdError)]
    assert len(boards) > 15
    assert all(board.values == truth for board in boards)


@pytest.mark.parametrize("baud", [9600, 1200])
async def test_a_switch_does_not_wait_for_settings(connect, baud):
    pack, _, board = connect(f"SP04S034?baud={baud}")
    wanted = {"cell_overvoltage": 3.65, "cell_undervoltage": 2.5, "balance_spread": 0.03}
    wanted = dict(list(wanted.items())[: 3 if baud == 9600 else 1])
    changes = asyncio.gather(*(pack.command(*change) for change in wanted.items()))
    await asyncio.sleep(5 if baud == 1200 else 2)
    async with asyncio.timeout(3):
        await pack.command("charge", False)
    await changes
    assert ({name: board.limits[name] for name in wanted}, board.locks.charge) == (wanted, True)


async def test_stopping_waits_for_a_write_that_is_already_being_undone(connect):
    pack, _, board = connect("OH20SA01?firmware=slow-write")
    command = asyncio.create_task(pack.command("cell_overvoltage", 3.65))
    while not board.memory.draft:
        await asyncio.sleep(0.5)
    command.cancel()
    await asyncio.sleep(0.1)
    await pack.stop_commands()
    assert (board.memory.draft, board.limits["cell_overvoltage"], asyncio.all_tasks()) == (
        None,
        3.75,
        {asyncio.current_task()},
    )


async def test_stopping_ends_a_command_outside_factory_mode(connect):
    pack, _, board = connect()
    command = asyncio.create_task(pack.command("cell_overvoltage", 3.65))
    await asyncio.sleep(3)
    assert board.memory.draft
    await pack.stop_commands()
    assert board.memory.draft is None
    for attempt in (command, pack.command("charge", False)):
        with pytest.raises(CommandError, match="stopped"):
            await attempt


async def test_an_unedited_backup_undoes_a_change_from_beyond_the_safe_range(connect, tmp_path):
    pack, _, board = connect("OH20SA01")
    board.memory.words[24] = 25000
    await pack.command("charge_overcurrent", 100)
    [file] = tmp_path.glob("*.txt")
    text = file.read_text()
    with pytest.raises(InvalidInputError, match="safe from 1 to 230 A"):
        await pack.settings.restore(parse_backup(text.replace("250.00 A", "260")), force=True)
    plan = parse_backup(text).plan_restore(await pack.settings.read(), force=False)
    await pack.settings.apply(plan)
    assert (board.limits["charge_overcurrent"], "safe from" in plan.unsafe[0]) == (250, True)


async def test_without_a_backup_nothing_is_written(connect, tmp_path):
    (tmp_path / "file").touch()
    pack, link, _ = connect("OH20SA01", backup_dir=tmp_path / "file" / "backups")
    with pytest.raises(CommandError, match="Cannot save a backup"):
        await pack.command("cell_overvoltage", 3.65)
    assert writes(link) == []


@both_ways
async def test_a_bad_line_never_leaves_other_values_than_asked(connect, model):
    successes = 0
    for seed in range(15):
        pack, _, board = connect(f"{model}?faults=loss,corruption,echo,delay,duplicates,fragments&seed={seed}")
        before = dict(board.limits)
        [outcome] = await asyncio.gather(pack.settings.set(CHANGES), return_exceptions=True)
        assert isinstance(outcome, Outcome | JbdError)
        assert board.limits == (before if isinstance(outcome, JbdError) else before | CHANGES)
        successes += isinstance(outcome, Outcome)
    assert successes >= 10


async def test_a_rack_board_is_touched_only_at_the_named_registers(connect):
    pack, link, board = connect("UP16S010")
    await pack.read()
    link.requests.clear()
    await pack.command("balance_spread", 0.02)
    await pack.command("set_soc", 100)
    assert (board.limits["balance_spread"], round(board.soc)) == (0.02, 100)
    assert {request[3] for request in link.requests} == {0, 1, 3, 4, 0x10, 0x12, 0x2A, 0x2B, 0x2D, 0xE0}
    assert bytes.fromhex("DD 00 5A E0 02 27 10 FE 8D 77") in link.requests
    with pytest.raises(InvalidInputError, match="cannot be written on this board"):
        await pack.command("cell_overvoltage", 3.6)
    assert not {"cell_overvoltage", "clear_alarms"} & pack.entities.keys()


async def test_a_newer_rack_board_is_read_only(connect):
    pack, link, _ = connect("UP16S010?protocol=up", protocol="up")
    board = await pack.settings.read()
    assert (board.values["cell_overvoltage"], board.writable) == (3.65, frozenset())
    with pytest.raises(CommandError, match="read-only"):
        await pack.command("cell_overvoltage", 3.6)
    assert {request[1] for request in link.requests} == {0x78}


@pytest.mark.parametrize("control", ["none", "switches"])
@pytest.mark.parametrize(
    ("key", "value"),
    [("cell_overvoltage", 3.6), ("balancer", False), ("set_soc", 5), ("clear_alarms", True), ("read_settings", True)],
)
async def test_a_lower_control_level_writes_nothing(connect, control, key, value):
    pack, link, _ = connect(control=control)
    await pack.read()
    with pytest.raises(CommandError, match="control level"):
        await pack.command(key, value)
    assert (writes(link), key in pack.entities) == ([], False)


@pytest.mark.parametrize(("model", "shown"), [("SP04S034", None), ("OH20SA01", 3.75)])
async def test_factory_mode_is_entered_only_when_someone_asks(connect, model, shown):
    pack, link, _ = connect(model)
    async with polling(pack):
        await asyncio.sleep(60)
        assert (writes(link), pack.state["setting_cell_overvoltage"]) == ([], shown)
        await pack.command("read_settings", True)
        assert (pack.state["setting_cell_overvoltage"], pack.state["setting_balancer"]) == (3.75, True)


async def test_an_automation_in_a_loop_cannot_wear_out_the_board(connect):
    pack, _, board = connect("OH20SA01")
    refusals = []
    for _ in range(120):
        [outcome] = await asyncio.gather(pack.command("balancer", not board.limits["balancer"]), return_exceptions=True)
        refusals += [str(outcome)] if isinstance(outcome, JbdError) else []
        await asyncio.sleep(60)
    assert board.memory.saves == 24
    assert "wear out" in refusals[0]


async def test_a_limit_that_would_cut_the_power_at_once_is_refused(connect):
    pack, _, board = connect("SP04S034?load=30")
    with pytest.raises(InvalidInputError, match=r"would trip at once, as the battery reads 30\.00 A"):
        await pack.command("discharge_overcurrent", 20)
    assert board.memory.saves == 0


async def test_setting_the_charge_and_clearing_alarms(connect):
    pack, link, board = connect()
    await pack.command("set_soc", 35)
    board.load = 3000
    await asyncio.sleep(1)
    assert (await pack.read())["protections"] == ("short_circuit",)
    with pytest.raises(CommandError, match="still reports short_circuit"):
        await pack.command("clear_alarms", True)
    board.load = 5
    await pack.command("clear_alarms", True)
    state = await pack.read()
    assert (state["soc"], state["protections"]) == (35, ())
    assert frames.SAVE_AND_LEAVE not in link.requests
    for key, value in (("set_soc", 101), ("set_soc", float("nan")), ("set_soc", True), ("clear_alarms", False)):
        with pytest.raises(InvalidInputError):
            await pack.command(key, value)


async def test_a_backup_of_another_board_needs_force(connect, tmp_path):
    backup = read_backup(keep_backup(await connect("SP20S020A?rating=20")[0].settings.read(), tmp_path, "other"))
    pack, _, board = connect("OH20SA01")
    with pytest.raises(InvalidInputError, match="The backup is of JBD-SP20S020A"):
        await pack.settings.restore(backup)
    await pack.settings.restore(backup, force=True)
    assert board.limits["discharge_overcurrent"] == 30
    with pytest.raises(InvalidInputError, match=r"pack_overvoltage is safe from 13\.6 to 15\.2 V"):
        await connect()[0].settings.restore(backup, force=True)
