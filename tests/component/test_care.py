"""Charge rules and advised limits at work."""

import asyncio
import json
import logging

import pytest
from homeassistant.components.persistent_notification import _async_get_or_create_notifications
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.const import MAX_LENGTH_STATE_STATE
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.translation import async_get_translations
from homeassistant.setup import async_setup_component

from aiojbd.simulator import SimulatedPort
from custom_components.jbd_bms import async_remove_config_entry_device
from custom_components.jbd_bms.diagnostics import async_get_config_entry_diagnostics
from custom_components.jbd_bms.lib.aiojbd.care import wording
from custom_components.jbd_bms.lib.aiojbd.util.phrases import join
from custom_components.jbd_bms.texts import translate
from tests.component.steps import (
    DOMAIN,
    care_entities,
    change_options,
    device_named,
    make_bank,
    press,
    repairs,
    set_up,
    switch,
    value,
)

COLD = {"care": {"min_temperature": 2}}
ADVICE = {"advice": {"max_charge_current": 50, "max_discharge_current": 80, "chemistry": "lifepo4"}}
HOLD, SWITCH = "sensor.van_charge_hold", "switch.van_charge"
STILL_HELD = 3
"""°C at which the cold rule neither starts a hold nor ends one. So only a hold that was remembered stands."""


@pytest.fixture(autouse=True)
def _no_errors(caplog):
    yield
    assert [record.message for record in caplog.get_records("call") if record.levelno >= logging.ERROR] == []


@pytest.fixture
def writes(monkeypatch):
    """The commands that set a MOS, on any port."""
    seen, receive = [], SimulatedPort.receive

    def note(port, data):
        if b"\xe1\x02" in data:
            seen.append(data)
        receive(port, data)

    monkeypatch.setattr(SimulatedPort, "receive", note)
    return seen


async def at(celsius, board, seconds=15):
    board.temperatures[0] = celsius
    await asyncio.sleep(seconds)


@pytest.fixture
async def held(hass, serve):
    """A battery that the cold rule holds, and its board."""
    link, [board] = await serve(load=0, charger=20, speed=0)
    entry = await set_up(hass, link, COLD, unique_id="van")
    await at(-5, board)
    assert board.locks.charge
    return entry, board


async def test_a_cold_hold_stands_beside_the_owners_switch(hass, held):
    _, board = held
    for _ in range(3):
        await switch(hass, SWITCH, "on")
        assert (value(hass, HOLD), value(hass, SWITCH), board.current) == ("cold", "on", 0)
    [told] = _async_get_or_create_notifications(hass).values()
    assert told["message"] == "Charging is switched on, but stays blocked until the battery is warm enough."

    await switch(hass, SWITCH, "off")
    await at(10, board, 60)
    assert (value(hass, HOLD), value(hass, SWITCH), board.current) == ("none", "off", 0)
    await switch(hass, SWITCH, "on")
    assert board.current > 0


async def test_a_hold_outlasts_a_reload_and_a_restart_but_not_its_rule(hass, writes, held, hass_storage):
    entry, board = held
    await at(STILL_HELD, board)
    on_disk = json.dumps(hass_storage)
    await hass.config_entries.async_reload(entry.entry_id)
    await hass.config_entries.async_unload(entry.entry_id)
    hass_storage.clear()
    hass_storage.update(json.loads(on_disk))  # as after a power cut, with nothing saved on the way out
    await hass.config_entries.async_setup(entry.entry_id)
    await asyncio.sleep(90)
    assert (value(hass, HOLD), value(hass, SWITCH), len(writes)) == ("cold", "on", 1)

    await change_options(hass, entry, care={}, control="none")
    assert (value(hass, HOLD), list(repairs(hass))) == ("cold", ["hold_read_only"])
    await change_options(hass, entry, control="switches")
    assert (board.locks.charge, value(hass, SWITCH), repairs(hass)) == (False, "on", {})
    assert (care_entities(hass), hass.states.get(HOLD)) == (set(), None)


async def test_a_hold_that_is_left_on_the_board_is_a_repair(hass, held, hass_storage):
    entry, board = held
    assert await async_setup_component(hass, "repairs", {})
    for disabled_by, told in ((ConfigEntryDisabler.USER, ["hold_left"]), (None, [])):
        await hass.config_entries.async_set_disabled_by(entry.entry_id, disabled_by)
        assert list(repairs(hass)) == told
    await hass.config_entries.async_remove(entry.entry_id)
    await asyncio.sleep(5)
    [issue] = repairs(hass).values()
    assert (issue.translation_placeholders, issue.is_persistent, board.locks.charge) == ({"name": "Van"}, True, True)
    assert [key for key in hass_storage if key.startswith(DOMAIN)] == []

    dialogs = hass.data["repairs"]["flow_manager"]
    dialog = await dialogs.async_init(DOMAIN, data={"issue_id": issue.issue_id})
    await dialogs.async_configure(dialog["flow_id"], {})
    assert repairs(hass) == {}


async def test_the_owners_own_off_is_no_repair(hass, serve):
    entry = await set_up(hass, (await serve())[0], COLD)
    await switch(hass, SWITCH, "off")
    await hass.config_entries.async_remove(entry.entry_id)
    assert repairs(hass) == {}


