"""Field cases 66, 70, 72 and 74: what the owner reads."""

import asyncio
import json
import logging
from pathlib import Path

from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.translation import async_get_translations

from tests.component.steps import DOMAIN, device_named, repairs, set_up, value

STORED = json.loads((Path(__file__).parents[1] / "fixtures/home-assistant-storage-1.json").read_text())


async def test_case_66_only_the_link_speaks_of_the_phone_app(hass):
    texts = await async_get_translations(hass, "en", "entity", [DOMAIN])
    released = {key.split(".")[4]: text for key, text in texts.items() if key.endswith(".released")}
    assert released == {"protection_event": "Released", "link_status": "The link is released for the phone app"}


async def test_case_72_repairs_and_backups_use_the_owners_name(hass, serve, hass_storage, tmp_path, caplog):
    hass.config.config_dir = str(tmp_path)
    hass_storage.update(STORED)
    link, boards = await serve()
    entry = await set_up(hass, link, {"control": "settings"}, unique_id="van")
    problem = hass.states.get("binary_sensor.van_problem")
    assert (problem.state, problem.attributes["reasons"]) == ("on", ("weak_cell",))
    assert repairs(hass)["weak_cell"].translation_placeholders == {"name": "Van", "cells": "3"}

    hass.config_entries.async_update_entry(entry, title="Camper")
    assert repairs(hass)["weak_cell"].translation_placeholders["name"] == "Camper"
    device = device_named(hass, "Camper")
    dr.async_get(hass).async_update_device(device.id, name_by_user="Under the bed")
    assert repairs(hass)["weak_cell"].translation_placeholders["name"] == "Under the bed"
    await hass.services.async_call(DOMAIN, "backup_settings", {"device_id": device.id}, blocking=True)
    for entity_id, number in (("number.van_cell_over_voltage_limit", 3.65), ("number.van_accept_cell_as_normal", 3)):
        await hass.services.async_call("number", "set_value", {"entity_id": entity_id, "value": number}, blocking=True)
    assert [file.name.lower()[:5] for file in tmp_path.glob("jbd_bms_backups/*.txt")] == ["under"] * 2
    assert ("weak_cell" in repairs(hass), value(hass, "sensor.van_problem_reason")) == (False, "none")

    boards.clear()
    await asyncio.sleep(60)
    await hass.config_entries.async_reload(entry.entry_id)
    outages = [record.levelno for record in caplog.records if "Under the bed is unavailable" in record.message]
    assert (outages, device_named(hass, "Camper").name_by_user) == ([logging.INFO] * 2, "Under the bed")


async def test_case_74_time_left_is_in_hours(hass, serve):
    await set_up(hass, (await serve())[0])
    left = hass.states.get("sensor.van_time_to_empty")
    assert (round(float(left.state)), left.attributes["unit_of_measurement"]) == (14, "h")


async def test_case_70_what_changes_with_the_load_stays_out_of_the_activity_log(hass, serve):
    link, _ = await serve("UP16S010", packs=3, scenario="solar-day", speed=30, noise=3)
    await set_up(hass, link, protocol="addressed", addresses=[0, 1, 2])
    await asyncio.sleep(30)
    since = {state.entity_id: state.state for state in hass.states.async_all("sensor")}
    changed = set()
    for _ in range(20):
        await asyncio.sleep(5)
        changed |= {state for state in hass.states.async_all("sensor") if state.state != since[state.entity_id]}
    assert len(changed) > 100
    assert {state.entity_id for state in changed if "state_class" not in state.attributes} == set()
