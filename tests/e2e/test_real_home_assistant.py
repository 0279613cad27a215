"""The component as HACS copies it, and the daemon's discovery, in a current Home Assistant."""

import json
import subprocess

from aiojbd.catalogue import DEFAULT_DEADBANDS
from tests.e2e.home_assistant import URL, VENV
from tests.support.browser import chromium, screenshot
from tests.support.processes import wait_until


def add_serial_pack(hass, link):
    return hass.run_flow("jbd_bms", {"next_step_id": "serial"}, {"device": link})


def entities_of(hass, platform):
    """What a user sees of each entity, by its catalogue key."""
    states, seen = hass.states(), {}
    for entity in hass.ask("config/entity_registry/list"):
        if entity["platform"] == platform and not entity["entity_id"].startswith("event."):
            state = states.get(entity["entity_id"], {"state": "disabled", "attributes": {}})
            seen[entity["unique_id"].rpartition("-")[2]] = (
                entity["entity_id"].partition(".")[0],
                entity["original_name"],
                entity["entity_category"],
                entity["options"].get("sensor", {}).get("suggested_display_precision"),
                *(state["attributes"].get(key) for key in ("unit_of_measurement", "device_class", "state_class")),
                state["state"],
            )
    return seen


def test_the_component_alone(hass, spawn, tmp_path):
    assert subprocess.run([VENV / "bin/python", "-c", "import aiojbd"], cwd=hass.folder).returncode, "no wheel there"
    link = spawn("simulate", "OH20SA01", "--pty", tmp_path / "tty", "--load", 10).first_line()
    entry_id = add_serial_pack(hass, link)
    hass.wait_for("sensor.jbd_oh20sa01_current", "-10.0")
    states = hass.states()
    assert all(3.2 < float(states[f"sensor.jbd_oh20sa01_cell_{n}_voltage"]["state"]) < 3.4 for n in range(1, 17))

    wait_until(lambda: hass.call(f"/api/diagnostics/config_entry/{entry_id}")["data"]["frames"][0]["t"] < -6)
    hass.call("/api/services/switch/turn_off", {"entity_id": "switch.jbd_oh20sa01_discharge"})
    hass.wait_for("sensor.jbd_oh20sa01_current", "0.0")
    hass.call(f"/api/config/config_entries/entry/{entry_id}/reload", {})
    hass.wait_for("switch.jbd_oh20sa01_discharge", "off")
    assert hass.call(f"/api/diagnostics/config_entry/{entry_id}")["data"]["frames"]
    hass.restart()
    hass.wait_for("switch.jbd_oh20sa01_discharge", "off")
    stored = [json.loads(file.read_text())["data"] for file in hass.folder.glob(".storage/jbd_bms.*.energy*")]
    assert [totals["energy_discharged"] > 0 for totals in stored] == [True, True]
    assert set(hass.states()) >= set(states)
    assert not [issue for issue in hass.ask("repairs/list_issues")["issues"] if "jbd" in str(issue)]
    hass.process.stop()
    assert hass.complaints("jbd|serialx") == []


def test_mqtt_discovery_gives_the_same_entities(hass, spawn, daemon, broker, tmp_path):
    twins = [spawn("simulate", "OH20SA01", "--pty", tmp_path / name, "--noise", 0, "--speed", 0.001) for name in "ab"]
    entry_id = add_serial_pack(hass, twins[0].first_line())
    hass.run_flow(entry_id, {"interval": 1, "control": "settings", "deadbands": DEFAULT_DEADBANDS}, kind="options/flow")
    other = {"set_client_cert": False, "set_ca_cert": "off", "transport": "tcp"}
    hass.run_flow("mqtt", {"broker": "127.0.0.1", "port": broker.port, "other_settings": other})
    bridge = daemon({"name": "Van", "link": twins[1].first_line(), "control": "settings"})
    hass.wait_for("number.van_cell_over_voltage_limit", "3.75")

    def differences():
        return set(entities_of(hass, "mqtt").items()) ^ set(entities_of(hass, "jbd_bms").items())

    wait_until(lambda: not differences(), differences)
    native = entities_of(hass, "jbd_bms")
    assert len(native) > 120
    assert {key for key, entity in native.items() if entity[-1] in ("unknown", "unavailable")} == {
        *("time_to_full", "weakest_cell", "cell_imbalance", "last_trip", "read_settings", "clear_alarms")
    }

    hass.call("/api/services/number/set_value", {"entity_id": "number.van_cell_over_voltage_limit", "value": 3.65})
    hass.wait_for("number.van_cell_over_voltage_limit", "3.65")
    hass.call("/api/services/button/press", {"entity_id": "button.van_read_settings"})

    hass.call("/api/services/switch/turn_off", {"entity_id": "switch.van_discharge"})
    hass.wait_for("switch.van_discharge", "off")
    hass.restart()
    hass.wait_for("sensor.van_current", "0.0")
    twins[1].stop()
    hass.wait_for("sensor.van_current", "unavailable")
    hass.wait_for("sensor.van_link_status", "no_such_port")
    bridge.kill()
    hass.wait_for("sensor.van_link_status", "unavailable")
    assert hass.complaints(r"(?i)jbd|template|components\.mqtt|van_") == []


def test_adding_a_battery_by_clicking(hass):
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.add_init_script(hass.browser_login)
        page.goto(f"{URL}/config/integrations/dashboard/add?domain=jbd_bms")
        page.get_by_role("button", name="OK").click()
        page.get_by_text("How is the battery connected?").wait_for()
        screenshot(page, "ha-flow-menu")
        page.get_by_text("No hardware").click()
        page.get_by_text("OH20SA01", exact=True).click()
        screenshot(page, "ha-flow-simulated")
        page.get_by_role("button", name="Submit").click()
        hass.wait_for("sensor.simulated_battery_link_status", "ok")
        screenshot(page, "ha-flow-done")

        device = next(each for each in hass.ask("config/device_registry/list") if each["name"] == "Simulated battery")
        page.set_viewport_size({"width": 1400, "height": 2400})
        page.goto(f"{URL}/config/devices/device/{device['id']}")
        second, tenth = (page.get_by_text(f"Cell {number} voltage", exact=True).first for number in (2, 10))
        tenth.wait_for()
        assert second.bounding_box()["y"] < tenth.bounding_box()["y"]
        screenshot(page, "ha-device")

        page.set_viewport_size({"width": 1280, "height": 900})
        page.goto(f"{URL}/config/integrations/dashboard/add?domain=jbd_bms")
        page.get_by_role("button", name="OK").click()
        page.get_by_text("Serial-to-TCP gateway").click()
        page.locator("input[name=host]").fill("127.0.0.1")
        page.get_by_role("button", name="Submit").click()
        page.get_by_text("The gateway cannot be reached. Check its host name").wait_for()
        screenshot(page, "ha-flow-error")
