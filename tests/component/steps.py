"""What a user does in the UI."""

import asyncio

from homeassistant.data_entry_flow import FlowResultType, section
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir
from pytest_homeassistant_custom_component.common import MockConfigEntry

from aiojbd.catalogue.care import CARE
from tests.component.proxy import ADDRESS

DOMAIN = "jbd_bms"


async def submit(hass, result, **typed):
    """Submit a form and wait out any progress."""
    result = await hass.config_entries.flow.async_configure(result["flow_id"], typed)
    while result["type"] is FlowResultType.SHOW_PROGRESS:
        await hass.async_block_till_done()
        result = await hass.config_entries.flow.async_configure(result["flow_id"])
    await hass.async_block_till_done()
    return result


async def flows(hass):
    await hass.async_block_till_done(wait_background_tasks=not hass.config_entries.async_entries(DOMAIN))
    return hass.config_entries.flow.async_progress_by_handler(DOMAIN)


async def choose(hass, option):
    menu = await hass.config_entries.flow.async_init(DOMAIN, context={"source": "user"})
    return await submit(hass, menu, next_step_id=option)


async def set_up(hass, device, options=None, unique_id=None, title="Van", **data):
    data = {"device": device, "protocol": "plain", **data}
    entry = MockConfigEntry(domain=DOMAIN, title=title, data=data, options=options or {}, unique_id=unique_id)
    entry.add_to_hass(hass)
    await hass.config_entries.async_setup(entry.entry_id)
    await hass.async_block_till_done()
    return entry


async def set_up_bluetooth(hass, proxy, **data):
    proxy.advertise("Renamed")
    return await set_up(hass, f"ble://{ADDRESS}", unique_id=ADDRESS, **data)


def ids(hass, *names):
    return [device_named(hass, name).id for name in names]


async def make_bank(hass, *names, wiring="parallel"):
    result = await submit(hass, await choose(hass, "bank"), name=" House ", packs=ids(hass, *names), wiring=wiring)
    await asyncio.sleep(10)
    return result["result"]


def filled_in(schema):
    """What a form shows as it opens."""
    return {
        str(key): filled_in(field.schema) if isinstance(field, section) else key.description["suggested_value"]
        for key, field in schema.schema.items()
        if key.description or isinstance(field, section)
    }


async def change_options(hass, entry, **typed):
    form = await hass.config_entries.options.async_init(entry.entry_id)
    result = await hass.config_entries.options.async_configure(form["flow_id"], filled_in(form["data_schema"]) | typed)
    await asyncio.sleep(15)
    return result


async def switch(hass, entity_id, position):
    await hass.services.async_call("switch", f"turn_{position}", {"entity_id": entity_id}, blocking=True)


async def press(hass, entity_id):
    await hass.services.async_call("button", "press", {"entity_id": entity_id}, blocking=True)


def device_named(hass, name):
    registry = dr.async_get(hass)
    entries = hass.config_entries.async_entries(DOMAIN)
    devices = (device for entry in entries for device in dr.async_entries_for_config_entry(registry, entry.entry_id))
    return next(device for device in devices if device.name == name)


def care_entities(hass):
    """The unique ids of those that belong to rules and advice."""
    return {each.unique_id for each in er.async_get(hass).entities.values() if each.unique_id.split("-")[-1] in CARE}


def repairs(hass):
    return {each.translation_key: each for each in ir.async_get(hass).issues.values() if each.domain == DOMAIN}


def value(hass, entity_id):
    return hass.states.get(entity_id).state
