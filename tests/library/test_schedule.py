"""When packs are polled."""

import asyncio
import itertools
import math

import pytest

from aiojbd import Bus, Pack
from tests.support.boards import ScriptedBoard, pack_on, polling
from tests.support.virtual_time import now

pytestmark = pytest.mark.virtual_time


def reading_times(pack):
    times = []
    pack.subscribe(lambda: times.append(round(now(), 6)))
    return times


def pauses(times):
    return [later - earlier for earlier, later in itertools.pairwise(times)]


@pytest.mark.parametrize("interval", [0.3, 1, 7, 600])
async def test_packs_that_start_apart_are_polled_together_and_at_their_interval(interval):
    early, late = (pack_on(ScriptedBoard()) for _ in range(2))
    of_early, of_late = reading_times(early), reading_times(late)
    async with polling(early, interval=interval):
        await asyncio.sleep(0.37 * interval)
        async with polling(late, interval=interval):
            await asyncio.sleep(20 * interval)
    assert of_early[-10:] == of_late[-10:]
    assert pauses(of_late[-10:]) == pytest.approx([interval] * 9)
    assert max(pauses(of_late)) <= interval + 1


async def test_a_command_does_not_move_a_pack_off_the_tick():
    packs = [pack_on(ScriptedBoard()) for _ in range(2)]
    commanded, other = map(reading_times, packs)
    async with polling(*packs):
        await asyncio.sleep(4.7)
        await packs[0].command("charge", False)
        await asyncio.sleep(60)
    assert commanded[-5:] == other[-5:]


async def test_packs_on_one_bus_keep_an_even_beat():
    bus = Bus("sim://UP16S010?packs=3&noise=0")
    packs = [Pack(bus, protocol="addressed", address=address) for address in range(3)]
    times = [reading_times(pack) for pack in packs]
    async with polling(*packs, interval=5):
        await asyncio.sleep(100)
    assert [sum(pauses(each[-11:])) for each in times] == pytest.approx([50] * 3, abs=1)


async def test_an_endless_interval_reads_once():
    times = reading_times(pack := pack_on(ScriptedBoard()))
    async with polling(pack, interval=math.inf):
        await asyncio.sleep(30)
    assert len(times) == 1
