"""The real library, in Home Assistant's test harness, against simulated boards."""

import asyncio
import shutil
from pathlib import Path
from unittest.mock import patch

import pytest
from homeassistant.setup import async_setup_component

import custom_components.jbd_bms  # noqa: F401 - before the plugin puts its own custom_components first
from aiojbd.simulator import Simulation, SimulationOptions
from tests.component.memory_port import SCHEME, memory_ports
from tests.component.proxy import Proxy
from tests.component.steps import value
from tests.support.virtual_time import make_clock_jump


@pytest.fixture(autouse=True)
async def _clock(request, configure_event_loop, enable_event_loop_debug):
    """After the harness has set the loop up, which replaces its clock."""
    loop = asyncio.get_running_loop()
    loop.set_debug(False)  # it would take each jump, or a busy machine, for a slow callback
    if not request.node.get_closest_marker("real_clock"):
        make_clock_jump(loop)


@pytest.fixture
def _no_usb_watcher():
    """It would watch this machine's /dev."""
    with patch("homeassistant.components.usb.AIOUSBWatcher"):
        yield


@pytest.fixture(autouse=True)
async def _integration(_clock, _no_usb_watcher, hass, enable_custom_integrations, enable_bluetooth):
    yield
    for entry in hass.config_entries.async_entries("jbd_bms"):
        await hass.config_entries.async_unload(entry.entry_id)


@pytest.fixture
def serve():
    """Put a simulation behind a serial port in memory. Returns its link and its boards."""
    with memory_ports() as ports:

        async def start(model="SP04S034", **options):
            link = f"{SCHEME}/{len(ports)}"
            ports[link] = Simulation(SimulationOptions(model, **options), asyncio.get_running_loop().time)
            return link, ports[link].boards

        yield start


@pytest.fixture
async def use_blueprint(hass, tmp_path):
    shutil.copytree(Path(__file__).parents[2] / "blueprints", tmp_path / "blueprints")
    hass.config.config_dir = str(tmp_path)

    async def use(name, **inputs):
        config = {"alias": "test", "use_blueprint": {"path": f"jbd_bms/{name}.yaml", "input": inputs}}
        assert await async_setup_component(hass, "automation", {"automation": config})
        assert value(hass, "automation.test") == "on"

    yield use
    await hass.services.async_call("automation", "turn_off", {"entity_id": "all"}, blocking=True)


@pytest.fixture
async def proxy(hass):
    proxy = Proxy(hass)
    yield proxy
    proxy.close()
