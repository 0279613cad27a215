"""What a user does in the UI."""

from homeassistant.data_entry_flow import FlowResultType
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import issue_registry as ir
from pytest_homeassistant_custom_component.common import MockConfigEntry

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


async def switch(hass, entity_id, position):
    await hass.services.async_call("switch", f"turn_{position}", {"entity_id": entity_id}, blocking=True)


async def press(hass, entity_id):
    await hass.services.async_call("button", "press", {"entity_id": entity_id}, blocking=True)


def device_named(hass, name):
    registry = dr.async_get(hass)
    entries = hass.config_entries.async_entries(DOMAIN)
    devices = (device for entry in entries for device in dr.async_entries_for_config_entry(registry, entry.entry_id))
    return next(device for device in devices if device.name == name)


def repairs(hass):
    return {each.translation_key: each for each in ir.async_get(hass).issues.values() if each.domain == DOMAIN}


def value(hass, entity_id):
    return hass.states.get(entity_id).state
