"""Several packs on one line."""

import asyncio

import pytest

from aiojbd import Bus, Cause, LinkError, Pack
from tests.support.boards import Tap, history, polling
from tests.support.virtual_time import now

pytestmark = pytest.mark.virtual_time


def rack(count, echo=False, protocol="addressed", **options):
    link = Tap(f"sim://UP16S010?packs={count}&load=0", echo=echo)
    bus = Bus(link, **options)
    return link, [Pack(bus, address=address, protocol=protocol) for address in range(count)]


async def samples_in(seconds, histories):
    before = [len(states) for states in histories]
    await asyncio.sleep(seconds)
    return [len(states) - count for states, count in zip(histories, before, strict=True)]


@pytest.mark.parametrize(("count", "silent"), [(2, 1), (4, 1), (16, 1), (16, 8), (16, 15)])
@pytest.mark.parametrize("interval", [0, 2])
async def test_case_12_silent_packs_cost_the_others_little(count, silent, interval):
    link, packs = rack(count, echo=True)
    gone, alive = packs[-silent:], packs[:-silent]
    histories = [history(pack) for pack in alive]
    async with polling(*alive, interval=interval):
        await asyncio.sleep(20)
        alone = await samples_in(300, histories)
        async with polling(*gone, interval=interval):
            await asyncio.sleep(60)
            link.passes = lambda request: request[1] < count - silent
            await asyncio.sleep(3 * silent + 15)
            assert [pack.link_state["link_status"] for pack in gone] == ["silence"] * silent
            beside_silent = await samples_in(300, histories)
            link.passes = lambda request: True
            await asyncio.sleep(12 + silent)  # by now each is asleep, and loses a request
            assert all(pack.available for pack in gone)
    assert all(kept >= 0.85 * full for kept, full in zip(beside_silent, alone, strict=True))
    assert not any(None in states for states in histories)


async def test_an_overloaded_bus_is_shared_fairly_and_all_stay_available():
    _, packs = rack(16, echo=True)
    histories = [history(pack) for pack in packs]
    async with polling(*packs, interval=0.5):
        counts = await samples_in(300, histories)
    assert max(counts) - min(counts) <= 1 < min(counts)
    assert [{state and state["soc"] for state in states} for states in histories] == [{70 - n} for n in range(16)]


async def test_a_command_jumps_the_queue():
    link, packs = rack(16)
    async with polling(*packs, interval=0):
        await asyncio.sleep(30)
        link.requests.clear()
        await packs[5].command("charge", False)
    write = bytes.fromhex("DD 05 5A E1 02 00 01 FE BD 77")
    assert link.requests.index(write) <= 2
    assert [board.address for board in link.boards if any(board.locks)] == [5]


@pytest.mark.parametrize(("options", "gap"), [({}, 0.15), ({"gap": 0.4}, 0.4)])
async def test_the_line_rests_between_a_reply_and_the_next_request(options, gap):
    _, packs = rack(3, **options)
    async with polling(*packs, interval=0):
        await asyncio.sleep(20)
    traffic = list(packs[0].bus.traffic)
    rests = [b.time - a.time for a, b in zip(traffic, traffic[1:], strict=False) if b.direction == "sent"]  # noqa: RUF007
    assert rests == pytest.approx([gap] * len(rests))


async def test_one_detection_serves_the_whole_rack():
    link, packs = rack(16, protocol="auto")
    started_at = now()
    await packs[0].read()
    assert now() - started_at < 10
    link.requests.clear()
    await asyncio.gather(*(pack.read() for pack in packs[1:]))
    assert {request[0] for request in link.requests} == {0xDD}


async def test_a_whole_rack_that_falls_silent_is_soon_unavailable():
    link, packs = rack(16)
    async with polling(*packs):
        await asyncio.sleep(30)
        link.passes = lambda request: False
        await asyncio.sleep(22)
        assert not any(pack.available for pack in packs)


async def test_a_link_that_is_back_at_once_makes_no_pack_flicker():
    link, packs = rack(16)
    histories = [history(pack) for pack in packs]
    async with polling(*packs):
        await asyncio.sleep(30)
        link._receiver.on_lost(LinkError(Cause.LINK_LOST))
        await asyncio.sleep(30)
    assert not any(None in states for states in histories)
