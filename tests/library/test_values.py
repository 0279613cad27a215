"""From synthetic frames to the state that users see."""

import pytest

from aiojbd import Cause, LinkError
from aiojbd.protocol import flags, readings
from aiojbd.protocol.values import decode_date, decode_text
from tests.support.boards import ScriptedBoard, pack_on
from tests.support.frames import LOCK_BIT, words

pytestmark = pytest.mark.virtual_time


async def read(*millivolts, **fields):
    return await pack_on(ScriptedBoard(*millivolts, **fields)).read()


def tail(first=0, alarms=0, full=9800, remaining=5000, balance=0):
    return bytes([first]) + words(alarms, full, remaining, balance & 0xFFFF)


@pytest.mark.parametrize("flag", [{"fets": 0x83, "tail": tail(0, full=6100)}, {"tail": tail(0x88, full=6100)}])
async def test_case_01_large_units(flag):
    state = await read(current=-1234, nominal=6000, **flag)
    assert (state["voltage"], state["current"]) == (13.2, -123.4)
    assert (state["remaining_capacity"], state["nominal_capacity"], state["full_capacity"]) == (500, 600, 610)
    assert "humidity" not in state


async def test_case_02_soc_is_the_boards_own():
    state = await read(remaining=10400, nominal=10000, soc=98)
    assert (state["soc"], state["remaining_capacity"]) == (98, 104)


@pytest.mark.parametrize("broken", [-30.0, 150.0])
async def test_case_03_a_probe_at_the_end_of_its_range_is_flagged(broken):
    state = await read(probes=(21.0, broken, 21.4))
    assert state["temperatures"] == (21.0, broken, 21.4)
    assert (state["temperature_min"], state["temperature_max"]) == (21.0, 21.4)
    assert (state["faulty_probes"], state["problem"]) == ((2,), True)


async def test_real_frost_is_not_a_broken_probe():
    state = await read(probes=(-28.5, -30.0))
    assert (state["temperature_min"], state["faulty_probes"]) == (-30.0, ())


async def test_case_04_an_impossible_probe_count_is_rejected():
    board = ScriptedBoard()
    pack = pack_on(board)
    await pack.read()
    entities = set(pack.entities)
    board.fields["probe_count"] = 9
    with pytest.raises(LinkError, match="9 probes") as caught:
        await pack.read()
    assert caught.value.cause is Cause.BAD_REPLY
    assert set(pack.entities) == entities


async def test_case_05_a_broken_sense_wire_keeps_its_place():
    state = await read([3301, 3302, 3303, 3304, 3305, 0, *range(3307, 3317)])
    assert state["cell_voltages"][4:7] == (3.305, 0, 3.307)
    assert (state["open_cells"], state["problem"], state["cell_max_number"]) == ((6,), True, 16)


async def test_balancing_covers_32_cells_in_two_words():
    state = await read([3300] * 32, balancing=(0x8001, 0x8002))
    assert state["balancing_cells"] == (1, 16, 18, 32)


@pytest.mark.parametrize(
    ("bit", "protection", "alarm"),
    [
        (0, "cell_overvoltage", "cell_overvoltage"),
        (1, "cell_undervoltage", "cell_undervoltage"),
        (2, "pack_overvoltage", "pack_overvoltage"),
        (3, "pack_undervoltage", "pack_undervoltage"),
        (4, "charge_overtemperature", "charge_overtemperature"),
        (5, "charge_undertemperature", "charge_undertemperature"),
        (6, "discharge_overtemperature", "discharge_overtemperature"),
        (7, "discharge_undertemperature", "discharge_undertemperature"),
        (8, "charge_overcurrent", "charge_overcurrent"),
        (9, "discharge_overcurrent", "discharge_overcurrent"),
        (10, "short_circuit", "cell_imbalance"),
        (11, "frontend_error", "low_capacity"),
        (12, None, "disconnection"),
        (13, "charge_mos_fault", "unspecified"),
        (14, "discharge_mos_fault", "heater_fault"),
        (15, "mos_overtemperature", None),
    ],
)
async def test_every_protection_and_alarm_bit(bit, protection, alarm):
    state = await read(protections=1 << bit, tail=tail(alarms=1 << bit))
    assert state["protections"] == ((protection,) if protection else ())
    assert state["alarms"] == ((alarm,) if alarm else ())
    assert state["problem"] is bool(protection)
    assert flags.SOFTWARE_LOCK == LOCK_BIT


@pytest.mark.parametrize(
    ("fets", "heating", "limiter"), [(0x07, False, True), (0x0B, True, False), (0x13, True, False)]
)
async def test_heating_and_limiter(fets, heating, limiter):
    state = await read(fets=fets)
    assert (state["heating"], state["limiter"]) == (heating, limiter)


@pytest.mark.parametrize(
    ("size", "keys"),
    [(0, 0), (1, 1), (2, 1), (3, 2), (5, 3), (8, 3), (9, 4), (16, 4)],
)
async def test_a_tail_field_is_read_only_if_it_fits(size, keys):
    state = await read(tail=(tail(first=45, alarms=1, balance=-60) + bytes(7))[:size])
    expected = {"humidity": 45, "alarms": ("cell_overvoltage",), "full_capacity": 98, "balance_current": -0.06}
    assert {key: state[key] for key in expected if key in state} == dict(list(expected.items())[:keys])


async def test_a_clones_other_data_is_not_taken_for_a_tail():
    state = await read(tail=tail(0x88, alarms=0xFFFF, remaining=1))
    assert state["nominal_capacity"] == 100
    assert "alarms" not in state


async def test_no_probes_gives_no_temperature_rather_than_zero():
    state = await read(probes=())
    assert state["temperatures"] == ()
    assert "temperature_min" not in state


def test_short_trip_counters_have_no_restarts():
    counts = readings.decode_trip_counts(words(*range(11)))
    assert (counts["pack_undervoltage"], "restarts" in counts) == (10, False)


def test_dates_and_text_from_clones():
    assert decode_date(0) is None
    assert decode_text(b" A/{{b}}\x1b\xff \0rest") == "A/{{b}}??"
