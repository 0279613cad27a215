import asyncio

import pytest
from homeassistant.components import persistent_notification
from homeassistant.core import Context
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError, Unauthorized
from homeassistant.helpers import device_registry as dr
from homeassistant.util.unit_system import US_CUSTOMARY_SYSTEM

from tests.component.steps import DOMAIN, set_up, switch, value
from tests.support import settings_files

ALLOWED = {"control": "settings"}


@pytest.fixture(autouse=True)
def _own_config_folder(hass, tmp_path):
    hass.config.config_dir = str(tmp_path)


async def set_number(hass, entity_id, number):
    await hass.services.async_call("number", "set_value", {"entity_id": entity_id, "value": number}, blocking=True)


async def act(hass, entry, action, context=None, **data):
    [device] = dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id)
    data["device_id"] = device.id
    return await hass.services.async_call(DOMAIN, action, data, blocking=True, return_response=True, context=context)


async def test_the_entities_read_and_write_settings(hass, serve):
    hass.config.units = US_CUSTOMARY_SYSTEM
    link, [board] = await serve(board_password="123456")
    entry = await set_up(hass, link, {**ALLOWED, "board_password": "123456"})
    limit = "number.van_cell_over_voltage_limit"
    assert value(hass, limit) == "unknown"
    await hass.services.async_call("button", "press", {"entity_id": "button.van_read_settings"}, blocking=True)
    assert value(hass, limit) == "3.75"

    await set_number(hass, limit, 3.65)
    await set_number(hass, "number.van_charge_too_hot_limit", 141)
    await switch(hass, "switch.van_balancer", "off")
    assert [board.limits[name] for name in ("cell_overvoltage", "charge_overtemperature", "balancer")] == [
        3.65,
        60.6,
        0,
    ]
    with pytest.raises(ServiceValidationError, match="safe from"):
        await set_number(hass, limit, 4.2)
    assert (value(hass, limit), value(hass, "switch.van_balancer")) == ("3.65", "off")

    hass.config_entries.async_update_entry(entry, options={"control": "switches"})
    await hass.config_entries.async_reload(entry.entry_id)
    await hass.async_block_till_done()
    assert hass.states.async_entity_ids(("number", "button")) == []
    with pytest.raises(ServiceValidationError, match="Switches and board settings"):
        await act(hass, entry, "backup_settings")


async def test_backup_and_restore_are_for_administrators(hass, serve, hass_read_only_user, tmp_path):
    link, [board] = await serve("OH20SA01")
    entry = await set_up(hass, link, ALLOWED)
    name = (await act(hass, entry, "backup_settings"))["file"]
    file = tmp_path / "jbd_bms_backups" / name
    file.write_text(file.read_text().replace("3.750 V", "3.6").replace("cells = 16", "cells = 15"))

    for action, data in (("backup_settings", {}), ("restore_settings", {"file": name, "force": True})):
        with pytest.raises(Unauthorized):
            await act(hass, entry, action, Context(user_id=hass_read_only_user.id), **data)
    for wrong, message in ((name, "of 15 cells"), ("../secrets.yaml", "only the name"), ("absent", "no file absent")):
        with pytest.raises(ServiceValidationError, match=message):
            await act(hass, entry, "restore_settings", file=wrong)
    assert board.memory.saves == 0

    response = await act(hass, entry, "restore_settings", file=name, force=True)
    assert response["changes"] == ["cell_overvoltage: 3.750 V -> 3.600 V"]
    assert board.limits["cell_overvoltage"] == 3.6
    assert file.with_name(response["earlier_settings"]).exists()


async def test_another_programs_file_is_restored_and_what_is_ignored_is_told(hass, serve, tmp_path):
    link, [board] = await serve("OH20SA01")
    entry = await set_up(hass, link, ALLOWED)
    whole = settings_files.older_fig(settings_files.entries(16))
    files = {
        "cut.fig": whole[: whole.index("  ChgUTDelay")],
        "unsafe.fig": settings_files.older_fig(settings_files.entries(16, ChgLowTemp=2431)),
        "whole.fig": whole,
        "dump.json": settings_files.FORMS["jbdtool -j"](settings_files.entries(16)),
    }
    (folder := tmp_path / "jbd_bms_backups").mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text)
    for name, message in (("cut.fig", "cut short"), ("unsafe.fig", "cannot bring back what is not safe")):
        with pytest.raises(ServiceValidationError, match=message):
            await act(hass, entry, "restore_settings", file=name, force=True)
    assert board.memory.saves == 0

    response = await act(hass, entry, "restore_settings", file="whole.fig")
    assert (board.limits["cell_overvoltage"], response["ignored"]["SenseResistor"]) == (3.64, "never written")
    assert (folder / response["earlier_settings"]).exists()

    [device] = dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id)
    await hass.services.async_call(DOMAIN, "restore_settings", {"device_id": device.id, "file": "dump.json"}, True)
    [notice] = persistent_notification._async_get_or_create_notifications(hass).values()
    assert "Mosfet" in notice["message"]


async def test_a_board_password_is_checked_in_the_options(hass, serve):
    entry = await set_up(hass, (await serve())[0])
    form = await hass.config_entries.options.async_init(entry.entry_id)
    bands = dict.fromkeys(form["data_schema"].schema["deadbands"].schema.schema, 0)
    typed = {"interval": 5, **ALLOWED, "deadbands": {str(band): 0 for band in bands}}
    form = await hass.config_entries.options.async_configure(form["flow_id"], {**typed, "board_password": "abc"})
    assert form["errors"] == {"board_password": "invalid_board_password"}
    await hass.config_entries.options.async_configure(form["flow_id"], {**typed, "board_password": "012345"})
    await hass.async_block_till_done()
    assert entry.options["board_password"] == "012345"


async def test_unloading_during_a_write_frees_the_port_and_leaves_factory_mode(hass, serve):
    link, [board] = await serve()
    entry = await set_up(hass, link, ALLOWED)
    bus = entry.runtime_data.bus
    writing = asyncio.create_task(set_number(hass, "number.van_cell_over_voltage_limit", 3.65))
    while board.memory.draft is None:
        await asyncio.sleep(0.1)
    await hass.config_entries.async_unload(entry.entry_id)
    with pytest.raises(HomeAssistantError, match="stopped"):
        await writing
    await asyncio.sleep(30)
    assert (bus.is_open, board.memory.draft) == (False, None)
