"""Refusals and warnings come in the UI's own words and language."""

import pytest
from homeassistant.components import persistent_notification
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import translation
from homeassistant.util.unit_system import US_CUSTOMARY_SYSTEM

from custom_components.jbd_bms.lib.aiojbd import Cause, LinkError
from custom_components.jbd_bms.lib.aiojbd.dialects.settings import Snapshot
from custom_components.jbd_bms.lib.aiojbd.protocol.flags import COMMON_PROTECTIONS
from custom_components.jbd_bms.lib.aiojbd.protocol.settings import SETTINGS
from custom_components.jbd_bms.lib.aiojbd.settings.audit import audit
from custom_components.jbd_bms.lib.aiojbd.util.phrases import named
from custom_components.jbd_bms.texts import async_load_texts, translate, translate_error
from tests.component.steps import DOMAIN, choose, set_up, submit
from tests.component.test_settings import ALLOWED, act, set_number

CELL_HIGH, COLD_CHARGE = "number.van_cell_over_voltage_limit", "number.van_charge_too_cold_limit"
STAND_IN = {
    "entity": {"number": {"cell_overvoltage": {"name": "Zellgrenze"}}},
    "exceptions": {
        "text_decimal_number": {"message": "{whole},{fraction}"},
        "text_order_release": {"message": "{lower} ({low}) muss unter {upper} ({high}) liegen."},
        "text_risk_high_voltage": {"message": "{setting} ist {value}: {chemistry} verträgt {limit}."},
        "text_no_bluetooth_address": {"message": "Das ist keine Adresse."},
        "link_lost": {"message": "Die Verbindung ist weg."},
    },
}


@pytest.fixture
async def board(hass, serve, tmp_path):
    hass.config.config_dir = str(tmp_path)
    link, [board] = await serve()
    await set_up(hass, link, ALLOWED)
    return board


@pytest.fixture
def _german(hass, monkeypatch):
    load = translation._async_get_component_strings

    async def with_stand_in(*arguments):
        found = await load(*arguments)
        if DOMAIN in found.get("de", ()):
            found["de"][DOMAIN] = STAND_IN
        return found

    # The cache outlives a test.
    cache = translation._async_get_translations_cache(hass)
    monkeypatch.setattr(cache, "cache_data", translation._TranslationsCacheData({}, {}))
    monkeypatch.setattr(translation, "_async_get_component_strings", with_stand_in)
    hass.config.language = "de"


async def refusal(call, kind=ServiceValidationError):
    with pytest.raises(kind) as caught:
        await call
    return caught.value


def notification(hass):
    [shown] = persistent_notification._async_get_or_create_notifications(hass).values()
    return shown["message"]


async def test_a_lone_sentence_has_its_own_key_and_the_uis_names_and_units(hass, board):
    error = await refusal(set_number(hass, CELL_HIGH, 4.6))
    assert error.translation_key == "text_safe_range_for_cells"
    assert str(error) == "Max cell voltage is safe from 3.4 V to 3.8 V for LiFePO4, not at 4.6 V"

    hass.config.units = US_CUSTOMARY_SYSTEM
    error = await refusal(set_number(hass, COLD_CHARGE, -40))
    assert str(error) == "Min charge temperature is safe from 14 °F to 59 °F for LiFePO4, not at -40 °F"


@pytest.mark.usefixtures("_german")
async def test_several_sentences_are_composed_in_the_configured_language(hass, board):
    error = await refusal(set_number(hass, CELL_HIGH, 3.5))
    assert error.translation_key == "command_failed"
    assert error.translation_placeholders["error"] == (
        "Cell high release (3,500 V) muss unter Zellgrenze (3,500 V) liegen. "
        "It would work if you first set Cell high release to 3,250 V."  # the stand-in lacks it
    )
    await set_number(hass, CELL_HIGH, 3.7)
    assert notification(hass).startswith("Zellgrenze ist 3,700 V: LiFePO4 verträgt 3,65 V.")
    assert translate_error(hass, LinkError(Cause.LINK_LOST, "detail")) == "Die Verbindung ist weg."
    assert translate(hass, "{plain}") == "{plain}"


@pytest.mark.usefixtures("_german")
async def test_a_flow_translates_before_anything_is_set_up(hass):
    result = await submit(hass, await choose(hass, "ble"), address="kitchen")
    assert result["description_placeholders"]["detail"] == "Das ist keine Adresse."


async def test_a_restore_names_the_actions_option_and_the_file(hass, board, tmp_path):
    [entry] = hass.config_entries.async_entries(DOMAIN)
    file = tmp_path / "jbd_bms_backups" / (await act(hass, entry, "backup_settings"))["file"]
    backup = file.read_text()
    for (old, new), message in {
        ("cells = 4", "cells = 8"): 'The backup is of 8 cells, but this board has 4. If you are sure, turn on "Force"',
        ("balancer =", "balanser ="): '). There is no setting "balanser". Compare',
        ("balancer = on", "balancer = on\nbalancer = on"): "). balancer is given twice. Delete one.",
        ("\nend", ""): f"The file {file.name} cannot be restored (line ",
        ("\ncell_overvoltage_delay = ", "\ncell_overvoltage_delay = 10"): "Nothing was written. Cell high delay is",
    }.items():
        file.write_text(backup.replace(old, new))
        assert message in str(await refusal(act(hass, entry, "restore_settings", file=file.name)))
    assert board.memory.saves == 0


async def test_a_locked_board_points_to_the_option(hass, serve, tmp_path):
    hass.config.config_dir = str(tmp_path)
    link, _ = await serve(board_password="123456")
    await set_up(hass, link, ALLOWED)
    error = await refusal(set_number(hass, CELL_HIGH, 3.65), HomeAssistantError)
    assert error.translation_key == "text_board_password_needed"
    assert '"Board password" in the options' in str(error)


@pytest.mark.parametrize("extreme", [0, 9000])
async def test_every_name_and_finding_comes_without_a_raw_key(hass, extreme):
    await async_load_texts(hass)
    names = [*map(named, SETTINGS), *(named(key, "protection") for key in COMMON_PROTECTIONS)]
    assert [name for name in names if not translate(hass, name)[0].isupper()] == []

    limits = ("charge_voltage_limit", "discharge_voltage_limit", "charge_current_limit", "discharge_current_limit")
    state = {"packs_online": 1, **dict.fromkeys(limits, 50), "charge_current_limit": 9999}
    values = dict.fromkeys(SETTINGS, extreme) | {"cell_overvoltage": 3, "discharge_overcurrent": 10}
    findings = audit(Snapshot(model="JBD-SP04S034-L4S-200A", cells=4, values=values, state=state))
    texts = [translate(hass, finding.message) for finding in findings if finding.kind != "note"]
    assert len(texts) > 20
    assert [text for text in texts if "_" in text or not text.endswith(".")] == []
