"""The real library, in Home Assistant's test harness, against simulated boards."""

import asyncio
from contextlib import AsyncExitStack

import pytest

import custom_components.jbd_bms  # noqa: F401 - before the plugin puts its own custom_components first
from aiojbd.simulator import Simulation, SimulationOptions
from aiojbd.simulator.servers import serve_pty, serve_tcp
from tests.component.proxy import Proxy

_IO_PATIENCE = 0.002


@pytest.fixture(autouse=True)
async def _jumping_clock(monkeypatch):
    """The injected clock: when no thread and no file has work for the loop, it jumps to the next timer."""
    loop = asyncio.get_running_loop()
    real_time, real_select, real_run = loop.time, loop._selector.select, loop.run_in_executor
    skipped, jobs = 0.0, set()

    def select(timeout):
        nonlocal skipped
        if jobs or timeout is None or timeout <= _IO_PATIENCE:
            return real_select(timeout)
        if not (events := real_select(_IO_PATIENCE)):
            skipped += timeout - _IO_PATIENCE
        return events

    def run_in_executor(*arguments):
        jobs.add(job := real_run(*arguments))
        job.add_done_callback(jobs.discard)
        return job

    monkeypatch.setattr(loop, "time", lambda: real_time() + skipped)
    monkeypatch.setattr(loop._selector, "select", select)
    monkeypatch.setattr(loop, "run_in_executor", run_in_executor)
    loop.set_debug(False)  # it would take each jump for a slow callback


@pytest.fixture(autouse=True)
async def _integration(hass, enable_custom_integrations, enable_bluetooth):
    yield
    for entry in hass.config_entries.async_entries("jbd_bms"):
        await hass.config_entries.async_unload(entry.entry_id)


@pytest.fixture
async def serve(tmp_path, socket_enabled):
    """Serve a simulation on a pty, or over TCP. Returns its link and its boards."""
    async with AsyncExitStack() as servers:

        async def start(model="SP04S034", *, tcp=False, name="tty", **options):
            simulation = Simulation(SimulationOptions(model, **options), asyncio.get_running_loop().time)
            server = serve_tcp(simulation, "127.0.0.1", 0) if tcp else serve_pty(simulation, tmp_path / name)
            return await servers.enter_async_context(server), simulation.boards

        yield start


@pytest.fixture
async def proxy(hass):
    proxy = Proxy(hass)
    yield proxy
    proxy.close()
