"""The kit's boards, as a real `Pack` in the same process sees them."""

import asyncio
import threading

import pytest

from aiojbd import Bus, Cause, InvalidInputError, LinkError, Pack
from aiojbd.dialects import DIALECTS
from aiojbd.protocol import inverter
from tests.support.virtual_time import run_virtually

pytestmark = pytest.mark.virtual_time

BOTH = ("charge", "discharge")
OPENS = {
    **dict.fromkeys(("cell_overvoltage", "pack_overvoltage", "charge_overcurrent", "charge_mos_fault"), BOTH[:1]),
    **dict.fromkeys(("charge_overtemperature", "charge_undertemperature"), BOTH[:1]),
    **dict.fromkeys(("cell_undervoltage", "pack_undervoltage", "discharge_overcurrent", "short_circuit"), BOTH[1:]),
    **dict.fromkeys(("discharge_overtemperature", "discharge_undertemperature", "discharge_mos_fault"), BOTH[1:]),
    "low_capacity": BOTH[1:],
}


def pack_of(simulator, **options):
    return Pack(Bus(simulator.link), **options)


async def test_inputs_are_read_back_without_a_thread(jbd_simulator):
    threads = set(threading.enumerate())
    simulator = jbd_simulator()
    board = simulator.board
    board.load, board.charger, board.temperature, board.soc = 12, 2, -3.5, 40
    state = await pack_of(simulator).read()
    assert (state["current"], state["temperatures"], state["soc"]) == (-10, (-3.5,) * 3, 40)
    assert (board.load, board.charger, board.temperature, board.soc, board.current) == (12, 2, -3.5, 40, -10)
    assert set(threading.enumerate()) <= threads


async def test_nothing_changes_or_sleeps_by_itself(jbd_simulator):
    resting, working = jbd_simulator(), jbd_simulator(load=50)
    idle, first = pack_of(resting), await pack_of(working).read()
    await idle.read()
    await asyncio.sleep(3600)
    assert await pack_of(working).read() == first
    idle.bus.traffic.clear()
    await idle.read()
    assert [each.direction for each in idle.bus.traffic][:2] == ["sent", "received"]


@pytest.mark.parametrize("protocol", ["addressed", "up", "can"])
async def test_a_cell_reads_exactly_as_set_until_released(jbd_simulator, protocol):
    simulator = jbd_simulator("UP16S010", protocol=protocol, noise=20, load=80, scenario="broken-sense-wire")
    pack = pack_of(simulator, protocol=protocol)
    simulator.board.set_cell_voltage(2, 3.111)
    simulator.board.set_cell_voltage(16, 3.456)
    for _ in range(3):
        simulator.advance(100)
        state = await pack.read()
        assert (state["cell_voltages"][1], state["cell_voltages"][15]) == (3.111, 3.456)
        assert state["voltage"] == pytest.approx(sum(state["cell_voltages"]), abs=0.3)
    simulator.board.set_cell_voltage(16, None)
    assert (await pack.read())["cell_voltages"][15] == pytest.approx(3.24, abs=0.05)


@pytest.mark.parametrize(
    ("model", "protocol"),
    [("SP04S034", "plain"), ("OH20SA01", "plain"), ("OH20SA01", "can"), ("UP16S010", "addressed"), ("UP16S010", "up")],
)
async def test_every_protection_trips_opens_its_mos_and_stays(jbd_simulator, model, protocol):
    simulator = jbd_simulator(model, protocol=protocol)
    pack = pack_of(simulator, protocol=protocol)

    async def seen():
        state = await pack.read()
        assert (state["charge_mos"], state["discharge_mos"]) == (board.charge_mos, board.discharge_mos)
        assert state["protections"] == board.protections
        return state["protections"], tuple(mos for mos in BOTH if not state[f"{mos}_mos"])

    board = simulator.board
    for name in DIALECTS[protocol].protections:
        board.trip(name)
        assert await seen() == ((name,), OPENS.get(name, BOTH))
        simulator.advance(3600)
        assert await seen() == ((name,), OPENS.get(name, BOTH))
        board.release(name)
        assert await seen() == ((), ())
    assert board.soc == 70


