"""The settings audit as a repair."""

import asyncio

import pytest
from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.setup import async_setup_component

from tests.component.steps import DOMAIN, press, repairs, set_up, submit, value

SETTINGS = {"control": "settings"}
FIXABLE = "risky_settings_fixable"


@pytest.fixture(autouse=True)
async def _repairs(hass, tmp_path):
    hass.config.config_dir = str(tmp_path)
    assert await async_setup_component(hass, "repairs", {})


@pytest.fixture
def entries_into_factory_mode(monkeypatch):
    def watch(board):
        entries, enter = [], board.memory.enter
        monkeypatch.setattr(board.memory, "enter", lambda key: entries.append(key) or enter(key))
        return entries

    return watch


async def fix(hass, *answers):
    flows = repairs_flow_manager(hass)
    issue = {"issue_id": repairs(hass)[FIXABLE].issue_id}
    result = await flows.async_init(DOMAIN, context=dict(issue), data=issue)  # releases differ in which they read
    for answer in answers:
        result = await flows.async_configure(result["flow_id"], answer)
    return result


@pytest.mark.parametrize("control", ["none", "switches"])
async def test_a_board_that_shows_its_settings_freely_is_audited(hass, serve, entries_into_factory_mode, control):
    link, [board] = await serve("OH20SA01")
    entries = entries_into_factory_mode(board)
    await set_up(hass, link, {"control": control})
    await asyncio.sleep(30)
    issue = repairs(hass)["risky_settings"]
    findings = issue.translation_placeholders["findings"]
    assert "- Min charge temperature is -10.0 °C: charging LiFePO4 below 0 °C harms the cells for good." in findings
    assert (issue.is_fixable, entries) == (False, [])


async def test_factory_mode_waits_for_the_owner_and_ignoring_lasts(hass, serve, entries_into_factory_mode):
    link, [board] = await serve()
    entries, entry = entries_into_factory_mode(board), await set_up(hass, link, SETTINGS)
    await asyncio.sleep(60)
    assert (repairs(hass), entries) == ({}, [])
    await press(hass, "button.van_read_settings")
    assert (await fix(hass, {"next_step_id": "ignore"}))["reason"] == "ignored"
    await hass.config_entries.async_reload(entry.entry_id)
    await asyncio.sleep(60)
    assert (bool(repairs(hass)[FIXABLE].dismissed_version), len(entries)) == (True, 1)

    limit = {"entity_id": "number.van_cell_over_voltage_limit"}
    for volts, is_ignored in ((3.65, True), (3.7, False)):
        await hass.services.async_call("number", "set_value", limit | {"value": volts}, blocking=True)
        assert bool(repairs(hass)[FIXABLE].dismissed_version) == is_ignored


@pytest.mark.parametrize("model", ["SP04S034", "OH20SA01"])
async def test_the_repair_writes_the_safe_values_that_are_ticked(hass, serve, model):
    link, [board] = await serve(model)
    await set_up(hass, link, SETTINGS)
    await press(hass, "button.van_read_settings")
    choose = {"next_step_id": "choose"}
    offered = (await fix(hass, choose))["data_schema"].schema["changes"].config["options"]
    labels = {option["value"]: option["label"] for option in offered}
    assert labels["charge_undertemperature"] == (
        "Min charge temperature: -10.0 °C → 0.0 °C; Cold charge release: -5.0 °C → 5.0 °C"
    )
    assert ((await fix(hass, choose, {"changes": []}))["reason"], board.memory.saves) == ("nothing_chosen", 0)

    assert (await fix(hass, choose, {"changes": ["charge_undertemperature"]}))["reason"] == "saved"
    assert (board.limits["charge_undertemperature"], board.limits["cell_overvoltage"]) == (0, 3.75)
    assert value(hass, "number.van_charge_too_cold_release") == "5.0"
    assert "Min charge" not in repairs(hass)[FIXABLE].translation_placeholders["findings"]
    assert ((await fix(hass, choose, {}))["type"], repairs(hass)) == ("create_entry", {})


async def test_the_repair_says_why_it_cannot_go_on(hass, serve):
    link, boards = await serve("OH20SA01")
    entry = await set_up(hass, link, SETTINGS)
    await asyncio.sleep(20)
    boards.clear()
    result = await fix(hass, {"next_step_id": "choose"})
    assert "does not answer" in result["description_placeholders"]["error"]
    await hass.config_entries.async_unload(entry.entry_id)
    assert (await fix(hass, {"next_step_id": "choose"}))["reason"] == "not_loaded"
    await hass.config_entries.async_remove(entry.entry_id)
    assert repairs(hass) == {}


async def test_a_limit_that_changed_while_the_dialog_stood_open_is_not_loosened(hass, serve):
    link, [board] = await serve("OH20SA01")
    await set_up(hass, link, SETTINGS)
    await asyncio.sleep(10)
    form = await fix(hass, {"next_step_id": "choose"})
    await hass.services.async_call(
        "number", "set_value", {"entity_id": "number.van_cell_over_voltage_limit", "value": 3.6}, blocking=True
    )
    again = await repairs_flow_manager(hass).async_configure(form["flow_id"], {})
    assert (again["step_id"], board.limits["cell_overvoltage"], board.memory.saves) == ("choose", 3.6, 1)


async def test_the_repair_outlasts_a_failed_write_but_not_its_board_or_entry(hass, serve, monkeypatch):
    (link, [board]), (other, _) = await serve(), await serve(capacity=280)
    entry = await set_up(hass, link, SETTINGS)
    await press(hass, "button.van_read_settings")
    with monkeypatch.context() as patch:
        patch.setattr(board.memory, "leave", lambda save: type(board.memory).leave(board.memory, save=False))
        assert (await fix(hass, {"next_step_id": "choose"}, {}))["reason"] == "failed"
    await asyncio.sleep(10)
    assert (value(hass, "number.van_cell_over_voltage_limit"), list(repairs(hass))) == ("unknown", [FIXABLE])

    await press(hass, "button.van_read_settings")
    await submit(hass, await entry.start_reconfigure_flow(hass), device=other)
    assert repairs(hass) == {}
    await press(hass, "button.van_read_settings")
    assert list(repairs(hass)) == [FIXABLE]
    await hass.config_entries.async_set_disabled_by(entry.entry_id, ConfigEntryDisabler.USER)
    assert repairs(hass) == {}
