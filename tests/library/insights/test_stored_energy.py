"""Kilowatt-hours, the charging flag and the reasons of a problem."""

import pytest

from aiojbd.dialects.sample import Sample, state_of
from aiojbd.insights import PackInsights
from aiojbd.insights.problems import problems_of
from tests.support.boards import pack_on


def seen(insights, cells=(3.3,) * 4, **fields):
    usual = {"current": 0.0, "soc": 50, "remaining_capacity": 50.0, "nominal_capacity": 100.0, "voltage": 13.2}
    return insights.observe(state_of(Sample(cell_voltages=cells, **usual | fields)), 0)


@pytest.mark.parametrize(
    ("cells", "fields", "energies"),
    [
        ((3.3,) * 4, {}, (0.64, 1.28)),
        ((3.05,) * 4, {"current": -90.0}, (0.64, 1.28)),
        ((3.65,) * 16, {"soc": 70, "current": 20.0}, (2.56, 5.12)),  # full, and the gauge has drifted
        ((3.3, 0.0, 3.3, 3.3), {}, (0.64, 1.28)),
        ((2.6,) * 4, {"soc": 0, "remaining_capacity": 0.0}, (0, 1.28)),
        ((3.3,) * 4, {"full_capacity": 90.0, "remaining_capacity": None}, (0.58, 1.15)),
        ((3.7,) * 13, {}, (2.41, 4.81)),
        ((2.3,) * 6, {}, (0.69, 1.38)),
        ((2.1,) * 6, {"soc": 10, "remaining_capacity": 10.0}, (0.14, 1.38)),
        (None, {"voltage": 49.6, "cell_min": 3.29, "cell_max": 3.32}, (2.4, 4.8)),
        (None, {}, (None, None)),
        ((3.3,) * 4, {"nominal_capacity": None}, (None, None)),
    ],
)
def test_energy_counts_at_the_nominal_voltage_of_the_cells(cells, fields, energies):
    found = seen(PackInsights(), cells, **fields)
    assert (found.get("stored_energy"), found.get("energy_capacity")) == pytest.approx(energies, abs=0.011)


def test_li_ion_stays_li_ion_as_it_sags():
    insights = PackInsights()
    readings = ((4.0, 90), (3.35, 35), (3.1, 3))
    assert {seen(insights, (volts,) * 10, soc=soc)["energy_capacity"] for volts, soc in readings} == {3.7}


def test_lifepo4_stays_lifepo4_with_a_drifted_gauge():
    insights, readings = PackInsights(), ((3.3, 50), (3.6, 70), (2.6, 35))
    assert {seen(insights, (volts,) * 10, soc=soc)["energy_capacity"] for volts, soc in readings} == {3.2}


def test_charging_does_not_flicker_as_the_current_tails_off():
    insights, currents = PackInsights(), (0.15, 5.0, 0.19, 0.21, 0.12, 0.09, 0.15, -5.0)
    flags = [seen(insights, current=amperes)["charging"] for amperes in currents]
    assert flags == [False, True, True, True, True, False, False, False]


@pytest.mark.parametrize(
    ("state", "reasons"),
    [
        ({"weak_cells": (), "accepted_cells": (3,), "protections": ()}, ()),
        ({"weak_cells": (3,)}, ("weak_cell",)),
        ({"faulty_probes": (1,), "protections": ("short_circuit",)}, ("short_circuit", "faulty_probe")),
        ({"impossible_values": ("cell_voltages",), "stuck_mos": ("charge",)}, ("stuck_mos", "impossible_cell")),
    ],
)
def test_case_72_a_problem_has_its_reasons(state, reasons):
    expected = {"problem": bool(reasons), "problem_reason": (*reasons, "none")[0], "problem_reasons": reasons}
    assert problems_of(state) == expected


@pytest.mark.virtual_time
async def test_every_reason_is_an_option_of_its_entity():
    pack = pack_on("sim://SP04S034?scenario=broken-sense-wire")
    state = await pack.read()
    assert "open_sense_wire" in state["problem_reasons"]
    assert set(state["problem_reasons"]) < set(pack.entities["problem_reason"].options)


@pytest.mark.virtual_time
async def test_stored_energy_follows_a_command_at_once():
    pack = pack_on("sim://SP04S034", control="settings")
    await pack.command("read_settings", True)
    await pack.read()
    await pack.command("set_soc", 25)
    assert pack.state["stored_energy"] == 0.32
