"""What Victron's driver shows for a state."""

import pytest

from aiojbd.catalogue import every_entity
from aiojbd.dialects.sample import Sample, state_of
from aiojbd.insights.problems import problems_of
from jbd_bridge.outputs.victron import message_for, what_is_missing
from tests.support.victron_driver import group_of, shown_after

USUAL = {"voltage": 13.26, "current": -5.0, "soc": 70, "protections": (), "temperatures": (21.0, 23.0)}
ADVICE = {"advised_charge_voltage": 13.8, "advised_charge_current": 0.0, "advised_discharge_current": 60.0}


def reading(**fields):
    state = state_of(Sample(**USUAL | fields))
    return state | problems_of(state)


def shown(*states):
    cells = min(24, max(len(state.get("cell_voltages", ())) for state in states))
    has_limits = any(ADVICE.keys() <= state.keys() for state in states)
    return shown_after(*(message_for(state, [state], cells, has_limits=has_limits) for state in states))


def raised(state):
    return {name: level for name, level in group_of(shown(state), "Alarms").items() if level}


def test_a_pack_s_readings():
    state = reading(
        cell_voltages=(3.315, 3.31, 3.32, 3.315),
        balancing_cells=(3,),
        remaining_capacity=70.0,
        nominal_capacity=100.0,
        charge_mos=False,
        discharge_mos=True,
    )
    values = shown(state | {"time_to_empty": 840})
    assert group_of(values, "Dc") == {"Power": -66.3, "Voltage": 13.26, "Current": -5.0, "Temperature": 23.0}
    assert {"Soc": 70, "InstalledCapacity": 100, "ConsumedAmphours": 30, "TimeToGo": 50400}.items() <= values.items()
    assert list(group_of(values, "Voltages").values()) == [3.315, 3.31, 3.32, 3.315]
    assert (list(group_of(values, "Balances").values()), values["Balancing"]) == ([0, 0, 1, 0], 1)
    assert (values["System.MinVoltageCellId"], values["System.MaxCellVoltage"]) == ("C2", 3.32)
    assert (values["System.NrOfModulesBlockingCharge"], values["System.NrOfModulesBlockingDischarge"]) == (1, 0)
    assert (group_of(values, "Info"), group_of(values, "Io")) == ({}, {})


def test_nothing_of_an_earlier_message_stays():
    rich = reading(cell_voltages=(3.3,) * 16, balancing_cells=(9,), protections=("short_circuit",), cycles=3, soh=99)
    bare = reading(temperatures=None, protections=None)
    assert shown(rich | ADVICE | {"charge_stage": "bulk", "time_to_empty": 5}, bare) == shown(bare)


def test_cells_beyond_the_24th_count_for_the_extremes():
    values = shown(reading(cell_voltages=(3.3,) * 29 + (3.6,), balancing_cells=(30,)))
    assert (len(group_of(values, "Balances")), values["Balancing"], values["Voltages.Sum"]) == (24, 1, 99.3)
    assert (values["System.MaxVoltageCellId"], values["System.MaxCellVoltage"]) == ("C30", 3.6)


def test_an_open_wire_and_a_faulty_probe_are_warnings_and_not_measurements():
    open_wire, bad_probe = reading(cell_voltages=(3.3, 0.0, 3.3)), reading(temperatures=(-30.0, 4.0, 12.0))
    assert group_of(shown(open_wire), "Voltages") == {"Cell1": 3.3, "Cell3": 3.3}
    assert not {"System.MinCellVoltage", "System.MinVoltageCellId"} & shown(open_wire).keys()
    assert (shown(bad_probe)["Dc.Temperature"], shown(bad_probe)["System.MinCellTemperature"]) == (4, 4)
    assert raised(open_wire) == raised(bad_probe) == {"InternalFailure": 1}


def test_every_protection_is_an_alarm_and_outranks_a_warning():
    names = [row.key.removeprefix("protection_") for row in every_entity() if row.field == "protections"]
    assert len(names) > 20
    for name in names:
        assert list(raised(reading(protections=(name,), alarms=(name,))).values()) == [2]
    both = reading(protections=("charge_undertemperature",), alarms=("cell_overvoltage",))
    assert raised(both) == {"LowChargeTemperature": 2, "HighCellVoltage": 1}


def test_a_hold_stops_the_chargers_and_is_no_alarm():
    state = reading(charge_mos=False) | ADVICE | {"charge_hold": "cold", "charge_stage": "bulk"}
    assert list(group_of(shown(state), "Info").values()) == [13.8, 0, 60, "Bulk"]
    assert (group_of(shown(state), "Io"), raised(state)) == ({"AllowToCharge": 0, "AllowToDischarge": 1}, {})


@pytest.mark.parametrize("key", ["voltage", "power", "soc", *ADVICE])
def test_there_is_no_message_while_something_needed_is_unknown(key):
    assert what_is_missing(reading() | ADVICE) is None
    assert "unknown" in what_is_missing(reading() | ADVICE | {key: None})