@pytest.mark.parametrize(("dialect", "bits"), [("pylon", inverter.PYLON_BITS), ("victron", inverter.VICTRON_BITS)])
async def test_every_protection_of_a_broadcast_is_seen(jbd_simulator, dialect, bits):
    simulator = jbd_simulator("UP16S010", protocol="can-inverter", inverter=dialect)
    pack = pack_of(simulator)
    for name in bits.names:
        simulator.board.trip(name)
        assert name in (await pack.read())["protections"]
        simulator.board.release(name)


async def test_a_trip_is_counted_once_stops_the_current_and_outlasts_clearing_the_alarms(jbd_simulator):
    simulator = jbd_simulator(load=10)
    pack = pack_of(simulator)
    simulator.board.trip("short_circuit")
    simulator.board.trip("short_circuit")
    state = await pack.read()
    assert (state["trip_counts"]["short_circuit"], state["current"]) == (1, 0)
    await pack.bus.link.send(bytes.fromhex("dd5a0a020400fff077"))
    assert (len(simulator.writes), simulator.board.protections) == (1, ("short_circuit",))


async def test_the_link_is_unplugged_and_comes_back(jbd_simulator):
    simulator = jbd_simulator()
    pack = pack_of(simulator)
    await pack.read()
    simulator.unplug()
    with pytest.raises(LinkError) as caught:
        await pack.read()
    assert caught.value.cause is Cause.NO_SUCH_PORT
    for _ in range(2):
        simulator.plug_in()
        assert (await pack.read())["soc"] == 70
        simulator.unplug()


async def test_a_closed_simulator_is_out_of_reach(jbd_simulator):
    simulator = jbd_simulator()
    pack = pack_of(simulator)
    await pack.command("charge", False)
    simulator.close()
    with pytest.raises(LinkError):
        await pack.read()
    with pytest.raises(InvalidInputError, match="closed or in another process"):
        Bus(simulator.link)
    assert (len(simulator.writes), simulator.board.charge_mos) == (1, False)


@pytest.mark.parametrize("protocol", ["addressed", "up"])
async def test_one_pack_of_a_rack_is_unplugged(jbd_simulator, protocol):
    rack = jbd_simulator("UP16S010", protocol=protocol, packs=3, address=1)
    bus = Bus(rack.link)
    packs = {address: Pack(bus, protocol=protocol, address=address) for address in rack.boards}
    rack.boards[3].load = 7
    rack.boards[2].unplug()
    with pytest.raises(LinkError):
        await packs[2].read()
    assert (await packs[3].read())["current"] == -7
    assert (await packs[1].read()).get("packs_online") == (2 if protocol == "up" else None)
    rack.boards[2].plug_in()
    assert (await packs[2].read())["current"] == 0


async def test_a_broadcast_counts_only_the_packs_that_are_plugged_in(jbd_simulator):
    rack = jbd_simulator("UP16S010", protocol="can-inverter", packs=2)
    pack = pack_of(rack)
    rack.boards[1].unplug()
    assert (await pack.read())["packs_online"] == 1
    rack.board.unplug()
    with pytest.raises(LinkError):
        await pack.read()


def test_a_board_outlives_event_loops_and_programs(jbd_simulator, tmp_path):
    async def program():
        async with Bus(simulator.link) as bus:
            pack = Pack(bus, state_dir=tmp_path / "state")
            state = await pack.read()
            await pack.command("charge", False)
            return state["charge_enabled"], state["charge_doubt"]

    simulator = jbd_simulator(load=5)
    assert [asyncio.run(program()) for _ in range(2)] == [(True, None), (False, None)]


def test_a_running_battery_follows_the_loop_that_reads_it(jbd_simulator):
    async def an_hour():
        await pack_of(simulator).read()
        before = simulator.board.soc
        await asyncio.sleep(3600)
        return before, before - simulator.board.soc

    simulator = jbd_simulator(speed=1, load=10)
    assert run_virtually(an_hour()) == (pytest.approx(70, abs=0.5), pytest.approx(10))
