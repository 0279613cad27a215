"""Banks that the owner makes of other entries' packs."""

import asyncio
import json
import logging
from pathlib import Path

import pytest
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry, async_capture_events

from custom_components.jbd_bms.diagnostics import async_get_config_entry_diagnostics
from tests.component.proxy import ADDRESS
from tests.component.steps import (
    DOMAIN,
    choose,
    ids,
    make_bank,
    repairs,
    set_up,
    set_up_bluetooth,
    submit,
    switch,
    value,
)

CAPACITY = "sensor.house_nominal_capacity"


@pytest.fixture
async def packs(hass, serve):
    """Each entry and its boards, by name."""
    made = {}
    for name, capacity, soc in (("Port", 280, 60), ("Starboard", 100, 22)):
        link, boards = await serve(capacity=capacity, soc=soc, speed=0)
        made[name] = await set_up(hass, link, title=name, unique_id=name.lower()), boards
    return made


async def test_a_bluetooth_pack_and_a_wired_one_are_shown_and_switched_as_one(hass, proxy, packs):
    await set_up_bluetooth(hass, proxy)
    bank = await make_bank(hass, "Van", "Port")
    assert [value(hass, f"sensor.house_{key}") for key in ("nominal_capacity", "current")] == ["380.0", "-10.0"]
    assert set(hass.states.get("sensor.house_wiring").attributes["members"]) == {ADDRESS, "port"}
    await switch(hass, "switch.house_charge", "off")
    shown = [value(hass, f"switch.{name}_charge") for name in ("house", "van", "port", "starboard")]
    assert shown == ["off", "off", "off", "on"]
    report = await async_get_config_entry_diagnostics(hass, bank)
    assert (report["bank"]["packs_online"], ADDRESS in json.dumps(report)) == (2, False)


async def test_a_pack_that_does_not_follow_is_named(hass, packs):
    await make_bank(hass, "Port", "Starboard")
    dr.async_get(hass).async_update_device(*ids(hass, "Starboard"), name_by_user="Bow")
    packs["Starboard"][1].clear()
    with pytest.raises(HomeAssistantError, match=r"Bow.*does not answer"):
        await switch(hass, "switch.house_discharge", "off")
    assert (value(hass, "switch.port_discharge"), value(hass, "switch.house_discharge")) == ("off", "unknown")
    assert "Bow" in hass.states.get("event.house_last_refusal_or_warning").attributes["summary"]


async def test_a_stored_bank_opens_and_can_be_rewired(hass, packs):
    stored = json.loads((Path(__file__).parents[1] / "fixtures/home-assistant-bank-entry-1.json").read_text())
    (bank := MockConfigEntry(domain=DOMAIN, **stored)).add_to_hass(hass)
    await hass.config_entries.async_setup(bank.entry_id)
    await asyncio.sleep(10)
    assert (value(hass, "sensor.house_state_of_charge"), value(hass, "switch.house_charge")) == ("50.0", "on")

    form = await bank.start_reconfigure_flow(hass)
    typed = {str(field): field.description["suggested_value"] for field in form["data_schema"].schema}
    assert typed == {"name": "House", "packs": ids(hass, "Port", "Starboard"), "wiring": "parallel"}
    await submit(hass, form, **typed | {"wiring": "series"})
    await asyncio.sleep(10)
    assert 25 < float(value(hass, "sensor.house_voltage")) < 27
    assert (value(hass, "sensor.house_remaining_capacity"), hass.states.get("switch.house_charge")) == ("22.0", None)
    assert hass.states.get("sensor.house_pack_voltage_spread") is None

    options = await hass.config_entries.options.async_init(bank.entry_id)
    assert [str(field) for field in options["data_schema"].schema] == ["care", "advice", "deadbands"]


async def test_a_member_that_is_reloaded_or_deleted_does_no_harm(hass, packs, caplog):
    bank, (starboard, _) = await make_bank(hass, "Port", "Starboard"), packs["Starboard"]
    changes = async_capture_events(hass, EVENT_STATE_CHANGED)
    for entry in (starboard, bank):
        await hass.config_entries.async_reload(entry.entry_id)
        await asyncio.sleep(20)
    seen = {change.data["new_state"].state for change in changes if change.data["entity_id"] == CAPACITY}
    assert (seen - {"unavailable", "unknown"}, repairs(hass)) == ({"380.0"}, {})
    await switch(hass, "switch.house_charge", "off")
    assert value(hass, "switch.starboard_charge") == "off"

    await hass.config_entries.async_remove(starboard.entry_id)
    for _ in range(2):
        await asyncio.sleep(60)
        assert (value(hass, CAPACITY), value(hass, "sensor.house_problem_reason")) == ("280.0", "pack_offline")
        assert repairs(hass)["lost_packs"].translation_placeholders == {"name": "House", "packs": "Starboard"}
        await hass.config_entries.async_reload(bank.entry_id)
    await hass.config_entries.async_remove(bank.entry_id)
    assert (repairs(hass), packs["Port"][0].state) == ({}, ConfigEntryState.LOADED)
    assert [record.message for record in caplog.records if record.levelno >= logging.ERROR] == []


