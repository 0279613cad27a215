"""Detection, scanning, and what is particular to each dialect."""

import asyncio

import pytest

from aiojbd import Bus, Cause, CommandError, InvalidInputError, LinkError, Pack
from aiojbd.dialects.scan import scan_bus
from aiojbd.links.ble_signs import OTHER_SERVICE, USUAL_SERVICE, looks_like_jbd
from tests.support import captures
from tests.support.boards import ScriptedBoard, Tap, polling
from tests.support.virtual_time import now

pytestmark = pytest.mark.virtual_time


def is_write(request):
    return (request[:1] == b"\xdd" and 0x5A in request[1:3]) or request[1:2] == b"\x79"


@pytest.mark.parametrize("echo", [False, True])
@pytest.mark.parametrize(
    ("url", "address", "protocol"),
    [
        ("SP04S034", None, "plain"),
        ("SP20S020A", 0, "plain"),
        ("UP16S010", None, "addressed"),
        ("UP16S010?address=7", 7, "addressed"),
        ("UP16S010?protocol=up", None, "up"),
        ("UP16S010?protocol=up", 0, "up"),
        ("UP16S010?protocol=up&address=0", None, "up"),
        ("UP16S010?protocol=up&packs=3", 3, "up"),
        ("OH20SA01?protocol=can", None, "can"),
        ("OH20SA01?protocol=can&can_request=data", None, "can"),
        ("UP16S010?protocol=can-inverter", None, "can-inverter"),
    ],
)
async def test_auto_finds_each_dialect_of_a_sleeping_board_by_reads_within_10_s(url, address, protocol, echo):
    link = Tap(f"sim://{url}", echo=echo)
    link.passes = lambda request: link.requests.count(request) > 1 or len(link.requests) > 7
    pack, started_at = Pack(Bus(link), address=address), now()
    state = await pack.read()
    assert now() - started_at < 10
    assert (pack.identity.protocol, state["current"]) == (protocol, -5)
    assert not any(map(is_write, link.requests))


async def test_auto_gives_up_within_10_s_and_a_stale_memory_does_no_harm():
    link = Tap("sim://SP04S034")
    link.passes = lambda request: False
    pack, started_at = Pack(Bus(link)), now()
    pack.detected = ("up", 1)
    with pytest.raises(LinkError, match="does not answer"):
        await pack.read()
    assert now() - started_at < 10
    link.passes = lambda request: True
    await pack.read()
    assert pack.detected == ("plain", 0)


@pytest.mark.parametrize(
    ("url", "found"),
    [
        ("SP04S034", [(None, "plain")]),
        ("UP16S010?packs=3", [(0, "addressed"), (1, "addressed"), (2, "addressed")]),
        ("UP16S010?packs=2&address=14", [(14, "addressed"), (15, "addressed")]),
        ("UP16S010?protocol=up&packs=2", [(1, "up"), (2, "up")]),
        pytest.param("UP16S010?protocol=up", [(1, "up")], id="case 13"),
        pytest.param("UP16S010?protocol=up&address=6", [(6, "up")], id="case 13, not a master"),
        ("OH20SA01?protocol=can", [(None, "can")]),
    ],
)
async def test_scan(url, found):
    link, shares = Tap(f"sim://{url}"), []
    packs = await scan_bus(Bus(link), progress=shares.append)
    assert [(pack.address, pack.identity.protocol) for pack in packs] == found
    assert shares == sorted(shares)
    assert shares[-1:] == ([] if found[0][0] is None else [1])
    assert not any(map(is_write, link.requests))


async def test_case_13_a_configured_pack_that_is_absent_gets_no_phantom_data():
    bus = Bus("sim://UP16S010?protocol=up")
    absent, real = Pack(bus, address=5), Pack(bus, address=1)
    async with polling(absent, real):
        await asyncio.sleep(60)
    assert (real.available, absent.available, absent.error.cause) == (True, False, Cause.SILENCE)


