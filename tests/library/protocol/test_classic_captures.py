"""The codec against real boards: the only proof that it is right."""

import pytest

from aiojbd.protocol import dd, readings
from aiojbd.protocol.deframer import Deframer
from aiojbd.protocol.flags import cells_in
from aiojbd.protocol.values import decode_date, decode_text
from tests.support import captures


def shape_of(capture):
    return dd.ADDRESSED if capture["framing"] == "addressed" else dd.PLAIN


def request_of(capture):
    return dd.parse_request(bytes.fromhex(capture["request"]), shape_of(capture))


def is_dd(capture):
    return capture["framing"] != "module"


def is_reading(capture):
    return is_dd(capture) and request_of(capture)[:2] in {(dd.READ, command) for command in (3, 4, 5, 0xAA)}


def values_of(request, reply):
    if request.command == 4:
        cells = readings.decode_cells(reply.payload)
        return {"cell_count": len(cells), "cell_voltages": list(cells)}
    if request.command == 5:
        return {"model": decode_text(reply.payload)}
    if request.command == 0xAA:
        return {"counters": readings.decode_trip_counts(reply.payload)}
    info = readings.decode_basic_info(reply.payload, addressed=reply.address is not None)
    return info._asdict() | {
        "manufacture_date": str(decode_date(info.date_word)),
        "charge_mos": bool(info.fet_bits & readings.CHARGE_MOS),
        "discharge_mos": bool(info.fet_bits & readings.DISCHARGE_MOS),
        "balancing_cells": list(cells_in(info.balancing_bits)),
        "software_version_byte": info.version_byte,
        "temperatures": list(info.temperatures),
        "fet_temperature": info.mos_temperature,
    }


def splits(capture):
    whole = b"".join(captures.chunks(capture))
    yield captures.chunks(capture)
    for size in range(1, len(whole) + 1):
        yield [whole[start : start + size] for start in range(0, len(whole), size)]
        yield [whole[:size], whole[size:]]


@captures.each("classic", is_reading)
def test_a_reading_decodes_to_its_expected_values_however_it_is_split(capture):
    request = request_of(capture)
    for chunks in splits(capture):
        deframer = Deframer(shape_of(capture))
        [frame] = [frame for chunk in chunks for frame in deframer.feed(chunk)]
        reply = dd.parse_reply(frame, shape_of(capture))
        assert reply.answers(request)
        values = values_of(request, reply) | {"address": reply.address}
        assert {key: values[key] for key in capture["expect"]} == capture["expect"]


@captures.each("classic", is_dd)
def test_requests_and_replies_encode_to_the_captured_bytes(capture):
    assert request_of(capture).encode().hex() == capture["request"]
    [frame] = Deframer(shape_of(capture)).feed(b"".join(captures.chunks(capture)))
    reply = dd.parse_reply(frame, shape_of(capture))
    assert reply.encode() == frame
    assert capture["expect"].get("error", "status 0x00") == f"status 0x{reply.status:02x}"


@captures.each("classic", lambda capture: "soc" in capture["expect"])
def test_the_simulators_encoder_writes_what_real_boards_write(capture):
    [frame] = Deframer(shape_of(capture)).feed(b"".join(captures.chunks(capture)))
    payload, addressed = dd.parse_reply(frame, shape_of(capture)).payload, capture["framing"] == "addressed"
    encoded = readings.encode_basic_info(readings.decode_basic_info(payload, addressed=addressed), addressed=addressed)
    assert encoded == payload[: len(encoded)]
    assert len(payload) - len(encoded) in (0, 7), "only the undocumented end of the long tail is left out"


@pytest.mark.parametrize(
    ("locks", "frame"),
    [
        ((False, False), "DD 5A E1 02 00 00 FF 1D 77"),
        ((True, False), "DD 5A E1 02 00 01 FF 1C 77"),
        ((False, True), "DD 5A E1 02 00 02 FF 1B 77"),
        ((True, True), "DD 5A E1 02 00 03 FF 1A 77"),
    ],
)
def test_mos_commands_are_the_vendors_bytes(locks, frame):
    assert dd.Request(dd.WRITE, dd.Command.MOS, dd.encode_mos_locks(*locks)).encode() == bytes.fromhex(frame)
