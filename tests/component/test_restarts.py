"""Field cases 67, 68 and 71: what a restart of Home Assistant keeps."""

import asyncio
import json
from contextlib import asynccontextmanager
from pathlib import Path

import pytest
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_STARTED, EVENT_STATE_CHANGED
from homeassistant.core import CoreState
from pytest_homeassistant_custom_component.common import async_capture_events

from tests.component.steps import flows, press, set_up, set_up_bluetooth, switch, value

LIMIT, READ_AT = "number.van_cell_over_voltage_limit", "sensor.van_settings_last_read"


@asynccontextmanager
async def down(hass, entry):
    await hass.config_entries.async_unload(entry.entry_id)
    yield
    await hass.config_entries.async_setup(entry.entry_id)
    await hass.async_block_till_done()


@pytest.fixture
def announced(hass):
    changes = async_capture_events(hass, EVENT_STATE_CHANGED)

    def events():
        return [
            (new.attributes["event_type"], new.attributes["protection"])
            for change in changes
            if change.data["entity_id"] == "event.van_last_trip_or_release"
            and (old := change.data["old_state"])
            and "unavailable" not in (old.state, (new := change.data["new_state"]).state)
        ]

    return events


async def test_case_67_a_trip_is_announced_once_and_only_when_automations_listen(hass, serve, announced):
    link, [board] = await serve(load=0)
    entry = await set_up(hass, link)
    async with down(hass, entry):
        board.cells[0].charge = board.cells[0].capacity * 1.015
        await asyncio.sleep(60)
        hass.set_state(CoreState.not_running)
    await asyncio.sleep(30)
    assert announced() == []
    hass.set_state(CoreState.running)
    hass.bus.async_fire(EVENT_HOMEASSISTANT_STARTED)
    await asyncio.sleep(5)
    assert announced() == [("tripped", "cell_overvoltage")]

    for charge in (1.015, 0.7, 0.7):
        async with down(hass, entry):
            board.cells[0].charge = board.cells[0].capacity * charge
            await asyncio.sleep(60)
        await asyncio.sleep(30)
    assert announced() == [("tripped", "cell_overvoltage"), ("released", "cell_overvoltage")]


@pytest.mark.parametrize("rack", [{}, {"protocol": "addressed", "addresses": [0, 1]}], ids=["pack", "rack"])
async def test_case_68_a_known_board_that_is_away_loads_names_its_cause_and_is_soon_back(hass, serve, rack):
    link, boards = await (serve("UP16S010", packs=2) if rack else serve())
    entry, pack = await set_up(hass, link, **rack), "van_pack_1" if rack else "van"
    await asyncio.sleep(20)
    entities, away = set(hass.states.async_entity_ids()), list(boards)
    async with down(hass, entry):
        boards.clear()
    await asyncio.sleep(900)
    assert (entry.state, value(hass, f"sensor.{pack}_link_status")) == (ConfigEntryState.LOADED, "silence")
    assert value(hass, f"sensor.{pack}_cell_4_voltage") == value(hass, f"switch.{pack}_charge") == "unavailable"
    assert [state.entity_id for state in hass.states.async_all() if state.attributes.get("restored")] == []
    boards += away
    await asyncio.sleep(10)
    assert (value(hass, f"sensor.{pack}_current"), value(hass, f"switch.{pack}_charge")) == ("-5.0", "on")
    assert set(hass.states.async_entity_ids()) == entities


async def test_case_68_over_bluetooth_with_a_password_that_has_changed(hass, proxy):
    proxy.password = "111111"
    entry = await set_up_bluetooth(hass, proxy, password="111111")
    async with down(hass, entry):
        proxy.password = "222222"
    await asyncio.sleep(20)
    assert value(hass, "sensor.van_link_status") == "wrong_password"
    assert [flow["step_id"] for flow in await flows(hass)] == ["login"]


async def test_case_71_the_last_known_settings_show_with_their_age(hass, serve, hass_storage, monkeypatch):
    hass_storage.update(json.loads((Path(__file__).parents[1] / "fixtures/home-assistant-settings-1.json").read_text()))
    link, [board] = await serve()
    entry = await set_up(hass, link, {"control": "settings"}, unique_id="van")
    assert (value(hass, LIMIT), value(hass, READ_AT)) == ("3.6", "2026-01-05T09:30:00+00:00")
    assert hass.states.get(LIMIT).attributes["last_read"] == value(hass, READ_AT)

    await press(hass, "button.van_read_settings")
    read_at = value(hass, READ_AT)
    async with down(hass, entry):
        monkeypatch.setattr(board.memory, "enter", lambda key: pytest.fail("factory mode was entered unasked"))
    await asyncio.sleep(20)
    assert (value(hass, LIMIT), value(hass, READ_AT)) == ("3.75", read_at)
    assert read_at > "2026-01-06"


async def test_case_71_after_the_phone_app_has_had_the_board(hass, proxy):
    entry = await set_up_bluetooth(hass, proxy)
    async with down(hass, entry):
        hass.config_entries.async_update_entry(entry, options={"control": "settings"})
    await press(hass, "button.van_read_settings")
    await switch(hass, "switch.van_bluetooth_connection", "off")
    proxy.advertise("Renamed")
    await switch(hass, "switch.van_bluetooth_connection", "on")
    await asyncio.sleep(10)
    assert value(hass, LIMIT) == "3.75"
