"""The config flow on a rack's Bluetooth module, on a rack's wrong port, and on an ESPHome serial proxy."""

import asyncio

from aiojbd.simulator import Simulation, SimulationOptions
from tests.component.proxy import ADDRESS
from tests.component.steps import choose, set_up, submit, value
from tests.support.frames_of_others import PARALLEL_POLL


async def test_case_55_a_pack_that_answers_only_0x78_over_bluetooth(hass, proxy):
    options = SimulationOptions.from_url("sim://UP16S010?protocol=up&address=5")
    proxy.simulation = Simulation(options, asyncio.get_running_loop().time)
    proxy.simulation.shapes = proxy.simulation.shapes[:1]  # it knows no DD
    proxy.advertise("Renamed")
    result = await submit(hass, await choose(hass, "ble"), address=ADDRESS)
    assert (result["data"]["protocol"], result["data"]["addresses"]) == ("up", [5])
    assert value(hass, "sensor.jbd_rack_pack_5_current") == "-5.0"


async def test_case_60_a_racks_parallel_port(hass, serve, monkeypatch):
    link, _ = await serve("UP16S010")
    monkeypatch.setattr("aiojbd.simulator.SimulatedPort.receive", lambda port, _: port._deliver(PARALLEL_POLL))
    form = await submit(hass, await choose(hass, "rack"), device=link)
    assert form["errors"] == {"base": "parallel_port"}


async def test_a_serial_proxy_is_tried_again_while_esphome_has_not_loaded(hass):
    entry = await set_up(hass, "esphome-hass://esphome/entry?port_name=Battery")
    assert (entry.state.value, entry.error_reason_translation_key) == ("setup_retry", "unreachable")
