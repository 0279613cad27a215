import pytest

from tests.support.boards import ScriptedBoard, pack_on

pytestmark = pytest.mark.virtual_time


async def test_entities_follow_what_the_board_gives():
    pack = pack_on(ScriptedBoard([3310, 3290, 3300], probes=(20.0,), protections=0x0100, fets=2, balancing=(1, 0)))
    state = await pack.read()
    values = {key: entity.value({**state, **pack.link_state}) for key, entity in pack.entities.items()}
    expected = {
        "cell_voltage_3": 3.3,
        "temperature_1": 20.0,
        "cell_min_number": 2,
        "cell_delta": 0.02,
        "protection_charge_overcurrent": True,
        "protection_short_circuit": False,
        "problem": True,
        "balancing": True,
        "balancing_cell_1": True,
        "balancing_cell_2": False,
        "charge": True,
        "charge_mos": False,
    }
    assert {key: values[key] for key in expected} == expected
    assert not {"cell_voltage_4", "temperature_2", "alarm", "full_capacity", "soh", "trips_restarts"} & set(values)
    unknown = {entity.family for key, entity in pack.entities.items() if values[key] is None}
    assert unknown == {
        "time_to_full",
        "time_to_empty",
        "cell_health_summary",
        "weakest_cell",
        "cell_resistance",
        "cell_imbalance",
    }


async def test_names_are_unique_and_rare_entities_are_off():
    pack = pack_on("sim://OH20SA01")
    await pack.read()
    entities = pack.entities
    assert len({entity.name for entity in entities.values()}) == len(entities)
    cell = entities["cell_voltage_10"]
    assert (cell.unit, cell.device_class, cell.state_class, cell.precision) == ("V", "voltage", "measurement", 3)
    assert [entities[key].enabled for key in ("trips_short_circuit", "balancing_cell_1", "soc")] == [False, False, True]
