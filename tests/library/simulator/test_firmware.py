"""The simulator as other programs meet it."""

import asyncio

import pytest

from aiojbd import Bus, InvalidInputError
from aiojbd.simulator.faults import USUAL_RATES
from aiojbd.simulator.scenarios import SCENARIOS
from tests.support import captures
from tests.support.bench import Bench
from tests.support.boards import history, pack_on, polling
from tests.support.processes import jbd_bms

DONE, UNKNOWN, NOT_NOW, WRONG_PASSWORD = (0, ""), (0x80, ""), (0x81, ""), (0x83, "")


def test_the_whole_register_map_is_answered_in_factory_mode_only():
    bench = Bench("SP04S034")
    registers = [*range(0x10, 0x48), 0xA0, 0xA1, 0xA2]
    assert {bench.send(f"A5 {register:02X}") for register in registers} == {NOT_NOW}
    assert bench.send("5A 24 0E42") == NOT_NOW
    assert bench.send("5A 00 5678") == bench.send("5A 00 5678") == DONE
    assert {bench.send(f"A5 {register:02X}")[0] for register in [3, 4, 5, 0xAA, *registers]} == {0}
    assert [bench.send(f"A5 {register}")[1] for register in ("24", "29", "3F", "38", "A0")] == [
        *("0ea6", "aa10", "141e", "9f68"),
        b"\x05DGJBD".hex(),
    ]
    assert bench.send("A5 48") == UNKNOWN
    assert bench.send("5A 01 0000") == bench.send("5A 01 0000") == DONE
    assert bench.send("A5 00") is bench.send("A5 FA 0014 01") is None


@captures.each("classic", lambda capture: capture["id"].startswith("sp04s034-ble") and "-reg-" in capture["id"])
def test_a_register_has_the_length_of_a_real_boards(capture):
    bench, real = Bench("SP04S034"), b"".join(captures.chunks(capture))
    bench.board.memory.enter(b"\x56\x78")
    status, payload = bench.send(f"A5 {real[1]:02X}")
    assert status == 0
    assert len(payload) // 2 == real[3] or real[1] == 0xA1


def test_parameters():
    bench = Bench("OH20SA01", held=3.3)
    assert bench.send("A5 00") == (0, "0001")
    assert bench.send("A5 FA 0014 02") == (0, "001402" + "0ea6" + "0dde")
    assert bench.send("A5 FA 0000 60") == bench.send("A5 FA 00B7 02") == UNKNOWN
    assert bench.send("5A FA 0033 01 0005") == NOT_NOW
    bench.save("5A FA 0033 01 0005")
    assert bench.run(4.9, cell=3.8) == set()
    assert bench.run(0.2) == {"cell_overvoltage"}


def test_a_threshold_counts_once_saved_and_saving_has_side_effects():
    bench = Bench("SP04S034", held=3.3, soc=90)
    assert [bench.send(text) for text in ("5A 00 5678", "5A 24 0E10", "5A 01 0000")] == [DONE] * 3
    assert bench.run(5, cell=3.62) == set()
    bench.save("5A 24 0E10")
    assert bench.run(5) == {"cell_overvoltage"}
    bench.run(1, cell=3.3)
    assert int(bench.send("A5 AA")[1], 16)
    bench.save()
    assert (int(bench.send("A5 AA")[1], 16), round(bench.board.soc)) == (0, 60)


def test_the_board_password():
    bench = Bench("SP04S034", board_password="765828")
    assert bench.send("5A 00 5678") == NOT_NOW
    assert bench.send("5A 06 06 000000000000") == WRONG_PASSWORD
    assert bench.send("5A 06 06 070605080208") == bench.send("5A 00 5678") == bench.send("5A 01 0000") == DONE
    assert bench.send("5A 00 5678") == NOT_NOW
    assert bench.send("5A 07 0C 070605080208 010101010101") == DONE
    assert bench.send("5A 06 06 070605080208") == WRONG_PASSWORD
    assert bench.send("5A 09 06 4A3142324434") == bench.send("5A 01 0000") == bench.send("5A 00 5678") == DONE


def test_a_locked_mos_conducts_in_reverse():
    bench = Bench("SP04S034", load=5)
    assert bench.send("5A FB 0001") == DONE
    assert (bench.board.current, bench.board.discharge_mos) == (0, False)
    bench.run(1, charger=8)
    assert (bench.board.current, bench.board.discharge_mos) == (3, True)


