"""The options for charge rules and advised limits."""

import asyncio
import json
from pathlib import Path

from homeassistant.util.unit_system import METRIC_SYSTEM, US_CUSTOMARY_SYSTEM
from pytest_homeassistant_custom_component.common import MockConfigEntry

from aiojbd.catalogue.care import CARE
from tests.component.steps import DOMAIN, care_entities, change_options, filled_in, make_bank, set_up, submit, value

ADVICE = {"max_charge_current": 50, "max_discharge_current": 80}
COLD = {"min_temperature": 2}


async def test_all_is_off_until_filled_in_and_again_once_emptied(hass, serve, hass_storage):
    link, boards = await serve()
    entry = await set_up(hass, link, {"interval": 10, "control": "switches"}, unique_id="van")
    await change_options(hass, entry)
    assert (entry.options.keys(), care_entities(hass)) == ({"interval", "control", "deadbands"}, set())

    await change_options(hass, entry, care=COLD | {"max_soc": 80, "full_charge_days": 14}, advice=ADVICE)
    assert care_entities(hass) == {f"van-{key}" for key in CARE}
    assert entry.runtime_data.packs[None].care.carer.care.full_charge_every == 14 * 86400
    await change_options(hass, entry, care={"min_temperature": 0}, advice={"chemistry": "lifepo4"})
    assert (entry.options["care"], "advice" in entry.options) == ({"min_temperature": 0}, False)
    assert (care_entities(hass), "jbd_bms.van.care" in hass_storage) == ({"van-charge_hold"}, True)

    boards.clear()
    await change_options(hass, entry, care={})
    assert (care_entities(hass), "jbd_bms.van.care" in hass_storage) == (set(), False), "even while the board is away"


async def test_temperatures_are_typed_in_the_owners_unit(hass, serve):
    hass.config.units = US_CUSTOMARY_SYSTEM
    link, [board] = await serve(speed=0)
    entry = await set_up(hass, link)
    await change_options(hass, entry, care={"min_temperature": 36})
    for celsius, hold in ((2.4, "none"), (2.1, "cold")):
        board.temperatures[0] = celsius
        await asyncio.sleep(15)
        assert value(hass, "sensor.van_charge_hold") == hold

    for units, shown, span in ((US_CUSTOMARY_SYSTEM, 36, (-22, 68, "°F")), (METRIC_SYSTEM, 2.2, (-30, 20, "°C"))):
        hass.config.units = units
        schema = (await hass.config_entries.options.async_init(entry.entry_id))["data_schema"]
        field = schema.schema["care"].schema.schema["min_temperature"].config
        assert (field["min"], field["max"], field["unit_of_measurement"]) == span
        assert filled_in(schema)["care"] == {"min_temperature": shown}


async def test_what_a_batterys_form_refuses(hass, serve):
    entry = await set_up(hass, (await serve())[0])
    for typed, error in (
        ({"advice": {"max_discharge_current": 80}}, "half_an_advice"),
        ({"care": {"max_soc": "nan"}}, "not_a_number"),
        ({"care": COLD | {"full_charge_days": 14}}, "full_charge_alone"),
        ({"care": COLD, "control": "none"}, "rules_read_only"),
    ):
        form = await change_options(hass, entry, **typed)
        assert (form["errors"], entry.options) == ({"base": error}, {})
    assert filled_in(form["data_schema"])["care"] == COLD, "nothing has to be typed again"
    assert (await change_options(hass, entry, care=COLD, control="none", advice=ADVICE))["type"] == "create_entry"

    rack = MockConfigEntry(domain=DOMAIN, data={"device": "/dev/none", "protocol": "up", "addresses": [0]})
    rack.add_to_hass(hass)
    assert (await change_options(hass, rack, care=COLD))["errors"] == {"base": "rules_no_switches"}


async def test_no_form_leaves_a_banks_rules_without_switches(hass, serve):
    port = await set_up(hass, (await serve())[0], {"control": "none"}, title="Port")
    await set_up(hass, (await serve())[0], title="Starboard")
    bank = await make_bank(hass, "Port", "Starboard")
    assert (await change_options(hass, bank, care=COLD))["errors"] == {"base": "rules_pack_cannot_switch"}
    await change_options(hass, port, control="switches")
    await change_options(hass, bank, care=COLD)
    assert (await change_options(hass, port, control="none"))["errors"] == {"base": "bank_needs_switches"}

    form = await hass.config_entries.flow.async_init(
        DOMAIN, context={"source": "reconfigure", "entry_id": bank.entry_id}
    )
    in_series = filled_in(form["data_schema"]) | {"wiring": "series"}
    assert (await submit(hass, form, **in_series))["errors"] == {"base": "rules_in_series"}
    await change_options(hass, bank, advice=ADVICE)
    assert (await submit(hass, form, **in_series))["reason"] == "reconfigure_successful"
    assert (await change_options(hass, bank, advice={}))["errors"] == {"base": "rules_in_series"}


async def test_stored_options_open_and_are_saved_unchanged(hass, serve):
    stored = json.loads((Path(__file__).parents[1] / "fixtures/home-assistant-care-options-1.json").read_text())
    entry = await set_up(hass, (await serve())[0], stored)
    await change_options(hass, entry)
    assert (entry.options, value(hass, "sensor.van_advised_charge_current")) == (stored, "50.0")