async def test_a_disabled_device_is_neither_counted_nor_switched_nor_waited_for(hass, packs):
    bank = await make_bank(hass, "Port", "Starboard")
    dr.async_get(hass).async_update_device(*ids(hass, "Starboard"), disabled_by=dr.DeviceEntryDisabler.USER)
    await hass.config_entries.async_reload(bank.entry_id)
    await asyncio.sleep(7)
    assert value(hass, CAPACITY) == "280.0"
    with pytest.raises(HomeAssistantError, match="Starboard: It is disabled"):
        await switch(hass, "switch.house_discharge", "off")
    assert [boards[0].locks.discharge for _, boards in packs.values()] == [True, False]


async def test_case_72_a_banks_trip_says_which_pack(hass, serve, packs):
    link, boards = await serve("UP16S010", packs=2)
    await set_up(hass, link, protocol="addressed", addresses=[0, 1])
    await asyncio.sleep(10)
    await make_bank(hass, "Van pack 0", "Van pack 1")
    dr.async_get(hass).async_update_device(*ids(hass, "Van pack 1"), name_by_user="Lower shelf")
    boards[1].load = 3000
    await asyncio.sleep(10)
    for bank in ("house", "van_bank"):
        event = hass.states.get(f"event.{bank}_last_trip_or_release").attributes
        assert (event["pack"], event["summary"].startswith("Lower shelf")) == ("Lower shelf", True)
    offered = (await choose(hass, "bank"))["data_schema"].schema["packs"].config["options"]
    assert [each["label"] for each in offered] == ["Port", "Starboard", "Van pack 0", "Lower shelf"]


async def test_what_the_form_refuses(hass, packs):
    await make_bank(hass, "Port", "Starboard")
    form, both = await choose(hass, "bank"), ids(hass, "Starboard", "Port")
    for name, chosen, error in (("A", both[:1] * 2, "too_few_packs"), (" ", both, "no_name"), ("B", both, "same_bank")):
        form = await submit(hass, form, name=name, packs=chosen)
        assert form["errors"] == {"base": error}
    await hass.config_entries.async_remove(packs["Port"][0].entry_id)
    assert (await choose(hass, "bank"))["reason"] == "too_few_packs"
    assert (await submit(hass, await choose(hass, "simulated")))["type"] == "create_entry"


async def test_a_bank_is_written_once_an_interval_but_a_trip_at_once(hass, serve):
    link, boards = await serve("UP16S010", packs=8, scenario="solar-day", speed=60)
    await set_up(hass, link, protocol="addressed", addresses=list(range(8)))
    await asyncio.sleep(30)
    changes = async_capture_events(hass, EVENT_STATE_CHANGED)
    await asyncio.sleep(60)
    assert 6 <= sum(change.data["entity_id"] == "sensor.van_bank_current" for change in changes) <= 13
    boards[3].open_wires.add(2)
    while value(hass, "binary_sensor.van_pack_3_problem") == "off":
        await asyncio.sleep(0.01)
    assert value(hass, "binary_sensor.van_bank_problem") == "on"


async def test_case_69_no_drop_of_a_racks_link_shows_a_part_as_the_whole(hass, serve):
    link, boards = await serve("UP16S010", packs=4, speed=0)
    await set_up(hass, link, protocol="addressed", addresses=[0, 1, 2, 3])
    await asyncio.sleep(70)
    changes, rack = async_capture_events(hass, EVENT_STATE_CHANGED), list(boards)
    for seconds in (4, 5, 6, 7, 8, 12, 50):
        boards.clear()
        await asyncio.sleep(seconds)
        boards += rack
        await asyncio.sleep(60.7)
    seen = {
        each.data["new_state"].state for each in changes if each.data["entity_id"].endswith("bank_nominal_capacity")
    }
    assert seen == {"400.0", "unknown", "unavailable"}


async def test_a_reloaded_bank_does_not_repeat_the_trip_of_a_pack_whose_event_is_disabled(hass, serve, packs):
    link, [board] = await serve()
    await set_up(hass, link)
    bank = await make_bank(hass, "Port", "Van")
    er.async_get(hass).async_update_entity("event.van_last_trip_or_release", disabled_by=er.RegistryEntryDisabler.USER)
    await asyncio.sleep(90)
    board.open_wires.add(1)
    await asyncio.sleep(20)
    announced_at = value(hass, "event.house_last_trip_or_release")
    await hass.config_entries.async_reload(bank.entry_id)
    await asyncio.sleep(20)
    assert value(hass, "event.house_last_trip_or_release") == announced_at != "unknown"
