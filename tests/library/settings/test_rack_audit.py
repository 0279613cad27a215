"""What a newer rack asks of its inverter, against its own trips."""

import json
from dataclasses import replace

import pytest

from aiojbd import LinkError
from aiojbd.protocol import up, up_blocks
from aiojbd.protocol.explain import explain
from aiojbd.settings.audit import audit
from tests.support import captures

pytestmark = pytest.mark.virtual_time

SOUND = {"charge_voltage_limit": 57.0, "discharge_voltage_limit": 44.8}


@pytest.fixture
def rack(connect):
    return lambda options="": connect(f"UP16S010?protocol=up{options}", protocol="up")[:2]


def about_the_inverter(board):
    without = audit(replace(board, state={}))
    return [finding for finding in audit(board) if finding not in without]


@captures.each("rack-settings")
async def test_each_frame_of_a_real_pack(capture):
    [facts] = explain(b"".join(captures.chunks(capture)))
    expect = {
        key.removesuffix("_protection").replace("cold", "undertemperature"): value
        for key, value in capture["expect"].items()
    }
    assert json.loads(json.dumps({key: facts[key] for key in expect}, default=str)) == expect


@captures.needs_captures
async def test_the_status_repeats_the_stored_requests():
    [stored] = explain(b"".join(captures.chunks(captures.load("rack-settings")["up-fw13.5-capacity"])))
    [status] = explain(b"".join(captures.chunks(captures.load("up-series")["up-fw13.5-status-charging"])))
    names = [name for name in stored if name.endswith("_limit")]
    assert [stored[name] for name in names] == [status[name] for name in names] == [58.4, 100, 44.8, 100]


@pytest.mark.parametrize(
    ("asked", "settings", "expected"),
    [
        ({}, {}, []),
        ({"charge_voltage_limit": 58.4}, {"cell_overvoltage": 3.6}, [("contradiction", "cell_overvoltage")]),
        ({"charge_voltage_limit": 57.6}, {"cell_overvoltage": 3.6}, [("note", "cell_overvoltage")]),
        ({"charge_voltage_limit": 57.5}, {"cell_overvoltage": 3.6}, []),
        ({}, {"pack_overvoltage": 56.9}, [("contradiction", "pack_overvoltage")]),
        ({"discharge_voltage_limit": 42}, {"pack_undervoltage": 40}, [("contradiction", "cell_undervoltage")]),
        ({"discharge_voltage_limit": 43.2}, {"pack_undervoltage": 40}, [("note", "cell_undervoltage")]),
        ({}, {"pack_undervoltage": 46}, [("contradiction", "pack_undervoltage")]),
        ({}, {"charge_overcurrent": 90}, [("contradiction", "charge_overcurrent")]),
        ({}, {"discharge_overcurrent": 100}, [("note", "discharge_overcurrent")]),
        ({}, {"discharge_overcurrent_2": 90}, [("contradiction", "discharge_overcurrent_2")]),
        ({"charge_voltage_limit": 55.2}, {}, [("contradiction", "full_charge_voltage")]),
        ({"charge_voltage_limit": 56.8}, {}, []),
        (
            {},
            {"cell_overvoltage": 3.5},
            [("contradiction", "cell_overvoltage"), ("contradiction", "full_charge_voltage")],
        ),
        ({"charge_voltage_limit": 0, "discharge_voltage_limit": 0, "charge_current_limit": 0}, {}, []),
        ({}, {"pack_overvoltage": 0, "charge_overcurrent_2": 0, "full_charge_voltage": 0}, []),
    ],
)
async def test_each_request_is_judged_by_the_trip_that_comes_first(rack, asked, settings, expected):
    board = await rack()[0].settings.read()
    board = replace(board, values={**board.values, **settings}, state={**board.state, **SOUND, **asked})
    assert [finding[:2] for finding in about_the_inverter(board)] == expected


async def test_a_masters_currents_are_its_banks(rack):
    board = await rack("&packs=4")[0].settings.read()
    assert board.notes["asks its inverter for"].endswith("44.8 V with 400 A (for all 4 packs)")
    [finding] = about_the_inverter(replace(board, state={**board.state, **SOUND}))
    assert (finding.kind, "whole bank's" in finding.message) == ("note", True)


async def test_a_request_that_has_no_value_does_not_keep_the_others_from_being_judged(rack, monkeypatch):
    decode = up_blocks.decode_status
    odd = {"charge_voltage_limit": 6553.5, "charge_current_limit": 900}
    monkeypatch.setattr(up_blocks, "decode_status", lambda payload: decode(payload)._replace(**odd))
    board = await rack()[0].settings.read()
    assert board.notes["asks its inverter for"].startswith("charging to ? V with 900 A")
    assert [finding[:2] for finding in about_the_inverter(board)] == [("contradiction", "charge_overcurrent")]


async def test_a_pack_that_withholds_its_pack_settings_is_audited_without_them(rack):
    pack, link = rack()
    link.passes = lambda request: up.parse_frame(request).block != up.IDENTITY
    board = await pack.settings.read()
    assert "full_charge_voltage" in board.notes["not given by the board"]
    no_margin, not_judged = about_the_inverter(board)
    assert ("leaves no margin" in no_margin.message, "not judged" in not_judged.message) == (True, True)


async def test_a_pack_that_is_lost_halfway_gives_no_settings(rack):
    pack, link = rack()
    link.passes = lambda request: up.LIMITS not in (up.parse_frame(each).block for each in link.requests[:-1])
    with pytest.raises(LinkError):
        await pack.settings.read()


async def test_only_harmless_blocks_are_read_and_nothing_is_written(rack):
    pack, link = rack()
    await pack.settings.read()
    blocks = (up.STATUS, up.VERSION, up.IDENTITY, up.LIMITS)
    assert set(link.requests) == {up.UpFrame(1, block).encode() for block in blocks}
