import asyncio

import pytest

from aiojbd import Bus, Pack

pytestmark = pytest.mark.virtual_time


def test_delays_and_releases_run_to_the_second(jbd_simulator):
    simulator = jbd_simulator("SP20S020A")
    board = simulator.board
    simulator.advance(1000.5)
    board.load = 100
    for seconds, active in ((9.9, False), (0.1, True), (31.9, True), (0.1, False)):
        simulator.advance(seconds)
        assert board.protections == ("discharge_overcurrent",) * active


def test_the_board_reacts_to_a_set_cell(jbd_simulator):
    simulator = jbd_simulator(charger=10)
    board = simulator.board
    board.set_cell_voltage(1, 3.8)
    simulator.advance(2)
    assert (board.protections, board.current, board.soc) == (("cell_overvoltage",), 0, 100)
    board.set_cell_voltage(1, None)
    assert (board.protections, board.current) == ((), 10)


@pytest.mark.parametrize("flow", [{"load": 20}, {"charger": 20}])
@pytest.mark.parametrize("model", ["SP04S034", "UP16S010"])
def test_one_long_advance_ends_where_many_short_ones_do(jbd_simulator, model, flow):
    at_once, stepwise = (jbd_simulator(model, soc=15 if "load" in flow else 85, **flow) for _ in range(2))
    at_once.advance(3600)
    for _ in range(3600):
        stepwise.advance(1)
    assert at_once.board.protections == stepwise.board.protections
    assert at_once.board.soc == pytest.approx(stepwise.board.soc, abs=0.1)


async def test_an_input_holds_from_now_and_not_since_the_last_request(jbd_simulator):
    board = jbd_simulator(speed=1, load=10).board
    await asyncio.sleep(3600)
    board.load = 30
    assert board.soc == pytest.approx(60)
    await asyncio.sleep(1200)
    assert board.soc == pytest.approx(50)


async def test_advancing_neither_sends_a_board_to_sleep_nor_goes_by_its_speed(jbd_simulator):
    simulator = jbd_simulator(speed=10)
    pack = Pack(Bus(simulator.link))
    await pack.read()
    simulator.advance(86400)
    assert (await pack.read())["link_quality"] == 100
    simulator.board.load = 10
    simulator.advance(3600)
    assert simulator.board.soc == pytest.approx(60)


async def test_firmware_timers_run_by_the_clock_and_by_advancing(jbd_simulator):
    simulator = jbd_simulator(firmware="lag:100")
    bus = Bus(simulator.link)
    await bus.open()
    await bus.link.send(bytes.fromhex("dd5ae1020001ff1c77"))
    simulator.advance(60)
    await asyncio.sleep(39)
    assert simulator.board.charge_mos
    simulator.advance(2)
    assert not simulator.board.charge_mos


def test_setting_an_input_ends_the_scenario(jbd_simulator):
    simulator = jbd_simulator(scenario="cold-morning")
    simulator.advance(3600)
    assert simulator.board.temperature == pytest.approx(-6)
    simulator.board.temperature = -8
    simulator.advance(3600)
    assert simulator.board.temperature == -8