async def test_newer_racks_are_only_read_and_never_at_0x2000():
    link = Tap("sim://UP16S010?protocol=up&packs=2")
    bus = Bus(link)
    master, slave = (Pack(bus, protocol="up", address=address) for address in (1, 2))
    async with polling(master, slave):
        await asyncio.sleep(600)
        with pytest.raises(CommandError, match="read-only"):
            await master.command("charge", False)
    asked = {request[:4].hex() for request in link.requests}
    assert asked == {"01781000", "01781c00", "01782810", "02781000"}
    assert (master.identity.firmware, master.state["packs_online"], slave.state["soc"]) == ("13.5.1", 2, 68)
    assert not [entity for entity in master.entities.values() if entity.platform == "switch"]


def replaying(name, *ids):
    replies, board = captures.replies(name, *ids), ScriptedBoard()
    board.reply_to = lambda request: b"".join(replies.get(request, []))
    return Bus(board)


@captures.needs_captures
async def test_a_real_up16s010_is_detected_and_read():
    pack = Pack(replaying("classic", "up16s010-basic", "up16s010-cells", "up16s010-model"))
    state = await pack.read()
    assert (pack.identity.protocol, pack.identity.model) == ("addressed", "JBD-UP16S010-L16S-100A-B-R-C")
    assert (state["voltage"], state["mos_temperature"], len(state["temperatures"])) == (51.32, 26.7, 4)


@captures.needs_captures
async def test_a_real_newer_rack_board_is_detected_and_read():
    pack = Pack(replaying("up-series", "up-fw13.5-status-discharging", "up-fw13.5-version"), address=2)
    state = await pack.read()
    assert (pack.identity.model, state["current"], state["soc"]) == ("UP16S019.16S100A", -4.05, 62.87)
    assert (state["charge_current_limit"], state["problem"]) == (100, False)


async def test_a_lost_can_frame_is_unknown_not_zero():
    link = Tap("sim://OH20SA01?protocol=can")
    pack = Pack(Bus(link), protocol="can")
    await pack.read()
    link.passes = lambda request: request[1] not in (0x00, 0x08)
    state = await pack.read()
    assert [number for number, volts in enumerate(state["cell_voltages"], 1) if volts is None] == [4, 5, 6]
    assert not {"voltage", "current", "power", "cell_min"} & set(state)
    assert (state["soc"], state["problem"], "voltage" in pack.entities) == (70, False, True)


async def test_beside_an_inverter_nothing_is_sent():
    link = Tap("sim://UP16S010?protocol=can-inverter&packs=3")
    pack = Pack(Bus(link))
    async with polling(pack):
        await asyncio.sleep(30)
    assert (pack.state["packs_online"], pack.state["current"], any(link.requests)) == (3, -15, False)


def test_a_protocol_must_fit_its_link():
    with pytest.raises(InvalidInputError, match="On this link"):
        Pack(Bus("sim://SP04S034"), protocol="can")


@pytest.mark.parametrize(
    ("address", "name", "service", "data", "expected"),
    [
        ("A5:C2:37:00:00:01", None, USUAL_SERVICE, {}, True),
        ("11:22:33:00:00:01", "DP04S007L4S100A", USUAL_SERVICE, {}, True),
        ("11:22:33:00:00:01", "Van", USUAL_SERVICE, {0x7B: b"\x02\xff\xff\x7d"}, True),
        ("11:22:33:00:00:01", "WTaHdB12345", OTHER_SERVICE, {}, True),
        ("A4:C1:38:00:00:01", "ATC_000001", "0000181a-0000-1000-8000-00805f9b34fb", {}, False),
        ("11:22:33:00:00:01", "Printer", USUAL_SERVICE, {}, False),
        ("A4:C1:38:00:00:01", "Scale", OTHER_SERVICE, {}, False),
    ],
)
def test_advertisements(address, name, service, data, expected):
    assert looks_like_jbd(address, name, [service], data) is expected


async def test_a_newer_board_at_another_address_is_not_taken_for_an_older_one():
    with pytest.raises(LinkError, match="newer rack board"):
        await Pack(Bus("sim://UP16S010?protocol=up&address=2")).read()


async def test_a_pack_that_fails_its_read_does_not_end_the_scan():
    link = Tap("sim://UP16S010?packs=3")
    link.passes = lambda request: request[1:4] != b"\x01\xa5\x04"
    assert [(pack.address, pack.sample.soc) for pack in await scan_bus(Bus(link))] == [(0, 70), (1, None), (2, 68)]
