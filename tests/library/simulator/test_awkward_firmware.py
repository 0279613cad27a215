import asyncio

import pytest

from aiojbd import InvalidInputError
from aiojbd.links import Receiver, create_link
from aiojbd.simulator import SimulationOptions
from tests.support import frames
from tests.support.bench import Bench
from tests.support.virtual_time import now

ACKNOWLEDGED, ENTER, LEAVE, SAVE = (0, ""), "5A 00 5678", "5A 01 0000", "5A 01 2828"


def bench_with(firmware, **options):
    return Bench("SP04S034", firmware=firmware, **options)


def after(bench, seconds, **inputs):
    """The FET byte and the lock bit, as the board sends them."""
    bench.run(seconds, **inputs)
    payload = bytes.fromhex(bench.send("A5 03")[1])
    return payload[20], bool(payload[16] & 0x10)


@pytest.mark.parametrize("speed", [0.001, 1, 10])
def test_a_mos_lags_both_ways_by_the_clock(speed):
    bench = bench_with("lag", speed=speed)
    bench.send("5A E1 0001")
    assert [after(bench, 3.9), after(bench, 0.2)] == [(3, True), (2, True)]
    bench.send("5A E1 0000")
    assert [after(bench, 3.9), after(bench, 0.2)] == [(2, False), (3, False)]


def test_a_protection_does_not_lag():
    assert after(bench_with("lag"), 0.1, load=3000) == (1, False)


def test_a_locked_mos_lingers_after_a_load():
    bench = bench_with("linger:6", load=10)
    bench.send("5A E1 0001")
    assert [after(bench, 9), after(bench, 5.9, load=0), after(bench, 0.2)] == [(3, True), (3, True), (2, True)]


def test_a_welded_mos_goes_on_charging():
    bench = bench_with("welded", charger=10)
    bench.send("5A E1 0001")
    assert (after(bench, 30), bench.board.current) == ((3, True), 10)


def test_pre_discharge_comes_before_the_mos():
    bench = bench_with("pre-discharge", load=10)
    bench.send("5A E1 0002")
    bench.run(1)
    bench.send("5A E1 0000")
    assert (after(bench, 2.9), bench.board.current) == ((0b101, False), -0.5)
    assert (after(bench, 0.2), bench.board.current) == ((3, False), -10)


def test_options_combine():
    bench = bench_with("no-lock-bit, restart_loses_lock, slow-start, switch-in-factory-mode")
    assert bench.send("5A E1 0001") == (0x81, "")
    assert [bench.send(text) for text in (ENTER, "5A E1 0001", LEAVE)] == [ACKNOWLEDGED] * 3
    assert after(bench, 1) == (2, False)
    bench.send("5A 0E 8118")
    assert [after(bench, 1.9), after(bench, 0.2)] == [(0, False), (3, False)]


@pytest.mark.parametrize(("firmware", "is_kept"), [("restart-loses-lock", True), ("save-loses-lock", False)])
def test_saving_may_lose_the_lock(firmware, is_kept):
    bench = bench_with(firmware)
    bench.send("5A E1 0002")
    bench.save()
    assert bench.board.locks.discharge is is_kept


def test_leaving_is_refused_on_each_visit():
    bench = bench_with("refuses-leave:2")
    for leave in (LEAVE, SAVE):
        bench.send(ENTER)
        assert [bench.send(leave)[0] for _ in range(2)] == [0x80, 0x80]
        assert bench.board.memory.draft
        assert (bench.send(leave), bench.board.memory.draft) == (ACKNOWLEDGED, None)


def test_the_phone_app_switches_once_in_each_absence():
    bench = bench_with("phone-app")
    assert [after(bench, gap) for gap in (0, 9, 9, 50, 9, 11)] == [(3, False)] * 3 + [(1, True)] * 2 + [(3, False)]


@pytest.mark.virtual_time
async def test_slow_writes_and_silence_after_saving():
    link, arrivals = create_link("sim://SP04S034?baud=0&firmware=slow-write,slow-save,silent-after-save"), []
    await link.open(Receiver(lambda data: arrivals.append((round(now() - start, 1), data[1])), print))
    start = now()
    for request, pause in ((frames.ENTER_FACTORY, 2), (frames.SAVE_AND_LEAVE, 7), *[(frames.READ_BASIC, 1)] * 2):
        await link.send(request)
        await asyncio.sleep(pause)
    assert arrivals == [(1.6, 0x00), (5.5, 0x01), (10, 0x03)]


@pytest.mark.parametrize("text", ["laggy", "lag:-1", "lag:soon", "welded:3", "no-lock-bit:1", "refuses-leave:1.5"])
def test_a_mistake_is_named(text):
    with pytest.raises(InvalidInputError):
        SimulationOptions("SP04S034", firmware=text)