async def test_a_banks_rule_in_any_load_order_until_the_bank_is_deleted(hass, serve, writes):
    entries, boards = [], []
    for name in ("Port", "Starboard"):
        link, [board] = await serve(speed=0)
        entries.append(await set_up(hass, link, title=name))
        boards.append(board)
    bank = await make_bank(hass, "Port", "Starboard")
    await change_options(hass, bank, **COLD)
    await at(-5, boards[0])
    await at(STILL_HELD, boards[0])
    await switch(hass, "switch.house_charge", "on")
    [told] = _async_get_or_create_notifications(hass).values()
    assert told["message"].count("stays blocked") == 1

    removed = []
    writes.clear()
    hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, lambda event: removed.append(event.data["action"]))
    port, starboard = entries
    for order in ((bank, starboard, port), (port, starboard, bank), (starboard, bank, port)):
        for entry in order:
            await hass.config_entries.async_unload(entry.entry_id)
        for entry in order:
            await hass.config_entries.async_setup(entry.entry_id)
            await asyncio.sleep(20)
        await asyncio.sleep(60)
        assert [value(hass, f"sensor.{name}_charge_hold") for name in ("house", "port", "starboard")] == ["cold"] * 3
        assert (writes, "remove" in removed) == ([], False)

    await hass.config_entries.async_remove(bank.entry_id)
    await asyncio.sleep(30)
    assert value(hass, "sensor.port_charge_hold") == "cold"
    await asyncio.sleep(50)
    assert ([board.locks.charge for board in boards], care_entities(hass), repairs(hass)) == ([False] * 2, set(), {})


async def test_a_racks_options_are_its_banks(hass, serve, writes):
    link, boards = await serve("UP16S010", packs=2, speed=0)
    entry = await set_up(hass, link, COLD | ADVICE, unique_id="rack", protocol="addressed", addresses=[0, 1])
    await asyncio.sleep(20)
    of_packs = {each for each in care_entities(hass) if not each.startswith("rack_bank-")}
    assert of_packs == {"rack_0-charge_hold", "rack_1-charge_hold"}
    boards[1].temperatures[0] = 5
    while value(hass, "sensor.van_pack_1_lowest_temperature") != "5.0":
        await asyncio.sleep(0.01)
    assert value(hass, "sensor.van_bank_advised_charge_current") == "24.0", "a fall does not wait for the interval"

    await at(-5, boards[1])
    await at(STILL_HELD, boards[1])
    hass.config_entries.async_update_entry(entry, title="Shed")
    await hass.config_entries.async_reload(entry.entry_id)
    await asyncio.sleep(90)
    assert ([board.locks.charge for board in boards], len(writes)) == ([True, True], 2)
    report = await async_get_config_entry_diagnostics(hass, entry)
    assert (report["bank"]["advised_charge_current"], report["packs"][0]["state"]["charge_hold"]) == (0, "cold")

    boards.pop()
    await asyncio.sleep(30)
    assert await async_remove_config_entry_device(hass, entry, device_named(hass, "Shed pack 1"))
    assert repairs(hass)["hold_left"].translation_placeholders == {"name": "Shed pack 1"}


async def test_charge_fully_once(hass, serve):
    link, [board] = await serve(soc=85, load=0, charger=20, speed=0)
    entry = await set_up(hass, link, {"care": {"max_soc": 80}})
    await asyncio.sleep(10)
    due = "binary_sensor.van_full_charge_due"
    assert (value(hass, HOLD), value(hass, due), value(hass, "binary_sensor.van_problem")) == ("soc", "off", "off")
    await press(hass, "button.van_charge_fully_once")
    await hass.config_entries.async_reload(entry.entry_id)
    await asyncio.sleep(10)
    assert (value(hass, HOLD), value(hass, due), board.current > 0) == ("none", "on", True)


async def test_the_advice_speaks_the_systems_language_and_goes_with_the_readings(hass, serve, monkeypatch):
    hass.config.language = "de"
    link, boards = await serve(speed=0)
    await set_up(hass, link, ADVICE)
    keys = ("advised_charge_voltage", "advised_charge_current", "advised_discharge_current", "advice_reason")

    def advice():
        return [value(hass, f"sensor.van_{key}") for key in keys]

    await at(5, boards[0])
    assert advice() == ["13.8", "12.0", "80.0", "Das Laden sollte gedrosselt werden. Der Akku ist kalt."]
    monkeypatch.setitem(wording.CAUSES, "cold", lambda: join(["Sehr kalt."] * 40))
    await asyncio.sleep(10)
    assert (advice()[3][-1], len(advice()[3]) <= MAX_LENGTH_STATE_STATE) == ("…", True)
    boards.clear()
    await asyncio.sleep(30)
    assert advice() == ["unavailable"] * 4


@pytest.mark.parametrize("language", ["en", "de", "nl", "es", "fr"])
async def test_no_reason_has_to_be_shortened(hass, language):
    hass.config.language = language
    await async_get_translations(hass, language, "exceptions", {DOMAIN})

    def longest(*groups):
        return 1 + max(len(translate(hass, phrase())) for group in groups for phrase in group.values())

    limitation = longest(wording.REDUCED, wording.STOPPED) + longest(wording.CAUSES)
    assert max(longest(wording.STAGES), limitation) + limitation <= MAX_LENGTH_STATE_STATE