def test_functions():
    bench = Bench("SP04S034", held=3.3)
    assert bench.run(1, load=3000) == {"short_circuit"}
    bench.run(0, load=1)
    assert (bench.send("5A 0A 0400"), bench.board.protections) == (DONE, set())
    assert bench.send("5A 0A 0200") == bench.send("5A 0E 8118") == DONE
    assert bench.board.guard.counts == {"restarts": 1}
    assert bench.send("5A 0A 1881") == bench.send("5A E3 4321") == UNKNOWN
    bench.run(0, load=0)
    assert [bench.send(text) for text in ("5A 0A 0500", "A5 05")] == [DONE, None]


def test_cycles_are_counted_and_the_capacity_is_learned():
    bench = Bench("SP04S034", soc=95)
    for cell in bench.board.cells:
        cell.capacity, cell.charge = 90, 85
    bench.board.charger_voltage = 16
    for inputs in ({"charger": 50}, {"charger": 0, "load": 50}, {"charger": 50, "load": 0}):
        assert bench.board.gauge.full == 100
        assert bench.run(7200, **inputs)
    assert bench.board.gauge.cycles == 1
    assert bench.board.gauge.full == pytest.approx(91, abs=0.5), "the trips lie a little beyond empty and full"


def test_the_heater_warms_a_cold_pack_until_it_takes_the_charge():
    bench = Bench("OH20SA01", heater=True, charger=10)
    bench.run(10, temperatures=[-12] * 3)
    assert (bench.board.heater.is_on, bench.board.current) == (True, 0)
    bench.run(600)
    assert (bench.board.heater.is_on, bench.board.current) == (False, 10)
    assert bench.send("5A FC 01 00 00 0A 0F") == DONE
    bench.run(3600)
    assert min(bench.board.temperatures) == pytest.approx(15, abs=0.1)
    assert Bench("SP20S020A").send("5A FC 01 00 00 0A 0F") == UNKNOWN


def test_the_discharge_switch_cuts_the_load_and_wakes_the_board():
    bench = Bench("SP04S034", discharge_switch="open", load=5)
    bench.run(100)
    assert bench.board.current == 0
    bench.board.flip_switch(closed=True)
    assert (bench.board.current, bench.board.hear_request()) == (-5, True)


@pytest.mark.virtual_time
@pytest.mark.parametrize(
    ("scenario", "shows"),
    [
        ("solar-day", lambda states: min(s["current"] for s in states) < -10 < 5 < max(s["current"] for s in states)),
        ("weak-cell", lambda states: any(s["cell_min_number"] == 3 and s["cell_delta"] > 0.04 for s in states)),
        (
            "cold-morning",
            lambda states: states[5]["protections"] == ("charge_undertemperature",) != states[-1]["protections"],
        ),
        ("overload", lambda states: states[-1]["trip_counts"]["discharge_overcurrent"] > 20),
        ("broken-sense-wire", lambda states: states[-1]["open_cells"] == (2,) and states[-1]["voltage"] > 13),
    ],
)
async def test_scenarios(scenario, shows):
    pack = pack_on(f"sim://SP04S034?scenario={scenario}&speed=10")
    states = history(pack)
    async with polling(pack, interval=1):
        await asyncio.sleep(600)
    assert shows(states)


@pytest.mark.virtual_time
@pytest.mark.parametrize("fault", USUAL_RATES)
async def test_each_fault_strikes_the_same_way_for_a_seed_and_is_survived(fault):
    async def run():
        pack = pack_on(f"sim://SP04S034?faults={fault}:0.1&seed=4&noise=0&load=0")
        states = history(pack)
        async with polling(pack):
            await asyncio.sleep(301)
        assert len([state for state in states if state]) > 120
        return pack.bus.link.simulation.faults.struck

    struck = await run()
    assert struck[fault] > 10
    assert struck == await run()


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("SP04S034?rating=70", "rated for 60, 80, 100"),
        ("UP16S010?heater=on", "has no heater"),
        ("SP04S034?scenario=flood", "solar-day or weak-cell"),
        ("SP04S034?faults=rats", "Choose from loss"),
        ("SP04S034?faults=loss:5", "from 0 to 1"),
        ("SP04S034?board_password=abc", "six digits"),
    ],
)
def test_impossible_equipment_is_refused(url, message):
    with pytest.raises(InvalidInputError, match=message):
        Bus(f"sim://{url}")


def test_the_help_lists_scenarios_and_faults():
    text = "".join(jbd_bms("simulate", "--help").stdout.split())
    assert [name for name in (*SCENARIOS, *USUAL_RATES) if name not in text] == []
