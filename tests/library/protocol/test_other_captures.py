"""Bluetooth module, newer rack and CAN frames from real boards."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aiojbd.errors import FrameError
from aiojbd.protocol import can, inverter, module, up, up_blocks
from aiojbd.protocol.deframer import Deframer
from aiojbd.protocol.explain import explain
from aiojbd.protocol.values import decode_date
from tests.support import captures

ADDRESS = "A4:C1:37:11:22:33"


def assert_holds(values, expected):
    assert json.loads(json.dumps({key: values[key] for key in expected}, default=str)) == expected


@captures.each("classic", lambda capture: capture["framing"] == "module")
def test_module_frames(capture):
    reply = module.parse_module_frame(b"".join(captures.chunks(capture)))
    values = {"module_command": reply.command, "random": reply.payload[0], "result": reply.payload[0]}
    assert_holds(values, capture["expect"])
    payload = {
        "module-random": b"",
        "module-password-accepted": module.scramble("123456", ADDRESS, 0x37),
        "module-password-rejected": module.scramble("000000", ADDRESS, 0x62),
        "module-root-accepted": module.scramble(module.VENDOR_SECRET, ADDRESS, 0x37),
    }[capture["id"]]
    assert module.ModuleFrame(reply.command, payload).encode().hex() == capture["request"]


def test_a_dd_fragment_that_starts_like_a_module_frame_is_not_one():
    assert module.parse_module_frame(bytes.fromhex("ffaa77")) is None
    assert module.parse_module_frame(bytes.fromhex("ffaa0c0100fe")) is None


@captures.each(
    "up-series", lambda capture: capture["block"] in ("0x1000", "0x1C00", "0x2810", "0x45") and capture["chunks"]
)
def test_status_identity_and_version(capture):
    [facts] = explain(bytes.fromhex(capture["request"]) + b"\x78\x00" + b"".join(captures.chunks(capture)))[1:]
    assert_holds(facts | {"cell_count": len(facts.get("cell_voltages", ()))}, capture["expect"])


@captures.each("up-series", lambda capture: capture["block"] == "0x1000")
def test_status_requests_and_the_simulators_encoder_match_real_bytes(capture):
    assert up.UpFrame(capture["expect"]["address"], up.STATUS).encode().hex() == capture["request"]
    deframer = Deframer(up.READ_SHAPE)
    [frame] = [frame for byte in b"".join(captures.chunks(capture)) for frame in deframer.feed(bytes([byte]))]
    payload = up.parse_frame(frame).payload
    encoded = up_blocks.encode_status(up_blocks.decode_status(payload))
    assert (encoded[4:34], encoded[58:114]) == (payload[4:34], payload[58:114])


@captures.each("can")
def test_can_replies(capture):
    replies = {frame["id"]: can.decode_reply(bytes.fromhex(frame["data"])) for frame in capture["frames"]}
    assert all(can.encode_reply(replies[frame["id"]]).hex() == frame["data"] for frame in capture["frames"])
    cells, probes = can.decode_counts(replies[can.COUNTS]) if can.COUNTS in replies else (17, 5)
    values = can.decode_sweep(replies, cells, probes)
    known = {number: volts for number, volts in enumerate(values["cell_voltages"], 1) if volts is not None}
    values |= {
        "cell_count": cells,
        "temperature_count": probes,
        "cell_voltages": list(known.values()),
        "cell_voltages_by_number": known,
        "production_date": decode_date(values.get("date_word", 0)),
    }
    assert_holds(values, capture["expect"])


def test_a_padded_last_can_frame_is_cut_by_the_count():
    assert can.decode_sweep({0x108: (3300, 0, 0)}, 4, 0)["cell_voltages"] == (None, None, None, 3.3)


def test_a_synthetic_pylon_broadcast():
    frames = {0x351: "3802e803 0cfe c001", 0x355: "2a006300 00000000", 0x356: "b414 85ff f6ff", 0x359: "8201100003504e"}
    values = inverter.decode_broadcast({key: bytes.fromhex(data) for key, data in (frames | {0x35C: "40"}).items()})
    assert values == {
        "charge_voltage_limit": 56.8,
        "charge_current_limit": 100,
        "discharge_current_limit": 50,
        "discharge_voltage_limit": 44.8,
        "soc": 42,
        "soh": 99,
        "voltage": 53,
        "current": -12.3,
        "temperatures": (-1,),
        "protections": ("pack_overvoltage", "discharge_overcurrent", "charge_overcurrent"),
        "alarms": ("undertemperature",),
        "packs_online": 3,
        "charge_allowed": False,
        "discharge_allowed": True,
    }


def test_a_synthetic_victron_broadcast():
    frames = {0x355: "2a0063008110", 0x356: "b414", 0x35A: "aaaa1aaa 04000001", 0x373: "e40cee0c25012801"}
    assert inverter.decode_broadcast({key: bytes.fromhex(data) for key, data in frames.items()}) == {
        "soc": 42.25,
        "soh": 99,
        "voltage": 53,
        "protections": ("short_circuit",),
        "alarms": ("pack_overvoltage", "cell_imbalance"),
        "cell_min": 3.3,
        "cell_max": 3.31,
        "temperature_min": 20,
        "temperature_max": 23,
    }


@pytest.mark.parametrize("block", [up.STATUS, up.IDENTITY, up.VERSION])
@given(payload=st.binary(max_size=255) | st.binary(min_size=68, max_size=180).map(lambda b: b[:66] + b"\0\4" + b[68:]))
def test_any_rack_payload_decodes_or_raises_a_frame_error(block, payload):
    try:
        facts = explain(up.UpFrame(1, block, payload).encode())
    except FrameError:
        return
    assert facts[0]["framing"] == "up"
