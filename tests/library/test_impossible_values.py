"""Values that cannot be are unknown, in any layout. Faults, however bad, are shown."""

import asyncio

import pytest

from aiojbd import Bank, Bus, CommandError, Pack
from aiojbd.dialects.sample import Sample, state_of
from aiojbd.protocol import can, inverter, readings, up_blocks
from aiojbd.protocol.explain import explain
from tests.support import frames
from tests.support.boards import ScriptedBoard, pack_on, polling

pytestmark = pytest.mark.virtual_time

NO_VALUE = 0xFFFF
NO_TEMPERATURE = (NO_VALUE - 2731) / 10
UNKNOWN_LAYOUT = {"current": -1, "remaining": NO_VALUE, "nominal": NO_VALUE}


@pytest.mark.parametrize(
    ("fields", "unknown"),
    [
        (UNKNOWN_LAYOUT, {"current", "remaining_capacity", "nominal_capacity"}),
        (UNKNOWN_LAYOUT | {"fets": 0x83}, {"current", "remaining_capacity", "nominal_capacity"}),
        ({"nominal": NO_VALUE, "current": -1}, {"nominal_capacity", "current"}),
        ({"nominal": NO_VALUE, "current": -2}, {"nominal_capacity"}),
        ({"tail": bytes(3) + frames.words(NO_VALUE, 5000, 0)}, {"full_capacity"}),
        ({"voltage": NO_VALUE}, {"voltage"}),
        ({"voltage": 13200}, {"voltage"}),
        ({"soc": 255}, {"soc"}),
        ({"soc": 130}, {"soc"}),
        ({"cycles": NO_VALUE}, {"cycles"}),
    ],
)
async def test_case_51_an_impossible_value_is_unknown_and_the_rest_stays(fields, unknown):
    state = await (pack := pack_on(ScriptedBoard(**fields))).read()
    assert set(state["impossible_values"]) == unknown
    assert [(key in state, key in pack.entities) for key in unknown] == [(False, True)] * len(unknown)
    assert ("power" not in state) == bool(unknown & {"current", "voltage"})
    assert (state["cell_min"], state["temperature_max"], state["problem"]) == (3.3, 21.5, False)


@pytest.mark.parametrize("celsius", [-273.1, NO_TEMPERATURE])
async def test_an_impossible_probe_is_unknown_and_faulty(celsius):
    state = await pack_on(ScriptedBoard(probes=(-5.0, celsius))).read()
    assert (state["temperatures"], state["faulty_probes"], state["problem"]) == ((-5.0, None), (2,), True)
    assert (state["temperature_min"], state["temperature_max"]) == (-5.0, -5.0)


async def test_an_impossible_cell_is_unknown_and_a_problem():
    state = await pack_on(ScriptedBoard([3300, NO_VALUE, 0, 3300], voltage=990)).read()
    assert (state["cell_voltages"], state["open_cells"]) == ((3.3, None, 0, 3.3), (3,))
    assert (state["cell_min"], state["cell_min_number"], state["cell_max"], state["problem"]) == (0, 3, 3.3, True)


@pytest.mark.parametrize(
    ("millivolts", "fields", "key", "shown"),
    [
        pytest.param([4200, 0, 8400, 4200], {}, "cell_max", 8.4, id="an open sense wire doubles its neighbour"),
        pytest.param([3600] * 4, {"voltage": 0}, "voltage", 0, id="an unwired board"),
        pytest.param([3300] * 4, {"probes": (220.0,)}, "temperature_max", 220, id="fire"),
        pytest.param([3300] * 4, {"probes": (-55.0,)}, "temperature_min", -55, id="frost"),
        pytest.param([3300] * 4, {"current": -32768, "fets": 0x83}, "current", -3276.8, id="short circuit"),
        pytest.param([3300] * 4, {"current": -1}, "current", -0.01, id="a small current"),
        pytest.param([3300] * 4, {"remaining": 28000, "nominal": 500}, "remaining_capacity", 280, id="a wrong setting"),
    ],
)
async def test_no_fault_is_hidden(millivolts, fields, key, shown):
    state = await pack_on(ScriptedBoard(millivolts, **fields)).read()
    assert (state[key], "impossible_values" in state) == (shown, False)


async def test_protections_show_beside_impossible_values():
    await (pack := pack_on(board := ScriptedBoard(**UNKNOWN_LAYOUT, tail=b"\xff" * 3))).read()
    board.fields["protections"] = 0x0401
    state = await pack.read()
    assert (state["last_trip"], "alarms" in state) == ("Short circuit: it tripped.", False)
    assert (state["protections"], state["problem"]) == (("cell_overvoltage", "short_circuit"), True)


def test_no_value_in_the_other_layouts():
    over_can = can.decode_sweep(dict.fromkeys((can.TOTALS, can.CAPACITY, can.FIRST_CELLS), (NO_VALUE,) * 3), 3, 0)
    rack = up_blocks.decode_status(b"\xff" * 66 + frames.words(1, NO_VALUE, 1, NO_VALUE))._asdict()
    for values in (over_can, rack):
        sample = Sample(**{key: value for key, value in values.items() if key in Sample._fields})
        state = state_of(sample)
        shown = [state.get(key) for key in Sample._fields if key in values]
        assert {each for value in shown for each in (value if isinstance(value, tuple) else [value])} <= {None, 0}
    assert inverter.decode_broadcast({0x351: b"\xff" * 8}) == {}
    assert readings.decode_trip_counts(frames.words(2, *[NO_VALUE] * 10)) == {"short_circuit": 2}


async def test_a_current_without_a_value_does_not_excuse_a_welded_mos():
    await (pack := pack_on(board := ScriptedBoard(**UNKNOWN_LAYOUT))).read()
    board.on_mos = lambda value: board.fields.update(protections=frames.LOCK_BIT)
    with pytest.raises(CommandError, match="did not follow"):
        await pack.command("charge", False)


def test_decode_shows_no_such_number_either():
    [facts] = explain(frames.reply(3, frames.basic_payload(**UNKNOWN_LAYOUT)))
    assert (facts["voltage"], facts["current"], facts["nominal_capacity"]) == (13.2, None, None)


async def test_a_capture_is_asked_for_once_and_nothing_is_worked_out_from_the_unknown(caplog):
    odd, good = pack_on(ScriptedBoard(**UNKNOWN_LAYOUT), name="Odd"), Pack(Bus("sim://SP04S034"))
    bank = Bank("House", [odd, good])
    async with polling(odd, good):
        await asyncio.sleep(120)
    [record] = caplog.records
    assert "Odd: " in record.message
    assert "unknown: current, nominal capacity, remaining capacity. Please send a capture" in record.message
    assert (odd.state.get("time_to_empty"), odd.insights.energy.dump()["energy_discharged"]) == (None, 0)
    assert [bank.state.get(key) for key in ("current", "power", "nominal_capacity", "soc")] == [None] * 4
    assert bank.state["packs_online"] == 2


async def test_switches_work_but_the_charge_is_not_set_from_an_unknown_capacity():
    await (pack := pack_on(board := ScriptedBoard(**UNKNOWN_LAYOUT), control="settings")).read()
    with pytest.raises(CommandError, match="does not tell its capacity"):
        await pack.command("set_soc", 50)
    assert board.writes == []
    await pack.command("charge", False)
    assert (board.mos_values, pack.state["charge_enabled"]) == ([1], False)
