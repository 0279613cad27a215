"""Field cases 31 to 47, as Home Assistant meets them."""

import asyncio
import json
import logging
from pathlib import Path

from homeassistant.components import persistent_notification
from homeassistant.components.homeassistant.exposed_entities import async_expose_entity, async_should_expose
from homeassistant.core import Context
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component

from aiojbd.protocol.dd import Locks
from tests.component.steps import set_up, switch, value

SIMULATED = "sim://OH20SA01?load=0&discharge_switch=closed"
SWITCHES = ["switch.van_charge", "switch.van_discharge"]
SAMPLE = Path(__file__).parents[1] / "fixtures" / "home-assistant-switches-1.json"


def board_of(entry):
    return entry.runtime_data.bus.link.simulation.boards[0]


def keep_board_over_reloads(entry, monkeypatch):
    link = entry.runtime_data.bus.link
    monkeypatch.setattr("custom_components.jbd_bms.lib.aiojbd.bus.create_link", lambda *_, **__: link)
    return board_of(entry)


def notifications(hass):
    return [each["message"] for each in persistent_notification._async_get_or_create_notifications(hass).values()]


async def test_case_33_a_lock_is_remembered_through_a_restart(hass, hass_storage, monkeypatch):
    entry = await set_up(hass, SIMULATED)
    board = keep_board_over_reloads(entry, monkeypatch)
    await switch(hass, "switch.van_charge", "off")
    board.cells[0].charge = -5
    await asyncio.sleep(10)
    await hass.config_entries.async_reload(entry.entry_id)
    assert [value(hass, each) for each in SWITCHES] == ["off", "on"]
    await switch(hass, "switch.van_charge", "on")
    assert board.locks == (False, False)
    await hass.config_entries.async_remove(entry.entry_id)
    assert not [key for key in hass_storage if key.startswith("jbd_bms")]


async def test_case_35_a_lock_that_was_lost_while_we_were_down_is_an_event(hass, hass_storage):
    hass_storage["jbd_bms.van.switches"] = json.loads(SAMPLE.read_text())
    await set_up(hass, SIMULATED, unique_id="van")
    await asyncio.sleep(6)
    event = hass.states.get("event.van_last_lost_lock").attributes
    assert (event["event_type"], event["switch"], value(hass, "switch.van_charge")) == ("lock_lost", "charge", "on")


async def test_a_guess_is_a_notification_and_an_attribute(hass):
    board = board_of(await set_up(hass, SIMULATED))
    board.locks, board.cells[0].charge = Locks(True, False), -5
    board.guard.active["cell_undervoltage"] = {"discharge"}
    await asyncio.sleep(10)
    assert [value(hass, each) for each in SWITCHES] == ["off", "unknown"]
    await switch(hass, "switch.van_charge", "on")
    assert (board.locks, hass.states.get("switch.van_discharge").attributes["doubt"]) == ((False, True), "kept_off")
    assert ["so it is kept off" in text for text in notifications(hass)] == [True]


async def test_case_40_neither_an_area_nor_assist_reaches_the_switches(hass):
    assert await async_setup_component(hass, "homeassistant", {})
    entry = await set_up(hass, SIMULATED, {"control": "settings"})
    [device] = dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id)
    dr.async_get(hass).async_update_device(device.id, area_id=ar.async_get(hass).async_create("Garage").id)
    for domain in ("homeassistant", "switch"):
        await hass.services.async_call(domain, "turn_off", {"area_id": "garage"}, blocking=True)
    assert (board_of(entry).locks, board_of(entry).memory.saves) == ((False, False), 0)
    assert [async_should_expose(hass, "conversation", each) for each in SWITCHES] == [False, False]


async def test_case_40_switches_that_were_exposed_unasked_are_withdrawn_once(hass):
    assert await async_setup_component(hass, "homeassistant", {})
    registry = er.async_get(hass)
    entry = await set_up(hass, SIMULATED)
    await hass.config_entries.async_unload(entry.entry_id)
    registry.async_update_entity("switch.van_charge", entity_category=None, new_entity_id="switch.my_own_name")
    assert async_should_expose(hass, "conversation", "switch.my_own_name")
    await hass.config_entries.async_setup(entry.entry_id)
    assert (value(hass, "switch.my_own_name"), async_should_expose(hass, "conversation", "switch.my_own_name")) == (
        "on",
        False,
    )
    async_expose_entity(hass, "conversation", "switch.my_own_name", True)
    await hass.config_entries.async_reload(entry.entry_id)
    assert async_should_expose(hass, "conversation", "switch.my_own_name")


async def test_case_41_a_bug_shows_as_unavailable_and_polling_goes_on(hass, monkeypatch, caplog):
    entry = await set_up(hass, SIMULATED)
    [coordinator] = entry.runtime_data.coordinators.values()
    for victim, name in ((entry.runtime_data.bus.link, "send"), (coordinator._deadbands, "apply")):
        caplog.clear()
        with monkeypatch.context() as patch:
            patch.setattr(victim, name, None)
            await asyncio.sleep(60)
            assert value(hass, "sensor.van_voltage") == "unavailable"
        await asyncio.sleep(6)
        assert (float(value(hass, "sensor.van_voltage")) > 50, caplog.text.count("Traceback")) == (True, 1)


async def test_case_42_the_log_names_the_user_or_the_automation(hass, hass_admin_user, caplog):
    caplog.set_level(logging.INFO)
    await set_up(hass, SIMULATED)
    action = {"action": "switch.turn_on", "target": {"entity_id": "switch.van_charge"}}
    automation = {"alias": "Dawn", "triggers": {"trigger": "event", "event_type": "dawn"}, "actions": action}
    assert await async_setup_component(hass, "automation", {"automation": automation})
    context = Context(user_id=hass_admin_user.id)
    await hass.services.async_call("switch", "turn_off", action["target"], blocking=True, context=context)
    hass.bus.async_fire("dawn")
    await asyncio.sleep(5)
    assert [line for line in caplog.messages if "is done" in line] == [
        f"Van: command charge off from Home Assistant (user {hass_admin_user.name}) is done",
        "Van: command charge on from Home Assistant (automation.dawn) is done",
    ]


async def test_case_47_a_risky_value_is_a_notification(hass, tmp_path):
    hass.config.config_dir = str(tmp_path)
    entry = await set_up(hass, SIMULATED, {"control": "settings"})
    await asyncio.sleep(10)
    number = {"entity_id": "number.van_cell_over_voltage_limit", "value": 3.8}
    await hass.services.async_call("number", "set_value", number, blocking=True)
    [backup] = (tmp_path / "jbd_bms_backups").iterdir()
    [device] = dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id)
    restore = {"device_id": device.id, "file": backup.name}
    await hass.services.async_call("jbd_bms", "restore_settings", restore, blocking=True)
    assert [text.partition(": LiFePO4 cells are rated up to 3.65 V")[0] for text in notifications(hass)] == [
        "Max cell voltage is 3.800 V",
        "Max cell voltage is 3.750 V",
    ]
