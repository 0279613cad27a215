"""The config flow and set-up on a real pty and a real TCP socket, and so on the real clock."""

import asyncio
import time
from pathlib import Path

import pytest

from aiojbd import Bus, Pack
from aiojbd.simulator import Simulation, SimulationOptions
from aiojbd.simulator.servers import serve_pty, serve_tcp
from tests.component.steps import choose, set_up, submit, switch, value

pytestmark = pytest.mark.real_clock


@pytest.fixture
def simulation():
    return Simulation(SimulationOptions("SP04S034", speed=0.001), time.monotonic)


@pytest.fixture
async def pty(simulation, tmp_path):
    async with serve_pty(simulation, tmp_path / "tty") as link:
        yield link


@pytest.fixture
async def gateway(simulation, socket_enabled):
    async with serve_tcp(simulation, "127.0.0.1", 0) as link:
        yield link


async def test_serial_port_after_a_mistake(hass, pty):
    form = await choose(hass, "serial")
    for typed, error in (("/nowhere", "no_such_port"), ("can://socketcan/can0", "not_serial"), ("ftp://x", "invalid")):
        form = await submit(hass, form, device=typed)
        assert (form["step_id"], form["errors"]) == ("serial", {"base": error})
    result = await submit(hass, form, device=pty)
    assert (result["title"], result["data"]) == ("JBD SP04S034", {"device": pty, "baud": 9600, "protocol": "plain"})
    assert value(hass, "sensor.jbd_sp04s034_state_of_charge") == "70"


async def test_a_port_is_refused_under_any_of_its_names(hass, pty):
    await set_up(hass, pty)
    result = await submit(hass, await choose(hass, "serial"), device=str(Path(pty).readlink()))
    assert result["reason"] == "already_configured"


async def test_gateway(hass, simulation, gateway):
    simulation.boards[0].model = "A pack maker's code"
    port = int(gateway.rpartition(":")[2])
    result = await submit(hass, await choose(hass, "gateway"), host=" 127.0.0.1", port=port)
    assert (result["title"], result["data"]["device"]) == ("JBD battery", gateway)
    assert value(hass, "sensor.jbd_battery_state_of_charge") == "70"


async def test_a_command_arrives_and_unloading_frees_the_port(hass, simulation, pty):
    before = asyncio.all_tasks()
    entry = await set_up(hass, pty)
    await switch(hass, "switch.van_discharge", "off")
    assert (simulation.boards[0].locks, value(hass, "switch.van_discharge")) == ((False, True), "off")
    assert await hass.config_entries.async_unload(entry.entry_id)
    assert asyncio.all_tasks() <= before
    async with Bus(pty) as bus:
        assert (await Pack(bus, protocol="plain").read())["soc"] == 70
