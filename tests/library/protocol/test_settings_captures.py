"""Settings against real boards."""

import pytest

from aiojbd.protocol import dd, registers, up, up_limits
from aiojbd.protocol.deframer import Deframer
from aiojbd.protocol.settings import SETTINGS, decode_settings, encode_settings
from aiojbd.protocol.values import decode_date
from tests.support import captures

# Which settings each register holds, from the protocol's description.
NAMES = """
10 nominal_capacity, 11 cycle_capacity, 12 full_cell_voltage, 13 empty_cell_voltage, 18 charge_overtemperature,
19 charge_overtemperature_release, 1A charge_undertemperature, 1B charge_undertemperature_release,
1C discharge_overtemperature, 1D discharge_overtemperature_release, 1E discharge_undertemperature,
1F discharge_undertemperature_release, 20 pack_overvoltage, 21 pack_overvoltage_release, 22 pack_undervoltage,
23 pack_undervoltage_release, 24 cell_overvoltage, 25 cell_overvoltage_release, 26 cell_undervoltage,
27 cell_undervoltage_release, 28 charge_overcurrent, 29 discharge_overcurrent, 2A balance_start_voltage,
2B balance_spread, 2C shunt_resistance, 32 cell_voltage_at_80, 33 cell_voltage_at_60, 34 cell_voltage_at_40,
35 cell_voltage_at_20, 36 hardware_cell_overvoltage, 37 hardware_cell_undervoltage,
3A charge_undertemperature_delay charge_overtemperature_delay,
3B discharge_undertemperature_delay discharge_overtemperature_delay, 3C pack_undervoltage_delay pack_overvoltage_delay,
3D cell_undervoltage_delay cell_overvoltage_delay, 3E charge_overcurrent_delay charge_overcurrent_release_time,
3F discharge_overcurrent_delay discharge_overcurrent_release_time
"""
NAMES_IN = {int(row.split()[0], 16): row.split()[1:] for row in NAMES.split(",")}


def payload_of(capture):
    [frame] = Deframer(dd.PLAIN).feed(b"".join(captures.chunks(capture)))
    return dd.parse_reply(frame, dd.PLAIN).payload


@captures.each("classic", lambda capture: "register" in capture["expect"])
def test_a_register_decodes_to_its_expected_value(capture):
    expect, payload = capture["expect"], payload_of(capture)
    register = expect["register"]
    if register >= 0xA0:
        assert registers.decode_counted_text(payload) == expect.get("text", expect.get("model"))
        return
    words = registers.decode_register(register, payload)
    assert int.from_bytes(registers.encode_register(register, words)) == expect["raw"]
    values = decode_settings(words)
    if register in NAMES_IN:
        figures = expect["value"] if isinstance(expect["value"], list) else [expect["value"]]
        # A discharge limit is stored negative and shown positive.
        assert values == dict(zip(NAMES_IN[register], [-figures[0]] if register == 0x29 else figures, strict=True))
        assert encode_settings({name: value for name, value in values.items() if register != 0x2C}, words) == words
    elif "value" in expect:
        assert [*words.values()] == [expect["value"]]
    assert values.get("cell_count") == expect.get("cell_count")
    if "manufacture_date" in expect:
        assert str(decode_date(words[5])) == expect["manufacture_date"]


@captures.needs_captures
def test_the_fast_limits_and_function_bits_of_a_real_sp04s034():
    records, words = captures.load("classic"), {}
    for name in ("ble-reg-2c", "ble-reg-38", "ble-reg-39", "ble2-reg-2d", "ble2-reg-2e"):
        words |= registers.decode_register(int(name[-2:], 16), payload_of(records[f"sp04s034-{name}"]))
    values = decode_settings(words)
    assert (values["short_circuit"], values["short_circuit_delay"]) == (1550, 100)
    assert (values["discharge_overcurrent_2"], values["discharge_overcurrent_2_delay"]) == (830, 320)
    assert (values["short_circuit_release_time"], values["probe_count"], values["balancer"]) == (100, 3, True)
    payload = registers.encode_register(0x2D, encode_settings({"balancer": False}, words))
    assert dd.Request(dd.WRITE, 0x2D, payload).encode().hex() == records["sp04s034-ble2-write-2d-0002"]["request"]


@captures.needs_captures
def test_the_parameters_of_a_real_sp17s005():
    records, words = captures.load("classic"), {}
    assert registers.decode_chip_type(payload_of(records["sp17s005-chip-type"])) == 1
    for capture in (records["sp17s005-fa-read-16"], records["sp17s005-fa-read-26"]):
        first, expected = capture["expect"]["first_parameter"], capture["expect"]["words"]
        assert registers.decode_block(payload_of(capture)) == dict(enumerate(expected, first))
        assert (
            dd.Request(dd.READ, 0xFA, registers.encode_block(first, len(expected))).encode().hex() == capture["request"]
        )
        words |= registers.decode_block(payload_of(capture))
    assert list(decode_settings(words, 1).values()) == [4.25, 4.15, 2.8, 2.9, 68.0, 66.4, 44.8, 46.4, 3.9, 0.015]
    [(parameter, word)] = encode_settings({"cell_overvoltage_delay": 3}, {}).items()
    write = dd.Request(dd.WRITE, 0xFA, registers.encode_block(parameter, 1, (word,)))
    assert write.encode().hex() == records["sp17s005-fa-write-51"]["request"]


@captures.each("up-series", lambda capture: capture["block"] == "0x1800")
def test_the_limits_of_newer_rack_boards(capture):
    values = up_limits.decode_limits(up.parse_frame(b"".join(captures.chunks(capture))).payload)
    expect = {
        key.removesuffix("_protection").replace("cold", "undertemperature"): value
        for key, value in capture["expect"].items()
        if key != "address"
    }
    assert {name: values[name] for name in expect} == expect
    assert (values["cell_overvoltage_delay"], values["discharge_overcurrent_2"]) == (3, 140)


def test_the_password_is_the_vendors_bytes():
    frame = dd.Request(dd.WRITE, 0x06, registers.encode_password("765828")).encode()
    assert frame == bytes.fromhex("DD 5A 06 07 06 07 06 05 08 02 08 FF C9 77")


@pytest.mark.parametrize(
    ("chip_type", "expected"),
    [(1, [125, 400, 187.5]), (2, [250, 50, 700, 156.25]), (6, [150, 6, 800, 187.5]), (9, [])],
)
def test_synthetic_fast_limits_by_chip(chip_type, expected):
    values = decode_settings({28: 2, 40: 0x22, 41: 0x32}, chip_type)
    assert list(values.values()) == [*expected, 0.2]


def test_synthetic_large_units():
    values = decode_settings({29: 0x1000, 0: 6000, 25: 0x10000 - 4000, 28: 5})
    assert (values["nominal_capacity"], values["discharge_overcurrent"], values["shunt_resistance"]) == (600, 400, 0.05)


def test_no_dangerous_register_holds_a_writable_setting():
    written = {registers.REGISTER_OF[setting.parameter] for setting in SETTINGS.values() if setting.is_writable}
    assert not written & {0x2C, 0x2E, 0x2F, 0x36, 0x37, 0x38, 0x39}
    assert {setting.bit for setting in SETTINGS.values() if setting.is_writable} == {None, 2, 3}
