"""The card in a real Home Assistant. The steps are one test, so that they share one start however tests are spread."""

import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.e2e.dashboards import CARD, add_guest, add_pack, entity_ids, find_device, make_dashboard
from tests.e2e.home_assistant import URL, HomeAssistant
from tests.e2e.test_real_home_assistant import add_broker
from tests.support.browser import chromium, screenshot
from tests.support.processes import PATIENCE, wait_until

NASTY = '<img src=x onerror="document.title=1">'
RESOURCE = {"res_type": "module", "url": "/local/jbd-bms-1/jbd-bms-card.js"}


@pytest.fixture
def hass(tmp_path, cleanup):
    home_assistant = HomeAssistant(folder := tmp_path / "hass")
    shutil.copytree(folder / "custom_components/jbd_bms/www", folder / "www/jbd-bms-1")
    (folder / "configuration.yaml").write_text("frontend:\nenergy:\n")
    cleanup(lambda: home_assistant.process and home_assistant.process.kill())
    home_assistant.start()
    return home_assistant


@contextmanager
def new_page(browser, login=""):
    page, errors = browser.new_page(base_url=URL, viewport={"width": 1280, "height": 900}, service_workers="block"), []
    page.set_default_timeout(1000 * PATIENCE)
    page.add_init_script(login or ";")
    page.on("pageerror", lambda error: "jbd" in f"{error} {error.stack}" and errors.append(error))
    page.on("console", lambda message: message.type == "error" and "jbd" in message.text and errors.append(message))
    yield page
    page.close()
    assert errors == []


@pytest.mark.timeout(400)
def test_the_card(hass, daemon, broker, jbd_simulator):
    expect.set_options(timeout=1000 * PATIENCE)
    with chromium() as browser:
        with new_page(browser, hass.browser_login) as page:
            over_mqtt_with_the_card_as_a_resource(hass, page, daemon, broker, jbd_simulator(load=8))
        simulators = {"Fore": jbd_simulator("OH20SA01", load=10), "Aft": jbd_simulator("OH20SA01", load=20, soc=60)}
        packs = {name: (add_pack(hass, name, each), each.board) for name, each in simulators.items()}
        with new_page(browser, hass.browser_login) as page:
            added_in_the_editor_it_follows_a_cell_and_switches_a_mos(hass, page, packs)
            a_bank_made_by_clicking_shows_its_packs_and_suits_the_energy_dashboard(hass, page, packs)
        with new_page(browser, hass.browser_login) as page:
            a_rule_typed_into_the_options_shows_and_ends_with_its_field_emptied(hass, page, packs)
        with new_page(browser) as page:
            a_guest_by_keyboard_with_everything_renamed_and_the_card_loaded_twice(hass, page, packs)
    assert hass.complaints(r"(?s)jbd_bms.*Traceback|Traceback.*jbd_bms|blocking call") == []


def switch_off(card, name, answer="Switch off"):
    card.get_by_role("switch", name=name, exact=True).click()
    card.get_by_role("alertdialog").get_by_role("button", name=answer).click()


def over_mqtt_with_the_card_as_a_resource(hass, page, daemon, broker, simulator):
    add_broker(hass, broker)
    packs = [
        {"name": "Van", "link": simulator.serve_tcp()},
        {"name": "Shed", "link": "sim://SP04S034", "control": "none"},
    ]
    bridge = daemon(*packs, banks=[{"name": "Both", "packs": ["Van", "Shed"]}])
    resource = hass.ask("lovelace/resources/create", **RESOURCE)["id"]
    devices = [find_device(hass, lambda each, name=name: each["name"] == name) for name in ("Van", "Both")]
    page.goto(make_dashboard(hass, "by-mqtt", *devices))
    van, bank = (page.locator("jbd-bms-card").nth(index) for index in (0, 1))
    expect(van.locator(".cell")).to_have_count(4)
    expect(bank.locator(".pack")).to_have_text([re.compile("^Van −8.00"), re.compile("^Shed")])
    assert "jbd_bms" not in hass.call("/api/config")["components"]

    switch_off(bank, "Charge")
    expect(bank.get_by_role("alert")).to_contain_text(re.compile("the command failed.*did not follow. Shed"))
    expect(van.get_by_role("status")).to_have_text("Charging is switched off")
    screenshot(page, "card-mqtt")
    simulator.unplug()
    expect(van.get_by_role("status")).to_contain_text("The gateway cannot be reached")
    expect(van).not_to_contain_text("%")
    bridge.kill()
    expect(van.get_by_role("status")).to_have_text("The bridge or its MQTT broker is offline")
    hass.ask("lovelace/resources/delete", resource_id=resource)


