"""The dashboard in Chromium."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium, screenshot
from tests.support.processes import PATIENCE, wait_until

NASTY = '<img src=x onerror="document.title=1">'


@pytest.fixture
def page():
    expect.set_options(timeout=1000 * PATIENCE)
    with chromium() as browser:
        page, errors = browser.new_page(viewport={"width": 1280, "height": 800}), []
        page.set_default_timeout(1000 * PATIENCE)
        page.on("pageerror", lambda error: errors.append(error))
        page.on(
            "console",
            lambda message: (
                re.search("Policy|TypeError: (?!Failed to fetch)", message.text) and errors.append(message.text)
            ),
        )
        page.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or errors.append(request.url))
        yield page
        assert errors == []


def test_live_values_a_switch_by_keyboard_a_pack_that_goes_offline_and_stale_data(page, web, spawn):
    board = spawn("simulate", "OH20SA01", "--load", 10, "--speed", 20)
    bridge, port = web({"name": NASTY, "link": board.first_line()}, web={"token": "open-sesame"})
    page.goto(f"http://127.0.0.1:{port}/")
    for token, hint in (("wrong", "web.token"), ("open-sesame", "not accepted")):
        expect(page.locator("#login")).to_contain_text(hint)
        page.get_by_label("Token", exact=True).fill(token)
        page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text(NASTY)
    page.reload()
    expect(page.locator(".cells li")).to_have_count(16)
    remaining = page.locator(".hero dd").nth(2)
    expect(remaining).not_to_have_text(remaining.inner_text())

    switch = page.get_by_role("switch", name="Discharge")
    switch.press("Space")
    expect(page.get_by_role("dialog")).to_contain_text("cuts the power")
    page.keyboard.press("Enter")  # the safe answer has the focus
    expect(switch).to_be_focused()
    expect(switch).to_be_checked()
    for key in ("Space", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(switch).not_to_be_checked()
    expect(page.locator(".hero")).to_contain_text("At rest")
    expect(switch).to_be_focused()

    board.stop()
    expect(page.locator(".gone")).to_contain_text("The gateway cannot be reached")
    expect(page.locator(".cells")).to_have_count(0)
    bridge.stop()
    expect(page.locator("#stale")).to_contain_text("The values below are old")


def test_case_65_accepting_a_cable_leaves_the_weak_cell_named(page, web, tmp_path):
    volts = [-0.03, -0.03, -0.07, -0.03, -0.09, -0.03, -0.03, -0.03]
    stored = {"version": 1, "steps": [{"amperes": -100, "volts": volts}] * 6}
    (tmp_path / "van.resistance.json").write_text(json.dumps(stored))
    _, port = web({"name": "Van", "link": "sim://OH20SA01?cells=8", "control": "none"}, state_dir=str(tmp_path))
    page.goto(f"http://127.0.0.1:{port}/")
    expect(page.locator(".cells")).to_contain_text("High resistance in cells 3 and 5 or their connections.")
    page.get_by_role("button", name="Accept as normal: cell 5").click()
    expect(page.locator(".cells")).to_contain_text("cell 3 or its connection. Accepted as normal: cell 5.")
    expect(page.locator(".protections .chip")).to_have_text(["Check cell 3 or its connection"])
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        screenshot(page, f"accepted-{width}", full_page=True)
    page.get_by_role("button", name="Forget accepted cells").click()
    expect(page.locator(".cells li.weak")).to_have_count(2)


def test_a_bank_asks_before_it_switches_and_one_in_series_has_no_switches(page, web, tmp_path):
    stored = {"version": 1, "steps": [{"amperes": -100, "volts": [-0.03, -0.03, -0.09, -0.03]}] * 6}
    (tmp_path / "aft.resistance.json").write_text(json.dumps(stored))
    packs = [{"name": name, "link": "sim://SP04S034?baud=0", "protocol": "plain"} for name in ("Fore", "Aft")]
    packs[1]["control"] = "none"
    banks = [{"name": wiring, "wiring": wiring, "packs": ["fore", "aft"]} for wiring in ("parallel", "series")]
    _, port = web(*packs, banks=banks, state_dir=str(tmp_path))
    page.goto(f"http://127.0.0.1:{port}/#/parallel")
    page.get_by_role("switch", name="Discharge").click()
    expect(page.get_by_role("dialog")).to_contain_text("one after another")
    page.get_by_role("button", name="Switch off").click()
    expect(page.locator(".switches")).to_contain_text("Aft: Control is turned off")
    expect(page.locator(".switches")).to_contain_text("On in some packs and off in others")
    screenshot(page, "dashboard-bank", full_page=True)
    page.get_by_role("button", name="Discharge on").click()
    page.get_by_role("button", name="Switch on").click()
    expect(page.get_by_role("switch", name="Discharge")).to_be_checked()

    page.goto(f"http://127.0.0.1:{port}/#/series")
    expect(page.locator("main")).to_contain_text("Packs in series")
    expect(page.locator(".extremes")).to_contain_text("in step")
    expect(page.locator(".protections")).to_contain_text("Aft: check a cell")
    expect(page.locator(".switches")).to_have_count(0)


@pytest.mark.parametrize(("width", "scheme"), [(1280, "light"), (360, "dark")])
def test_16_packs_fit_the_screen(page, web, width, scheme):
    rack = {"link": "sim://UP16S010?packs=16&baud=0", "protocol": "addressed", "gap": 0, "interval": 1}
    packs = [{"name": f"Rack {number}", "address": number, **rack} for number in range(16)]
    _, port = web(*packs, banks=[{"name": "A long name " * 8, "id": "all", "packs": [pack["name"] for pack in packs]}])
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(color_scheme=scheme)
    page.goto(f"http://127.0.0.1:{port}/")
    for link, sign in ((None, "16 of 16 online"), ("A long name", "Across the bank"), ("Rack 15", "Probe 4")):
        if link:
            page.get_by_role("link", name=link).press("Enter")
        expect(page.locator("main")).to_contain_text(sign)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        screenshot(page, f"dashboard-{width}-{link}", full_page=True)


def test_a_visitor_of_the_demo_provokes_faults(usual_mqtt_port, page, spawn):
    demo = spawn("demo", "--port", 0)
    address = wait_until(lambda: re.search(r"Dashboard +(http://\S+)", demo.output))[1]
    demo.wait_for_output("Demo van  ")
    page.goto(address)
    page.get_by_role("link", name="Demo van").click()
    for fault, panel, text in (
        ("Overcharge a cell", ".trips", "cell 3 reached 3.7"),
        ("Broken sense wire", ".cells", "open"),
        ("Pull the cable", ".gone", "does not answer"),
        ("Back to normal", ".hero", "Discharging"),
    ):
        page.get_by_role("button", name=fault).click()
        expect(page.locator(panel)).to_contain_text(text)
