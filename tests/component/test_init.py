import asyncio

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.helpers import device_registry as dr

from aiojbd import Bus, Pack
from custom_components.jbd_bms import async_remove_config_entry_device
from tests.component.proxy import ADDRESS
from tests.component.steps import set_up, set_up_bluetooth, value


async def test_unloading_frees_the_port_and_leaves_no_task(hass, serve, monkeypatch):
    link, boards = await serve("UP16S010", packs=2)
    before = asyncio.all_tasks()
    entry = await set_up(hass, link, protocol="addressed", addresses=[0, 1])
    await asyncio.sleep(5)
    polled = asyncio.Event()
    monkeypatch.setattr(boards[1], "hear_request", lambda: polled.set() or True)
    await polled.wait()  # its reply is now under way
    assert await hass.config_entries.async_unload(entry.entry_id)
    assert asyncio.all_tasks() <= before
    async with Bus(link) as bus:
        assert (await Pack(bus, protocol="addressed").read())["soc"] == 70


async def test_stopping_home_assistant_disconnects(hass, proxy):
    await set_up_bluetooth(hass, proxy)
    assert proxy.is_connected
    hass.bus.async_fire(EVENT_HOMEASSISTANT_STOP)
    await hass.async_block_till_done()
    assert not proxy.is_connected


async def test_a_board_that_is_away_is_retried_with_its_cause(hass, monkeypatch):
    entry = await set_up(hass, "/nowhere")
    assert (entry.state, entry.error_reason_translation_key) == (ConfigEntryState.SETUP_RETRY, "no_such_port")
    monkeypatch.setattr("homeassistant.components.bluetooth.async_scanner_count", lambda hass: 0)
    entry = await set_up(hass, f"ble://{ADDRESS}", unique_id=ADDRESS)
    assert entry.error_reason_translation_key == "no_adapter"


async def test_rack_packs_come_and_go_singly(hass, serve):
    link, boards = await serve("UP16S010", packs=3, load=0)
    first, _, third = boards
    del boards[2], boards[0]
    entry = await set_up(hass, link, {"interval": 20}, protocol="addressed", addresses=[0, 1])

    def socs():
        return [getattr(hass.states.get(f"sensor.van_pack_{n}_state_of_charge"), "state", None) for n in range(3)]

    def device(address):
        return dr.async_get(hass).async_get_device_by_identifier(
            ("jbd_bms", f"{entry.entry_id}_{address}"), entry.entry_id
        )

    assert (socs(), value(hass, "sensor.van_pack_0_link_status")) == ([None, "69", None], "silence")
    boards += [first, third]
    await asyncio.sleep(150)
    assert (socs(), entry.data["addresses"]) == (["70", "69", "68"], [0, 1, 2])
    assert device(0).model.startswith("JBD-UP16S010")

    boards.remove(third)
    await asyncio.sleep(30)
    assert socs() == ["70", "69", "unavailable"]
    assert not await async_remove_config_entry_device(hass, entry, device(1))
    gone = device(2)
    assert await async_remove_config_entry_device(hass, entry, gone)
    dr.async_get(hass).async_remove_device(gone.id)
    await hass.async_block_till_done()
    assert (socs(), entry.data["addresses"]) == (["70", "69", None], [0, 1])
    assert await async_remove_config_entry_device(hass, entry, gone), "a leftover device may always go"

    boards.append(third)
    await asyncio.sleep(150)
    assert socs() == ["70", "69", "68"]
