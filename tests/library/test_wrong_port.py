"""Field case 60: the cable is in a port on which a rack talks to itself or to its inverter."""

import asyncio
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aiojbd import Bus, Cause, LinkError, Pack
from aiojbd.dialects.scan import scan_bus
from aiojbd.protocol import foreign
from tests.support import captures
from tests.support.boards import Tap, polling
from tests.support.frames_of_others import MODBUS_READ, PARALLEL_POLL, PYLON_POLL, misread

pytestmark = pytest.mark.virtual_time


class BusyLine(Tap):
    """Somebody sends `frame` at `their_baud`, in pieces. The packs answer only while `passes` lets them."""

    def __init__(self, frame, *, baud=None, their_baud=None, every=0.7, url="UP16S010?protocol=up"):
        super().__init__(f"sim://{url}")
        self.frame, self.baud, self._their_baud, self._every = frame, baud, their_baud, every
        self.passes, self.sent_at_rates, self._talking = lambda request: False, set(), None

    async def open(self, receiver):
        await super().open(receiver)
        self._rate = self.baud
        self._talking = asyncio.create_task(self._talk(receiver))

    async def _talk(self, receiver):
        while True:
            await asyncio.sleep(self._every - asyncio.get_running_loop().time() % self._every + 0.001)
            heard = self.frame if self._rate == self._their_baud else misread(self.frame)
            for start in range(0, len(heard), 3):
                receiver.on_data(heard[start : start + 3])

    async def send(self, data):
        self.sent_at_rates.add(self._rate)
        await super().send(data)

    async def close(self):
        if self._talking:
            self._talking.cancel()
        await super().close()


SEARCHES = {
    "auto": lambda bus: Pack(bus).read(),
    "up": lambda bus: Pack(bus, protocol="up").read(),
    "scan": scan_bus,
    "scan for one protocol": lambda bus: scan_bus(bus, "addressed"),
}


async def cause_of(search, link):
    async with Bus(link) as bus:
        with pytest.raises(LinkError) as caught:
            await search(bus)
    return caught.value.cause


@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
@pytest.mark.parametrize(
    ("frame", "rates", "cause"),
    [
        pytest.param(PARALLEL_POLL, {}, Cause.PARALLEL_PORT, id="parallel port"),
        pytest.param(PARALLEL_POLL, {"baud": 9600, "their_baud": 19200}, Cause.PARALLEL_PORT, id="at its own rate"),
        pytest.param(PYLON_POLL, {}, Cause.OTHER_MASTER, id="Pylon inverter"),
        pytest.param(MODBUS_READ, {}, Cause.OTHER_MASTER, id="Modbus inverter"),
    ],
)
async def test_case_60_the_port_is_named_after_few_requests(search, frame, rates, cause):
    link = BusyLine(frame, **rates)
    assert await cause_of(search, link) is cause
    assert len(link.requests) == 1 if rates else max(Counter(link.requests).values()) <= 2
    assert link.baud == rates.get("baud")


@captures.each("up-series", lambda capture: capture["block"] == "0x45")
@pytest.mark.parametrize("part", ["poll", "answer"])
async def test_case_60_with_real_frames(capture, part):
    frame = bytes.fromhex(capture["request"]) if part == "poll" else b"".join(captures.chunks(capture))
    assert await cause_of(SEARCHES["auto"], BusyLine(frame)) is Cause.PARALLEL_PORT


async def test_polls_that_are_far_apart_are_named_too():
    assert await cause_of(SEARCHES["auto"], BusyLine(PARALLEL_POLL, every=4)) is Cause.PARALLEL_PORT


