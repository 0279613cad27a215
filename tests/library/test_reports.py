"""Reports: what they leave out, and that they play. CONTRIBUTING.md says how an owner's becomes a test."""

import asyncio
import json
from pathlib import Path

import pytest

from aiojbd import Bus, InvalidInputError, Pack
from aiojbd.dialects.sample import Sample
from aiojbd.links.ble_signs import USUAL_SERVICE, Advertisement, looks_like_jbd
from aiojbd.protocol import up
from aiojbd.protocol.anonymous import anonymous_can_message, anonymous_name, anonymous_stream
from aiojbd.protocol.can import CanFrame
from aiojbd.protocol.explain import explain
from aiojbd.report import Reporter
from tests.support import captures, frames
from tests.support.boards import polling

pytestmark = pytest.mark.virtual_time

SAMPLE = Path(__file__).parents[1] / "reports" / "synthetic-report-format-1.json"
REPORTS = sorted(SAMPLE.parent.glob("*.json"))
BOARD_VALUES = set(Sample._fields) - {"trip_counts"}  # the first release's downloads lack their frames
ADDRESS = bytes.fromhex("A4C1379B7E5D")


async def check_report(path):
    """Some reading of its traffic gives each pack the values that the file states."""
    document = json.loads(path.read_bytes())
    report = document["data"] if "home_assistant" in document else document
    if heard := report.get("advertisement"):
        data = {int(key): bytes.fromhex(value) for key, value in heard["manufacturer_data"].items()}
        assert looks_like_jbd(heard["address"], heard["name"], heard["services"], data)
    assert report["packs"]
    for stated in report["packs"]:
        expected = {key: value for key, value in stated["state"].items() if key in BOARD_VALUES}
        pack = Pack(Bus(f"replay://{path}"), protocol=stated["identity"]["protocol"], address=stated["dip_address"])
        readings = [json.loads(json.dumps(await pack.read())) for _ in range(50)]
        shown = [{key: reading.get(key) for key in expected} for reading in readings]
        assert max(shown, key=lambda each: sum(each[key] == expected[key] for key in expected)) == expected
        assert "format" not in report or pack.identity.model == stated["identity"]["model"]


@pytest.mark.parametrize("path", REPORTS, ids=lambda path: path.stem)
async def test_a_report_gives_the_values_that_it_states(path):
    await check_report(path)


@pytest.mark.parametrize(
    ("link", "addresses"),
    [
        ("sim://OH20SA01", [None]),
        ("sim://UP16S010?packs=16", range(16)),
        ("sim://UP16S010?address=5", [5]),
        ("sim://UP16S010?protocol=up&packs=2", [1, 2]),
        ("sim://UP16S010?protocol=up&address=3", [3]),
        ("sim://OH20SA01?protocol=can", [None]),
        ("sim://UP16S010?protocol=can-inverter", [None]),
    ],
)
async def test_a_report_made_after_a_long_run_plays(tmp_path, link, addresses):
    reporter = Reporter(bus := Bus(link))
    packs = {address: Pack(bus, address=address) for address in addresses}
    async with polling(*packs.values()):
        await asyncio.sleep(120.9)
        report = reporter.report(packs)
    report["packs"] = report["packs"][:2] + report["packs"][-1:]
    (path := tmp_path / "report.json").write_text(json.dumps(report, default=str))
    await check_report(path)
    assert (await Pack(Bus(f"replay://{path}")).read())["soc"] == pytest.approx(70, abs=1), "with no options too"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
async def test_a_report_plays_as_an_editor_saved_it_from_an_issue(tmp_path, encoding):
    (path := tmp_path / "report.txt").write_text(f"```json\n{SAMPLE.read_text()}```\n", encoding, newline="\r\n")
    assert (await Pack(Bus(f"replay://{path}")).read())["voltage"] > 0


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ('{"home_assistant": {}, "data": {"data": {}, "options": {}}}', "holds no traffic"),
        ('{"home_assistant": {}, "data": {"lights": 3}}', "of another kind"),
        ('{"home_assistant": {}, "data": 3}', "of another kind"),
        ('{"format": "jbd-bms report", "version": 2}', "newer release"),
        ('{"link_kind": "ble", "frames": [{"t": 0, "sent": "xyz"}]}', "damaged"),
        ('{\n "format": "jbd-bms report",\n "vers', "file.json:3: The file is cut short"),
        ('{"link_kind": "ble", "frames": []}', "holds no traffic"),
        ("[" * 100_000, "of another kind"),
    ],
    ids=range(8),
)
def test_what_cannot_be_played_is_refused(tmp_path, text, error):
    (path := tmp_path / "file.json").write_text(text)
    with pytest.raises(InvalidInputError, match=error):
        Bus(f"replay://{path}")


SERIAL = b"XL19110253"
BLOCK = bytes.fromhex("0058 06 0a") + SERIAL + b"\0"


