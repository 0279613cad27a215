import asyncio
import json

import pytest
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_capture_events

from aiojbd.protocol.dd import Locks
from custom_components.jbd_bms.diagnostics import async_get_config_entry_diagnostics
from tests.component.proxy import ADDRESS
from tests.component.steps import set_up, set_up_bluetooth, switch, value


def issues(hass):
    return [issue.translation_key for issue in ir.async_get(hass).issues.values() if issue.domain == "jbd_bms"]


async def test_every_cell_is_an_entity_with_a_stable_id(hass, serve):
    link, boards = await serve("OH20SA01", cells=20, noise=0)
    entry = await set_up(hass, link)
    cell = hass.states.get("sensor.van_cell_20_voltage")
    assert float(cell.state) == round(boards[0].true_voltages()[19], 3)
    assert (cell.name, cell.attributes["unit_of_measurement"]) == ("Van Cell 20 voltage", "V")
    assert er.async_get(hass).async_get(cell.entity_id).unique_id == f"{entry.entry_id}-cell_voltage_20"
    assert not [state for state in hass.states.async_all(("sensor", "binary_sensor")) if state.state == "unavailable"]

    assert await async_setup_component(hass, "homeassistant", {})
    await hass.services.async_call("homeassistant", "update_entity", {"entity_id": cell.entity_id}, blocking=True)
    assert value(hass, cell.entity_id) == cell.state


async def test_idle_jitter_is_held_back(hass, serve):
    link, _ = await serve(load=0, noise=2)
    await set_up(hass, link)
    await asyncio.sleep(6)  # the energy totals show once they are stored
    changes = async_capture_events(hass, EVENT_STATE_CHANGED)
    await asyncio.sleep(50)
    assert [event.data["entity_id"] for event in changes] == []


async def test_switching_and_a_refused_command(hass, serve, monkeypatch):
    link, [board] = await serve()
    await set_up(hass, link)
    await switch(hass, "switch.van_discharge", "off")
    assert (board.locks, value(hass, "switch.van_discharge")) == ((False, True), "off")
    assert value(hass, "binary_sensor.van_discharge_mos_conducting") == "off"

    monkeypatch.setattr(type(board), "locks", property(lambda _: Locks(False, True), lambda *_: None), raising=False)
    with pytest.raises(HomeAssistantError, match="did not follow"):
        await switch(hass, "switch.van_discharge", "on")
    assert value(hass, "switch.van_discharge") == "off"


async def test_a_command_to_a_silent_board_gives_cause_and_cure(hass, serve):
    link, boards = await serve()
    await set_up(hass, link)
    boards.clear()
    with pytest.raises(HomeAssistantError, match=r"does not answer\. Check"):
        await switch(hass, "switch.van_charge", "off")


async def test_releasing_the_link_for_the_phone_app(hass, proxy):
    await set_up_bluetooth(hass, proxy)
    await switch(hass, "switch.van_bluetooth_connection", "off")
    await asyncio.sleep(200)
    assert (proxy.is_connected, value(hass, "switch.van_bluetooth_connection")) == (False, "off")
    assert (value(hass, "sensor.van_voltage"), value(hass, "sensor.van_link_status")) == ("unavailable", "released")
    proxy.advertise("Renamed")
    await switch(hass, "switch.van_bluetooth_connection", "on")
    await asyncio.sleep(3)
    assert (proxy.is_connected, value(hass, "sensor.van_link_status")) == (True, "ok")


async def test_trips_and_releases_are_events(hass, serve):
    link, [board] = await serve(load=0)
    await set_up(hass, link)
    board.cells[0].charge = board.cells[0].capacity * 1.015
    await asyncio.sleep(10)
    event = hass.states.get("event.van_last_trip_or_release").attributes
    assert (event["event_type"], event["protection"]) == ("tripped", "cell_overvoltage")
    assert value(hass, "binary_sensor.van_protection_cell_over_voltage") == "on"
    board.cells[0].charge *= 0.7
    await asyncio.sleep(10)
    assert hass.states.get("event.van_last_trip_or_release").attributes["event_type"] == "released"


async def test_an_open_sense_wire_is_a_repair_issue_until_mended_or_removed(hass, serve):
    link, [board] = await serve()
    entry = await set_up(hass, link)
    charge = board.cells[1].charge
    for broken in (True, False, True):
        board.cells[1].charge = -50 if broken else charge
        await asyncio.sleep(15)
        assert issues(hass) == ["open_sense_wire"] * broken
    await hass.config_entries.async_remove(entry.entry_id)
    assert issues(hass) == []


async def test_pairing_is_a_repair_issue(hass, proxy):
    proxy.wants_pairing = True
    entry = await set_up_bluetooth(hass, proxy)
    assert (issues(hass), entry.error_reason_translation_key) == (["pairing_needed"], "pairing_needed")
    assert "frames" not in await async_get_config_entry_diagnostics(hass, entry)
    proxy.wants_pairing = False
    await hass.config_entries.async_reload(entry.entry_id)
    assert issues(hass) == []


async def test_diagnostics_have_frames_but_no_secret_or_address(hass, proxy):
    proxy.password = "s3cret"
    entry = await set_up_bluetooth(hass, proxy, password="s3cret")
    report = await async_get_config_entry_diagnostics(hass, entry)
    assert report["frames"][0]["sent"] == "dda50300fffd77"
    assert (report["packs"][0]["state"]["soc"], report["packs"][0]["state"]["rssi"]) == (70, -70)
    text = json.dumps(report, default=str).lower()
    assert not [secret for secret in ("s3cret", ADDRESS.lower(), "ffaa18") if secret in text]
