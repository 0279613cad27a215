"""The blueprint that passes the advised limits on, against an inverter's number entities."""

import asyncio
import logging
import random
from datetime import UTC, datetime, timedelta

import pytest
from homeassistant.components.number import NumberEntity
from homeassistant.components.persistent_notification import _async_get_or_create_notifications
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import event
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util

from tests.component.steps import set_up

MINUTE, HOUR = 60, 3600
KINDS = ("charge_current", "charge_voltage", "discharge_current")


class Setting(NumberEntity):
    _attr_should_poll = False

    def __init__(self, name, value, span, step, unit):
        self.writes, self.answer = [], "takes"
        self._attr_name, self._attr_native_value, self._attr_native_step = name, value, step
        self._attr_native_min_value, self._attr_native_max_value = span
        self._attr_native_unit_of_measurement = unit

    async def async_set_native_value(self, value):
        self.writes.append(value)
        await asyncio.sleep(1)
        if self.answer == "fails":
            raise HomeAssistantError("No answer")
        if self.answer == "takes":
            self._attr_native_value = value
            self.async_write_ha_state()


@pytest.fixture(autouse=True)
async def _wall_clock(hass, monkeypatch, caplog):
    """It follows the loop's, from just after midnight."""
    await hass.config.async_set_time_zone("UTC")
    began, start = hass.loop.time(), datetime(2030, 6, 1, 0, 0, 10, tzinfo=UTC)

    def now(_zone=None):
        return start + timedelta(seconds=hass.loop.time() - began)

    for module, name in ((dt_util, "utcnow"), (dt_util, "now"), (event, "time_tracker_utcnow")):
        monkeypatch.setattr(module, name, now)
    monkeypatch.setattr(event, "time_tracker_timestamp", lambda: now().timestamp() + 1e-3)
    monkeypatch.setattr("time.time", lambda: now().timestamp())
    caplog.set_level(logging.WARNING)
    yield
    assert [each.message for each in caplog.get_records("call") if "emplate" in each.message] == []


@pytest.fixture
async def inverter(hass):
    settings = (
        Setting("charge_current", 100, (0, 120), 1, "A"),
        Setting("charge_voltage", 14.4, (12, 15), 0.1, "V"),
        Setting("discharge_current", None, (5, 120), 5, "A"),
    )
    assert await async_setup_component(hass, "number", {})
    assert await async_setup_component(hass, "input_text", {"input_text": {"notes": {}, "short": {"max": 10}}})
    await hass.data["number"].async_add_entities(settings)
    return settings


@pytest.fixture
def follow(inverter, use_blueprint):
    async def start(kinds=KINDS, **inputs):
        sensors = {f"advised_{kind}": f"sensor.van_advised_{kind}" for kind in kinds}
        numbers = {f"{kind}_limit": f"number.{kind}" for kind in kinds}
        await use_blueprint("pass_limits_to_inverter", **{"memory": "input_text.notes"} | sensors | numbers | inputs)

    return start


async def advise(hass, *values, seconds=5):
    for kind, value, unit in zip(KINDS, values, "AVA", strict=True):
        hass.states.async_set(f"sensor.van_advised_{kind}", str(value), {"unit_of_measurement": unit})
    await asyncio.sleep(seconds)


def taken(inverter):
    """The writes since the last look."""
    writes = [setting.writes[:] for setting in inverter]
    for setting in inverter:
        setting.writes.clear()
    return writes


async def test_a_battery_that_gets_cold_and_then_falls_silent(hass, serve, inverter, follow):
    link, boards = await serve(speed=0)
    await follow(safe_charge_voltage=13.4)
    await set_up(hass, link, {"advice": {"max_charge_current": 50, "max_discharge_current": 83, "chemistry": "auto"}})
    await asyncio.sleep(10)
    assert taken(inverter) == [[50], [13.8], [80]]
    boards[0].temperatures[0] = 5
    await asyncio.sleep(15)
    assert taken(inverter) == [[12], [], []]
    boards.clear()
    await asyncio.sleep(2 * MINUTE)
    assert taken(inverter) == [[], [], []], "a restart takes this long"
    await asyncio.sleep(2 * MINUTE)
    assert taken(inverter) == [[0], [13.4], []]


