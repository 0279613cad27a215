"""A new install names its entities as commit e4d68d9 did, so that shared dashboards and automations fit both.

tests/e2e/test_upgrade.py starts on that commit's own config folder.
"""

import asyncio

import pytest
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry

from tests.component.steps import DOMAIN
from tests.support import old_config


@pytest.mark.parametrize("language", ["en", "de"])
async def test_a_new_install_gives_the_same_entity_ids(hass, serve, language):
    await hass.config.async_update(language=language)
    for old in old_config.stored("core.config_entries")["entries"]:
        if old["domain"] == DOMAIN:
            is_rack = "addresses" in old["data"]
            link, _ = await (serve(old_config.RACK, packs=old_config.RACK_PACKS) if is_rack else serve(old_config.PACK))
            same = {key: old[key] for key in ("domain", "entry_id", "title", "options")}
            MockConfigEntry(data=old["data"] | {"device": link}, **same).add_to_hass(hass)
            await hass.config_entries.async_setup(old["entry_id"])
    await asyncio.sleep(30)

    given = {entity.unique_id: entity.entity_id for entity in er.async_get(hass).entities.values()}
    first = old_config.read("first-entity-ids.json")
    assert len(first) > 400
    assert {entity_id: given.get(key) for key, entity_id in first.items() if given.get(key) != entity_id} == {}
    assert hass.states.get("sensor.jbd_oh20sa01_time_to_empty").attributes["unit_of_measurement"] == "h"