def added_in_the_editor_it_follows_a_cell_and_switches_a_mos(hass, page, packs):
    device, board = packs["Aft"]
    page.goto(make_dashboard(hass, "by-editor") + "?edit=1")
    page.get_by_role("button", name="Add card").click()
    page.get_by_role("tab", name="By card").click()
    page.get_by_placeholder("Search cards").fill("JBD")
    page.locator("hui-card-picker .card", has_text="JBD battery", has=page.locator(".ring")).click()
    editor = page.locator("hui-dialog-edit-card")
    editor.locator("ha-device-picker ha-picker-field").click()
    editor.get_by_text("Aft", exact=True).click()
    expect(editor.locator("jbd-bms-card h2")).to_have_text("Aft")
    editor.get_by_role("button", name="Save").click()
    expect(editor.locator("jbd-bms-card")).to_have_count(0)
    page.get_by_role("button", name="Done").click()
    saved = hass.ask("lovelace/config", url_path="by-editor")["views"][0]["sections"][0]["cards"]
    assert saved == [{"type": CARD, "device": device}]

    card = page.locator("jbd-bms-card")
    expect(card.locator(".flow")).to_have_text(re.compile(r"Discharging 1,0\d\d\sW Empty in [23]\sh"))
    board.set_cell_voltage(7, 3.456)
    expect(card.locator(".legend")).to_contain_text("Highest 3.456 V · Cell 7")

    switch_off(card, "Charge", answer="Cancel")
    switch_off(card, "Discharge")
    expect(card.get_by_role("status")).to_have_text("Discharging is switched off")
    assert ([write.description for write in board.writes], board.current) == (["charge on, discharge off"], 0)
    screenshot(page, "card-pack")
    card.get_by_role("switch", name="Discharge", disabled=False).click()
    expect(card.locator(".flow")).to_contain_text("Discharging")


def a_bank_made_by_clicking_shows_its_packs_and_suits_the_energy_dashboard(hass, page, packs):
    page.goto("/config/integrations/dashboard/add?domain=jbd_bms")
    page.get_by_role("button", name="OK").click()
    page.get_by_text("Bank of").click()
    form = page.locator("step-flow-form")
    for name in packs:
        form.get_by_text(name, exact=True).click()
        expect(form.get_by_role("checkbox", name=name)).to_be_checked()
    form.get_by_role("textbox", name="Name").fill("Boat")
    page.get_by_role("button", name="Submit").click()
    expect(form).to_have_count(0)
    bank = find_device(hass, lambda each: each["name"] == "Boat")

    page.goto(make_dashboard(hass, "a-bank", bank))
    rows = page.locator("jbd-bms-card .pack")
    expect(rows).to_have_text([re.compile(r"^Fore −10.00\sA.* 70%"), re.compile(r"^Aft −20.00\sA.* 60%")])
    packs["Fore"][1].trip("charge_undertemperature")
    expect(rows.first).to_contain_text("Charging is blocked: too cold")
    rows.first.click()
    expect(page.locator("jbd-bms-card .cell")).to_have_count(16)
    screenshot(page, "card-bank")
    packs["Fore"][1].release("charge_undertemperature")

    for device in (bank, packs["Fore"][0]):
        choose_as_the_energy_guide_says(hass, entity_ids(hass, device))