async def test_large_falls_go_at_once_and_the_rest_waits(hass, inverter, follow):
    await follow()
    await advise(hass, 500, 14.41, 500, seconds=MINUTE)
    await advise(hass, 88.9, 14.39, 119)
    assert taken(inverter) == [[], [14.3], []]
    await asyncio.sleep(15 * MINUTE)
    assert taken(inverter) == [[88], [], []]
    await advise(hass, 0, 11, 0)
    assert taken(inverter) == [[0], [12], [5]]
    await advise(hass, 500, 13.8, 64, seconds=15 * MINUTE)
    assert taken(inverter) == [[], [], [60]]
    await asyncio.sleep(15 * MINUTE)
    assert taken(inverter) == [[120], [13.8], []]
    await advise(hass, "unknown", "unknown", "unavailable", seconds=HOUR)
    assert taken(inverter) == [[0], [], []]


async def test_jitter_costs_few_writes_and_hides_no_fall(hass, inverter, follow):
    await follow()
    dice = random.Random(1)
    for _ in range(HOUR // 30):
        await advise(
            hass, dice.choice([20, 100]), dice.uniform(13.6, 13.9), dice.choice([50, 99, "unknown"]), seconds=30
        )
    assert max(map(len, taken(inverter))) <= 6
    await advise(hass, 10, 13.2, 20)
    assert taken(inverter) == [[10], [13.2], [20]]


async def test_a_write_that_is_not_taken_is_repeated_ever_more_slowly(hass, inverter, follow):
    current, voltage, _ = inverter
    current.answer, voltage.answer = "fails", "ignores"
    await follow()
    await advise(hass, 0, 13.5, 60, seconds=2 * HOUR)
    assert taken(inverter) == [[0] * 4, [13.5] * 4, [60]]
    current.answer = "takes"
    await asyncio.sleep(HOUR)
    assert current.value == 0


async def test_the_worst_day_keeps_the_bound_and_still_stops(hass, inverter, follow):
    """Each rise lasts just long enough to be written. The automation restarts, and one setting is never taken."""
    current, voltage, discharge = inverter
    voltage.answer = "ignores"
    await follow(safe_charge_voltage=13.3)
    for _ in range(24):
        for service in ("turn_off", "turn_on"):
            await hass.services.async_call("automation", service, {"entity_id": "all"}, blocking=True)
        await advise(hass, 120, 14.4, 120, seconds=HOUR - (dt_util.now().minute * MINUTE + dt_util.now().second) - 5)
        if dt_util.now().hour == 23:
            break
        await asyncio.sleep(15)
        for step in range(1, 5):
            await advise(hass, amperes := 120 * 0.7**step, 14.4 - 0.15 * step, amperes)
            assert current.value <= amperes * 1.25
        await advise(hass, 0, 12.9, 0)
        assert (current.value, discharge.value) == (0, 5)
    assert all(48 < len(writes) <= 100 for writes in taken(inverter))
    await asyncio.sleep(MINUTE)
    await advise(hass, 60, 14.4, 60)
    assert (current.value, discharge.value) == (60, 60), "the next day begins afresh"


@pytest.mark.parametrize(
    ("inputs", "told", "writes"),
    [
        ({"kinds": KINDS[2:]}, None, [[], [], [30]]),
        ({"kinds": KINDS[1:2]}, "Charge voltage without advice", [[], [13.5], []]),
        ({"kinds": KINDS[:1], "charge_voltage_limit": "number.charge_voltage"}, "the other entity", [[20], [], []]),
        ({"kinds": KINDS[:1], "charge_current_limit": "number.charge_voltage"}, "in V and not in A", [[], [], []]),
        ({"memory": "input_text.short"}, "takes 100 characters", [[], [], []]),
    ],
    ids=["one limit", "no fallback", "half a pair", "another unit", "a short helper"],
)
async def test_each_limit_is_optional_and_a_mistake_is_told_once(hass, inverter, follow, inputs, told, writes):
    assert await async_setup_component(hass, "persistent_notification", {})
    await follow(**inputs)
    await advise(hass, 20, 13.5, 30, seconds=3 * MINUTE)
    messages = [each["message"] for each in _async_get_or_create_notifications(hass).values()]
    assert (taken(inverter), [told in message for message in messages]) == (writes, [True] if told else [])