@pytest.mark.parametrize(
    ("rates", "requests"), [({}, 3 * 2 * 17), ({"every": 10}, 3 * 2 * 19), ({"baud": 9600, "their_baud": 19200}, 1)]
)
async def test_a_daemon_keeps_off_the_racks_bus_and_is_back_once_the_cable_is_moved(rates, requests):
    link = BusyLine(PARALLEL_POLL, url="UP16S010?protocol=up&packs=3", **rates)
    async with Bus(link) as bus:
        packs = [Pack(bus, protocol="up", address=address) for address in (1, 2, 3)]
        async with polling(*packs):
            await asyncio.sleep(1000)
            assert {pack.link_state["link_status"] for pack in packs} == {"parallel_port"}
            assert len(link.requests) <= requests
            link.frame, link.passes = b"", lambda request: True
            await asyncio.sleep(40)
            assert all(pack.available for pack in packs)
    assert link.sent_at_rates == {rates.get("baud")}


@pytest.mark.parametrize(
    ("frame", "url"), [(PARALLEL_POLL, "UP16S010?protocol=up"), (PYLON_POLL, "UP16S010")], ids=["parallel", "inverter"]
)
async def test_a_pack_that_answers_between_the_others_frames_is_read_and_absent_ones_do_not_stop_that(frame, url):
    link = BusyLine(frame, url=url, every=0.95)
    link.passes = lambda request: True
    async with Bus(link) as bus:
        await (pack := Pack(bus)).read()
        absent = Pack(bus, address=9)
        async with polling(pack, absent):
            await asyncio.sleep(200)
            assert pack.available
            assert absent.error.cause in (Cause.SILENCE, Cause.GARBAGE)


def shared_line(url="UP16S010"):
    link = BusyLine(MODBUS_READ, url=url, every=0.95)
    link.passes = lambda request: True
    return link


async def test_on_a_shared_line_a_pack_is_soon_back_after_an_outage_and_takes_commands():
    async with Bus(link := shared_line()) as bus:
        async with polling(pack := Pack(bus, protocol="addressed")):
            for answers, seconds in ((True, 30), (False, 150), (True, 10)):
                link.passes = lambda request, answers=answers: answers
                await asyncio.sleep(seconds)
            assert pack.available
            await pack.command("charge", False)
        assert pack.state["charge_enabled"] is False


async def test_on_a_shared_line_absent_packs_do_not_use_up_the_tries_of_one_that_is_there():
    async with Bus(shared_line()) as bus:
        packs = [Pack(bus, address=address) for address in (9, 8, 7, 6, 0)]
        async with polling(*packs):
            await asyncio.sleep(60)
            assert packs[-1].available
    async with Bus(shared_line("UP16S010?address=3")) as bus:
        assert [pack.address for pack in await scan_bus(bus)] == [3]


async def test_other_garbage_stays_garbage_and_every_protocol_is_still_tried():
    link = BusyLine(bytes(range(30)), baud=9600, their_baud=9600)
    assert await cause_of(SEARCHES["auto"], link) is Cause.GARBAGE
    assert (len(link.requests), link.sent_at_rates) == (8, {9600})


async def test_a_reading_that_is_cancelled_while_listening_leaves_the_links_own_rate():
    link = BusyLine(bytes(range(30)), baud=9600, their_baud=9600)
    async with Bus(link) as bus:
        reading = asyncio.create_task(Pack(bus).read())
        await asyncio.sleep(1.5)
        assert link.baud == 19200
        reading.cancel()
        await asyncio.wait([reading])
        assert (link.baud, bus.is_open) == (9600, False)


@pytest.mark.parametrize("frame", [PARALLEL_POLL, PYLON_POLL, MODBUS_READ])
@given(before=st.binary(max_size=40))
def test_a_frame_is_recognised_behind_any_noise_but_not_when_damaged(frame, before):
    def is_recognised(data):
        return foreign.has_parallel_poll(data) or foreign.has_inverter_poll(data)

    assert is_recognised(before + frame)
    assert not is_recognised(frame[:3] + bytes([frame[3] ^ 1]) + frame[4:])


@captures.needs_captures
def test_no_real_boards_answer_to_a_host_is_taken_for_foreign():
    records = [*captures.load("classic").values(), *captures.load("up-series").values()]
    heard = [b"".join(captures.chunks(record)) for record in records if record.get("block") != "0x45"]
    assert len(heard) > 50
    assert not [data for data in heard if foreign.has_parallel_poll(data) or foreign.has_inverter_poll(data)]
