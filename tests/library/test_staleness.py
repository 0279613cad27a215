"""Field case 41: whatever stops the readings makes the pack unavailable."""

import asyncio
import logging

import pytest

from aiojbd import Bus, Cause, LinkError, Pack
from aiojbd.bank import Bank
from aiojbd.insights import PackInsights
from aiojbd.insights.energy import EnergyMeter
from aiojbd.insights.persistence import Autosaver
from aiojbd.protocol import readings
from tests.support.boards import ScriptedBoard, Tap, history, pack_on, polling

pytestmark = pytest.mark.virtual_time


def raising(error):
    def fail(*_, **__):
        raise error("s3cret")

    return fail


def complaints(caplog):
    return [record for record in caplog.records if record.levelno >= logging.WARNING]


@pytest.mark.parametrize("error", [RuntimeError, OSError, TimeoutError, asyncio.CancelledError])
@pytest.mark.parametrize(
    "where",
    [
        (ScriptedBoard, "send"),
        (ScriptedBoard, "send", "open", "close"),
        (readings, "decode_cells"),
        (PackInsights, "observe"),
    ],
    ids=["sending", "the whole link", "decoding", "insights"],
)
async def test_case_41_a_bug_is_logged_once_shown_as_unavailable_and_retried(caplog, monkeypatch, where, error):
    if error is asyncio.CancelledError and where != (ScriptedBoard, "send"):
        error = ZeroDivisionError  # only what is awaited can let a cancellation escape
    pack = pack_on(ScriptedBoard())
    states = history(pack)
    async with polling(pack):
        await asyncio.sleep(5)
        for _ in range(2):
            with monkeypatch.context() as patch:
                for name in where[1:]:
                    patch.setattr(where[0], name, raising(error))
                await asyncio.sleep(2)
                assert (pack.state, pack.error.cause) == (None, Cause.INTERNAL_ERROR)
                assert "s3cret" not in str(pack.link_state)
                await asyncio.sleep(300)
            await asyncio.sleep(5)
            assert pack.available
    assert states.count(None) == 2
    assert [record.exc_info[0] for record in complaints(caplog)] == [error]


async def test_case_41_the_other_packs_of_the_rack_go_on():
    link = Tap("sim://UP16S010?packs=2")
    link.passes = lambda request: request[1] == 0 or 1 / 0
    bus = Bus(link)
    good, bad = (Pack(bus, protocol="addressed", address=address) for address in (0, 1))
    states = history(good)
    async with polling(good, bad):
        await asyncio.sleep(100)
    assert (bad.error.cause, None in states, len(states) >= 50) == (Cause.INTERNAL_ERROR, False, True)


async def test_a_bug_in_a_command_is_an_error_of_ours(monkeypatch):
    pack = pack_on(ScriptedBoard())
    monkeypatch.setattr(ScriptedBoard, "send", raising(RuntimeError))
    with pytest.raises(LinkError, match="RuntimeError"):
        await pack.command("charge", False)


async def test_a_poll_that_hangs_goes_stale_and_is_broken_off(monkeypatch):
    pack = pack_on(ScriptedBoard())
    async with polling(pack):
        await asyncio.sleep(5)
        with monkeypatch.context() as patch:
            patch.setattr(ScriptedBoard, "send", lambda *_: asyncio.Event().wait())
            await asyncio.sleep(36)
        assert (pack.state, pack.error.cause) == (None, Cause.STALLED)
        await asyncio.sleep(150)
        assert pack.available


async def test_values_do_not_outlive_the_polling():
    pack = pack_on(ScriptedBoard())
    async with polling(pack):
        await asyncio.sleep(5)
    await asyncio.sleep(36)
    assert (pack.state, pack.error.cause) == (None, Cause.STALLED)


async def test_a_long_interval_is_not_staleness():
    states = history(pack := pack_on(ScriptedBoard()))
    async with polling(pack, interval=600):
        await asyncio.sleep(3000)
    assert None not in states


async def test_a_bank_that_cannot_add_up_is_unavailable(caplog, monkeypatch):
    bank = Bank("Bank", [pack := pack_on(ScriptedBoard())])
    await pack.read()
    monkeypatch.setattr("aiojbd.bank.summary_of", raising(KeyError))
    for _ in range(3):
        await pack.read()
    assert (pack.available, bank.available, len(complaints(caplog))) == (True, False, 1)


async def test_a_bug_in_saving_ends_no_task(caplog):
    class Broken:
        save = raising(TypeError)

    (meter := EnergyMeter()).changed.set()
    keeping = asyncio.create_task(Autosaver(meter, Broken()).run())
    await asyncio.sleep(600)
    assert (keeping.cancel(), len(complaints(caplog))) == (True, 1)
