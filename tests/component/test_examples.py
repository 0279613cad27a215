"""The blueprints and the dashboard of the docs."""

import asyncio
import re
from pathlib import Path

import pytest
import yaml
from homeassistant.components.persistent_notification import _async_get_or_create_notifications
from homeassistant.setup import async_setup_component
from homeassistant.util.unit_system import METRIC_SYSTEM, US_CUSTOMARY_SYSTEM

from tests.component.steps import choose, set_up, submit, switch

ROOT = Path(__file__).parents[2]


async def test_notify_on_a_protection(hass, serve, use_blueprint):
    link, boards = await serve(load=0)
    [board] = boards
    await set_up(hass, link)
    assert await async_setup_component(hass, "persistent_notification", {})
    await use_blueprint("notify_on_protection", protection_events=["event.van_last_trip_or_release"])
    notifications = _async_get_or_create_notifications(hass).values()

    for cell in board.cells:
        cell.charge = cell.capacity * 1.015
    await asyncio.sleep(10)
    assert [each["title"] for each in notifications] == ["Van", "Van"]
    assert "cell over-voltage" in next(iter(notifications))["message"].lower()
    boards.clear()
    await asyncio.sleep(20)
    boards.append(board)
    await asyncio.sleep(20)
    assert len(notifications) == 2, "a pack's return is no new trip"

    boards.clear()
    await asyncio.sleep(20)
    board.cells[0].charge = -1
    boards.append(board)
    await asyncio.sleep(20)
    assert len(notifications) == 3, "but one that happened meanwhile is"


@pytest.mark.parametrize("units", [METRIC_SYSTEM, US_CUSTOMARY_SYSTEM], ids=["°C", "°F"])
async def test_stop_charging_when_cold(hass, serve, use_blueprint, units):
    hass.config.units = units
    link, [board] = await serve()
    await set_up(hass, link)
    assert await async_setup_component(hass, "input_boolean", {"input_boolean": {"cold": {}}})
    await use_blueprint(
        "stop_charging_when_cold",
        temperature="sensor.van_lowest_temperature",
        charge_switch="switch.van_charge",
        memory="input_boolean.cold",
    )

    async def is_locked_at(celsius):
        board.temperatures[1] = celsius
        await asyncio.sleep(8)
        return board.locks.charge

    assert [await is_locked_at(celsius) for celsius in (3, 1, 4, 6)] == [False, True, True, False]
    await switch(hass, "switch.van_charge", "off")
    assert [await is_locked_at(celsius) for celsius in (1, 10)] == [True, True], "the owner's own OFF stays"


async def test_the_example_dashboard_names_real_entities(hass):
    await submit(hass, await choose(hass, "simulated"))
    sections = yaml.safe_load((ROOT / "docs/examples/dashboard.yaml").read_text())["views"][0]["sections"]
    assert sections[0]["cards"][0]["type"] == "custom:jbd-bms-card"
    named = set(re.findall(r"\w+\.simulated_battery\w+", str(sections)))
    assert len(named) == 4
    assert named <= set(hass.states.async_entity_ids())
