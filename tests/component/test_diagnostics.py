"""The diagnostics download, and the repair that asks for it."""

import asyncio
import json

from homeassistant.helpers import issue_registry as ir

from aiojbd import Bus, Pack
from aiojbd.simulator import dd
from custom_components.jbd_bms.diagnostics import async_get_config_entry_diagnostics
from tests.component.proxy import ADDRESS
from tests.component.steps import set_up_bluetooth, value


async def test_the_download_plays_long_after_the_start(hass, proxy, tmp_path):
    entry = await set_up_bluetooth(hass, proxy)
    await asyncio.sleep(300)
    report = await async_get_config_entry_diagnostics(hass, entry)
    assert (report["advertisement"]["address"], "bleak" in report["versions"]) == ("A4:C1:37:00:00:01", True)
    (path := tmp_path / "download.json").write_text(json.dumps({"home_assistant": {}, "data": report}, default=str))
    state = await (pack := Pack(Bus(f"replay://{path}"))).read()
    assert (state["current"], pack.identity.model) == (-5, report["packs"][0]["identity"]["model"])


async def test_impossible_values_are_unknown_and_a_repair_asks_for_the_download(hass, proxy, monkeypatch):
    of_first_release = {"is_fixable": False, "severity": ir.IssueSeverity.ERROR, "translation_key": "pairing_needed"}
    ir.async_create_issue(hass, "jbd_bms", f"pairing_needed_{ADDRESS}", **of_first_release)
    await set_up_bluetooth(hass, proxy)
    usual = dd.basic_info
    with monkeypatch.context() as patch:
        patch.setattr(dd, "basic_info", lambda *board, **how: usual(*board, **how)._replace(soc=255))
        await asyncio.sleep(10)
        [issue] = ir.async_get(hass).issues.values()
        assert (issue.translation_key, issue.translation_placeholders["values"]) == ("impossible_values", "SOC")
        assert ADDRESS not in issue.issue_id, "the download lists it"
        assert (value(hass, "sensor.van_state_of_charge"), value(hass, "sensor.van_current")) == ("unknown", "-5.0")
    await asyncio.sleep(10)
    assert (ir.async_get(hass).issues, value(hass, "sensor.van_state_of_charge")) == ({}, "70")
