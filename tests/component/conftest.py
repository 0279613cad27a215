"""The real library, in Home Assistant's test harness, against simulated boards."""

import asyncio
from unittest.mock import patch

import pytest

import custom_components.jbd_bms  # noqa: F401 - before the plugin puts its own custom_components first
from aiojbd.simulator import Simulation, SimulationOptions
from tests.component.memory_port import SCHEME, memory_ports
from tests.component.proxy import Proxy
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
async def proxy(hass):
    proxy = Proxy(hass)
    yield proxy
    proxy.close()
