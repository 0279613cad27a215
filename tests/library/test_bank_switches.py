import asyncio
import logging

import pytest

from aiojbd import Bank, Bus, InvalidInputError, LinkError, Pack
from aiojbd.bank import BankCommandError
from tests.support.boards import ScriptedBoard, Tap, history, pack_on, polling

pytestmark = pytest.mark.virtual_time


async def bank_of(*boards, read_only=()):
    packs = [
        pack_on(board, name=name, control="none" if name in read_only else "switches")
        for name, board in zip("ABCDE", boards, strict=False)
    ]
    for pack in packs:
        await pack.read()
    return Bank("House", packs)


def shown(bank):
    return bank.state["discharge_enabled"], bank.state["discharge_doubt"]


async def failure_of(command):
    with pytest.raises(BankCommandError) as caught:
        await command
    return caught.value


async def test_the_switch_shows_on_or_off_only_where_all_packs_agree(caplog):
    caplog.set_level(logging.INFO)
    bank = await bank_of(*(boards := [ScriptedBoard(), ScriptedBoard()]))
    assert (shown(bank), bank.entities["discharge"].category) == ((True, None), "config")
    states = history(bank)
    assert await bank.command("discharge", False, origin="a test") is None
    assert ([board.mos_values for board in boards], shown(bank)) == ([[2], [2]], (False, None))
    assert [state["discharge_doubt"] for state in states] == ["mixed", None]
    assert "B: command discharge off from a test through the bank House is done" in caplog.text
    bank.reserve("B", "B")
    assert shown(bank) == (None, "pack_offline")
    bank.close()


async def test_a_welded_mos_is_reported_and_the_bank_does_not_show_off():
    bank = await bank_of(ScriptedBoard(), welded := ScriptedBoard(current=-1000))
    welded.on_mos = lambda _: welded.fields.update(protections=0x1000)
    states = history(bank)
    async with polling(*bank.packs):
        assert (await failure_of(bank.command("discharge", False))).followed == ("A",)
        await asyncio.sleep(10)
    assert shown(bank) == (None, "stuck_mos")
    assert False not in [state["discharge_enabled"] for state in states]


async def test_switches_appear_with_the_first_member_that_has_them():
    bank = await bank_of(ScriptedBoard(), read_only="A")
    assert "charge" not in bank.entities
    bank.add(pack := pack_on(ScriptedBoard()))
    await pack.read()
    assert bank.entities["charge"].value(bank.state)


async def test_every_pack_that_did_not_follow_is_named_and_nothing_is_sent_later():
    boards = _, _, silent, refusing = [ScriptedBoard() for _ in range(4)]
    bank = await bank_of(*boards, read_only="B")
    bank.reserve("gone", "E")
    silent.fall_silent()
    refusing.on_mos = lambda _: 0x80
    error = await failure_of(bank.command("charge", False))
    assert (error.followed, [name for name, _ in error.failed]) == (("A",), list("BCDE"))
    assert isinstance(dict(error.failed)["C"], LinkError)
    for part in (
        "4 of 5",
        "B: Control is turned off",
        "C: The board does not answer",
        "D: The board refused",
        "followed: A",
    ):
        assert part in str(error)
    silent.recover()
    async with polling(*bank.packs):
        await asyncio.sleep(20)
    assert silent.writes == []
    bank.close()


async def test_a_warning_comes_with_the_name_of_its_pack():
    bank = await bank_of(ScriptedBoard(), ScriptedBoard(fets=0, protections=0x1002))
    assert (await bank.command("charge", False)).startswith("B: The board does not show whether discharging")


async def test_packs_that_are_3_volts_apart_or_offline_are_not_joined():
    bank = await bank_of(high := ScriptedBoard(), low := ScriptedBoard([2550] * 4))
    await bank.command("charge", False)
    error = await failure_of(bank.command("charge", True))
    assert ("3.0 V apart" in str(error), error.followed, len(error.failed)) == (True, (), 2)
    assert (high.mos_values, low.mos_values) == ([1], [1])

    bank = Bank("House", [bank.packs[0], pack_on(unread := ScriptedBoard(), name="New")])
    assert "New: It is offline" in str(await failure_of(bank.command("charge", True)))
    assert (high.mos_values, unread.writes) == ([1, 0], [])


async def test_the_newest_command_wins_and_a_cancelled_one_is_not_sent():
    bank = await bank_of(*(boards := [ScriptedBoard(), ScriptedBoard()]))
    older, newer = await asyncio.gather(*(bank.command("charge", on) for on in (True, False)), return_exceptions=True)
    assert ("A, B: A newer command" in str(older), newer) == (True, None)
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(bank.command("charge", True), 0.01)
    await asyncio.sleep(20)
    assert [board.mos_values for board in boards] == [[1], [1]]


@pytest.mark.parametrize(("key", "value"), [("set_soc", 50), ("connection", False), ("charge", "off")])
async def test_nothing_else_reaches_the_packs(key, value):
    bank = await bank_of(board := ScriptedBoard())
    with pytest.raises(InvalidInputError):
        await bank.command(key, value)
    assert board.writes == []


@pytest.mark.parametrize(("gap", "all_follow"), [(None, True), (0.2, False)])
async def test_a_rack_of_16_is_switched_within_the_deadline_or_a_second_command_does_the_rest(gap, all_follow):
    bus, loop = Bus(link := Tap("sim://UP16S010?packs=16"), gap=gap), asyncio.get_running_loop()
    bank = Bank("Rack", [Pack(bus, name=f"{n}", protocol="addressed", address=n) for n in range(16)])
    for pack in bank.packs:
        await pack.read()
    asked_at, written_at = loop.time(), []
    link.passes = lambda request: request[2:4] != b"\x5a\xe1" or not written_at.append(loop.time())
    [outcome] = await asyncio.gather(bank.command("charge", False), return_exceptions=True)
    await asyncio.sleep(20)
    assert (outcome is None, max(written_at) <= asked_at + 10) == (all_follow, True)
    if outcome:
        assert len(outcome.followed) == len(written_at) == 16 - len(outcome.failed)
        assert "could not be sent within 10 s" in str(outcome)
        await asyncio.gather(bank.command("charge", False), return_exceptions=True)
    assert bank.state["charge_enabled"] is False