def a_rule_typed_into_the_options_shows_and_ends_with_its_field_emptied(hass, page, packs):
    device, board = packs["Aft"]
    [entry] = next(each["config_entries"] for each in hass.ask("config/device_registry/list") if each["id"] == device)
    [title] = (each["title"] for each in hass.ask("config_entries/get") if each["entry_id"] == entry)

    def fill_in(*typed):
        """Returns what the fields held."""
        page.goto("/config/integrations/integration/jbd_bms")
        row = page.locator("ha-config-entry-row").filter(has=page.get_by_text(title, exact=True))
        row.get_by_role("button", name="Configure").first.click()
        form, before = page.locator("step-flow-form"), []
        for section in ("Charge rules", "Advised limits"):
            form.get_by_text(section, exact=True).click()
        labels = ("Stop charging below", "Highest charge current", "Highest discharge current")
        for label, text in zip(labels, typed, strict=True):
            field = form.locator("ha-selector-number", has_text=label).locator("input")
            before.append(field.input_value())
            field.fill(text)
        screenshot(page, "options-care")
        page.get_by_role("button", name="Submit").click()
        expect(form).to_have_count(0)
        return before

    board.temperature = -5
    fill_in("0", "50", "80")
    page.goto(make_dashboard(hass, "cared-for", device, packs["Fore"][0]))
    card = page.locator("jbd-bms-card").first
    expect(card.get_by_role("status")).to_contain_text(re.compile(r"Charging is blocked: too cold \(−5.0\s°C\)"))
    expect(card.get_by_role("switch", name="Charge", exact=True)).to_be_checked()
    expect(card.locator(".reason")).to_contain_text(re.compile(r"Charging should stop.*The battery is cold"))
    screenshot(page, "card-care")
    card.get_by_role("button", name="Charge fully once").click()
    expect(card.get_by_role("status")).to_contain_text("A full charge is due")

    assert fill_in("", "", "") == ["0", "50", "80"]
    wait_until(lambda: board.writes[-1].description == "charge on, discharge on")
    wait_until(lambda: not entity_ids(hass, device).keys() & {"charge_hold", "charge_fully", "advice_reason"})
    board.temperature = 20


def choose_as_the_energy_guide_says(hass, ids):
    """Field case 75: the dashboard takes discharging as positive."""
    battery = {
        "type": "battery",
        "stat_energy_from": ids["energy_discharged"],
        "stat_energy_to": ids["energy_charged"],
        "power_config": {"stat_rate_inverted": ids["power"]},
        "stat_soc": ids["soc"],
        "entity_capacity": ids["energy_capacity"],
    }
    if hass.call("/api/config")["version"].startswith("2026.9."):  # its form has no such field
        del battery["entity_capacity"]
    [saved] = hass.ask("energy/save_prefs", energy_sources=[battery])["energy_sources"]
    wait_until(lambda: re.match("[1-9]", hass.states().get(saved["stat_rate"], {}).get("state", "")))

    def findings():
        # A sensor that is minutes old has no statistics yet.
        [found] = hass.ask("energy/validate")["energy_sources"]
        return [each for each in found if each["type"] != "statistics_not_defined"]

    wait_until(lambda: not findings(), findings)


def a_guest_by_keyboard_with_everything_renamed_and_the_card_loaded_twice(hass, page, packs):
    device, board = packs["Fore"]
    hass.ask("lovelace/resources/create", **RESOURCE)
    add_guest(hass, "guest", "test-only")
    page.set_viewport_size({"width": 360, "height": 800})
    page.goto(make_dashboard(hass, "for-guests", device))
    page.locator("input[name=username]").fill("guest")
    page.locator("input[name=password]").fill("test-only")
    page.keyboard.press("Enter")
    card = page.locator("jbd-bms-card")
    expect(card.locator(".cell")).to_have_count(16)

    ids = entity_ids(hass, device)
    hass.ask("config/device_registry/update", device_id=device, name_by_user=NASTY)
    fahrenheit = {"options_domain": "sensor", "options": {"unit_of_measurement": "°F"}}
    hass.ask("config/entity_registry/update", entity_id=ids["temperature_1"], **fahrenheit)
    for key, entity_id in (("cell_voltage_2", "sensor.cell_9"), ("soc", "sensor.level"), ("charge", "switch.sun")):
        hass.ask("config/entity_registry/update", entity_id=ids[key], new_entity_id=entity_id, name="Other")
    hass.wait_for("switch.sun", "on")
    board.set_cell_voltage(2, 3.111)
    expect(card.locator(".legend")).to_contain_text("Lowest 3.111 V · Cell 2")
    expect(card.locator("header")).to_have_text(NASTY)
    expect(card.locator(".temperatures")).to_contain_text("°F")
    expect(card.locator(".switch")).to_have_text(["Charge On", "Discharge On"])

    card.get_by_role("button", name="State of charge 70%").focus()
    for key in (*["Tab"] * 5, "Space"):
        page.keyboard.press(key)
    expect(card.get_by_role("alertdialog")).to_have_accessible_name(f"Switch off charging for {NASTY}?")
    page.keyboard.press("Enter")  # the safe answer has the focus
    expect(switch := card.get_by_role("switch", name="Charge", exact=True)).to_be_focused()
    assert board.writes == ()
    for key in ("Space", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(switch).to_have_text("Charge Off")
    expect(switch).to_be_focused()
    assert [write.description for write in board.writes] == ["charge off, discharge on"]
    assert page.evaluate("customCards.length") == 1
