import asyncio
import json
from pathlib import Path
from unittest.mock import patch

import pytest
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import device_registry as dr
from homeassistant.util.file import WriteError

from custom_components.jbd_bms.diagnostics import async_get_config_entry_diagnostics
from tests.component.steps import DOMAIN, set_up, value

STORED = Path(__file__).parents[1] / "fixtures" / "home-assistant-storage-1.json"
ENERGY = "sensor.van_energy_discharged"


async def test_stored_records_open_whole_grow_and_go_with_the_entry(hass, serve, hass_storage):
    hass_storage.update(json.loads(STORED.read_text()))
    link, [board] = await serve(load=100)
    entry = await set_up(hass, link, unique_id="van")
    shown = [value(hass, f"sensor.van_{key}") for key in ("energy_discharged", "weak_cell", "cell_balance")]
    assert shown == ["11.1", "3", "imbalanced"]
    await asyncio.sleep(200)
    before = float(value(hass, ENERGY))
    assert before > 11.15

    board.load = 3000
    await asyncio.sleep(10)
    summary = hass.states.get("event.van_last_trip_or_release").attributes["summary"]
    assert summary == "Short circuit: the highest reading before it was 100 A."
    await hass.config_entries.async_reload(entry.entry_id)
    await hass.async_block_till_done()
    assert float(value(hass, ENERGY)) > before
    trips = (await async_get_config_entry_diagnostics(hass, entry))["packs"][0]["trips"]
    assert [trip["protection"] for trip in trips] == ["cell_overvoltage", "short_circuit"]
    await hass.config_entries.async_remove(entry.entry_id)
    assert [key for key in hass_storage if key.startswith(DOMAIN)] == []


async def test_case_65_a_read_only_pack_accepts_a_cell_for_good(hass, serve, hass_storage):
    hass_storage.update(json.loads(STORED.read_text()))
    entry = await set_up(hass, (await serve())[0], {"control": "none"}, unique_id="van")
    number, summary = "number.van_accept_cell_as_normal", "sensor.van_cell_health_summary"
    assert value(hass, summary) == "High resistance in cell 3 or its connection."
    with pytest.raises(HomeAssistantError, match="Cell 2 does not stand out"):
        await hass.services.async_call("number", "set_value", {"entity_id": number, "value": 2}, blocking=True)
    await hass.services.async_call("number", "set_value", {"entity_id": number, "value": 3}, blocking=True)
    await hass.config_entries.async_reload(entry.entry_id)
    await hass.async_block_till_done()
    health = hass.states.get("sensor.van_cell_health")
    assert (health.state, health.attributes["accepted_cells"], value(hass, number)) == ("ok", (3,), "3")

    await hass.services.async_call("button", "press", {"entity_id": "button.van_forget_accepted_cells"}, blocking=True)
    health = hass.states.get("sensor.van_cell_health")
    assert (health.state, health.attributes["weak_cells"], value(hass, number)) == ("weak_cell", (3,), "unknown")


async def test_a_damaged_record_is_kept_and_its_twin_used(hass, serve, hass_storage):
    good = json.loads(STORED.read_text())["jbd_bms.van.energy"]
    hass_storage.update(
        {"jbd_bms.van.energy": good | {"data": {"energy_charged": "?"}}, "jbd_bms.van.energy.twin": good}
    )
    await set_up(hass, (await serve())[0], unique_id="van")
    assert value(hass, ENERGY) == "11.1"
    assert [stored["data"] for key, stored in hass_storage.items() if "damaged" in key] == [{"energy_charged": "?"}]


async def test_a_total_that_cannot_be_stored_is_not_shown(hass, serve, hass_storage):
    hass_storage.update(json.loads(STORED.read_text()))
    with patch("homeassistant.helpers.storage.Store._async_write_data", side_effect=WriteError("full")):
        await set_up(hass, (await serve(load=100))[0], unique_id="van")
        await asyncio.sleep(200)
        assert (value(hass, ENERGY), value(hass, "sensor.van_current")) == ("11.1", "-100.0")
    await asyncio.sleep(70)
    assert float(value(hass, ENERGY)) > 11.15


async def test_a_rack_gets_its_bank(hass, serve):
    link, boards = await serve("UP16S010", packs=3)
    entry = await set_up(hass, link, {"control": "settings"}, protocol="addressed", addresses=[0, 1, 2])
    await asyncio.sleep(15)
    assert [value(hass, f"sensor.van_bank_{key}") for key in ("current", "state_of_charge")] == ["-15.0", "69.0"]
    boards.pop()
    await asyncio.sleep(30)
    assert (value(hass, "sensor.van_bank_current"), value(hass, "binary_sensor.van_bank_pack_offline")) == (
        "-10.0",
        "on",
    )
    devices = dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id)
    [bank] = [device for device in devices if device.model == "Bank"]
    with pytest.raises(ServiceValidationError, match="not a pack"):
        await hass.services.async_call(DOMAIN, "backup_settings", {"device_id": bank.id}, blocking=True)


async def test_a_record_of_a_newer_release_is_left_alone(hass, serve, hass_storage):
    newer = {"version": 2, "minor_version": 1, "key": "jbd_bms.van.energy", "data": {}}
    hass_storage["jbd_bms.van.energy"] = dict(newer)
    await set_up(hass, (await serve())[0], unique_id="van")
    await asyncio.sleep(70)
    assert (value(hass, ENERGY), value(hass, "sensor.van_current")) == ("unknown", "-5.0")
    assert hass_storage["jbd_bms.van.energy"] == newer