@pytest.mark.parametrize(
    ("asked", "reply", "gone"),
    [
        pytest.param(0xA2, frames.reply(0xA2, b"\x0a" + SERIAL), SERIAL, id="barcode"),
        pytest.param(0xA2, frames.reply(0xA5, b"\x03Q-7"), b"Q-7", id="barcode of 2017 firmware"),
        pytest.param(0x16, frames.reply(0x16, b"\x12\x34"), b"\x12\x34", id="serial number"),
        pytest.param(0xFA, frames.reply(0xFA, BLOCK), SERIAL[:4], id="barcode as parameters"),
        pytest.param(0xFA, frames.reply(0xFA, bytes.fromhex("0005 02 2c7c 1234")), b"\x12\x34", id="parameter 6"),
        pytest.param(0x05, frames.reply(0x05, SERIAL), SERIAL[2:6], id="in place of the model"),
        pytest.param(0x03, up.UpFrame(1, up.IDENTITY, bytes(88) + b"Q-7" + bytes(45)).encode(), b"Q-7", id="rack"),
    ],
)
def test_serial_numbers_go_and_the_frame_stays_intact(asked, reply, gone):
    anonymous = anonymous_stream(bytes([0xDD, 0xA5, asked]), b"\xff" + reply * 2)
    assert (gone in reply, gone in anonymous, len(anonymous)) == (True, False, 1 + 2 * len(reply))
    assert len(explain(anonymous)) == 2


def test_what_is_no_frame_loses_its_text_and_the_address():
    cut = frames.reply(0xA2, b"\x0a" + SERIAL)[:-2]
    anonymous = anonymous_stream(b"", ADDRESS + b"\xa1\x00" + ADDRESS[::-1] + cut, ADDRESS)
    assert [secret for secret in (SERIAL[2:6], ADDRESS[3:], ADDRESS[:2:-1]) if secret in anonymous] == []


def test_on_can_the_serial_number_and_foreign_frames_go():
    sent = [CanFrame(frame_id, b"JBD12345").encode() for frame_id in (0x100, 0x356, 0x380, 0x381, 0x7E8)]
    assert [b"JBD" in anonymous_can_message(each) for each in sent] == [True, True, False, False, False]


@pytest.mark.parametrize("name", ["classic", "up-series", "more-packs", "rack-settings"])
@captures.needs_captures
def test_real_frames_keep_every_reading(name):
    texts = ("pack_code", "board_serial", "barcode", "payload", "serial_number")
    for capture in captures.load(name).values():
        if capture.get("framing") == "module" or capture["request"][2:4] == "79" or not capture["chunks"]:
            continue
        received = b"".join(captures.chunks(capture))
        anonymous = anonymous_stream(bytes.fromhex(capture["request"]), received)
        before, after = (
            [{k: v for k, v in f.items() if k not in texts} for f in explain(x)] for x in (received, anonymous)
        )
        assert after == before, capture["id"]
        assert b"JBD4810" not in anonymous


@pytest.mark.parametrize(
    ("name", "anonymous"),
    [
        ("JBD-SP04S034-L4S-200A-B-U", "JBD-SP04S034-L4S-200A-B-U"),
        ("SX100P-B230201", "SX100P-B000000"),
        ("ECO-LFP48100-3U-7E5D", "ECO-LFP00000-3U-0000"),
        ("@KsM:5d7e9b37c1a4", "@KsM:000000000000"),
        ("DWF3A9C17B2E8F4", "DWF000000000000"),
        ("A4-C1-37-9B-7E-5D", "0" * 17),
    ],
)
def test_names(name, anonymous):
    assert anonymous_name(name, ADDRESS) == anonymous


@pytest.mark.parametrize(
    ("data", "kept"),
    [
        ({0x7E5D: "9b37c1a4"}, {0x0001: "0037c1a4"}),
        ({0xC1A4: "379b7e5d00014c03"}, {0xC1A4: "3700000100000000"}),
        ({0x8542: "1c1fc2a5"}, {0x0001: "001fc2a5"}),
        ({0x007B: "02ffff7d"}, {0x007B: "02ffff7d"}),
        ({0x0211: "2abb7fff2b38"}, {0x0211: "000000000000"}),
        ({0x7E5D: "9b112233"}, {0: "00000000"}),
        ({0x007B: "0902ffff7d12"}, {0x007B: "0002ffff7d00"}),
    ],
)
def test_an_advertisement_keeps_only_what_tells_its_kind(data, kept):
    data = {key: bytes.fromhex(value) for key, value in data.items()}
    heard = Advertisement(ADDRESS.hex(":").upper(), None, [USUAL_SERVICE], data).anonymous()
    assert heard.address == "A4:C1:37:00:00:01"
    assert {key: value.hex() for key, value in heard.manufacturer_data.items()} == kept


@pytest.mark.parametrize(("name", "anonymous"), [("SX1200", "SX1000"), ("BMS-1C8542", "BMS-000000")])
def test_a_name_stays_recognised_and_loses_another_address_that_the_module_sends(name, anonymous):
    heard = Advertisement("04:7F:0E:11:22:33", name, [USUAL_SERVICE], {0x4285: bytes.fromhex("1c1fc2a5")})
    assert heard.anonymous().name == anonymous
