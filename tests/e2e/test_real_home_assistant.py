"""The component as HACS copies it, and the daemon's discovery, in a current Home Assistant."""

import json
import subprocess

from aiojbd.catalogue import DEFAULT_DEADBANDS
from tests.e2e.home_assistant import URL, VENV
from tests.support.browser import chromium, screenshot
from tests.support.processes import jbd_bms, wait_until

IN_HOURS = ("time_to_full", "time_to_empty")
"""Discovery cannot suggest a unit, so over MQTT they are in minutes."""


def add_serial_pack(hass, link):
    return hass.run_flow("jbd_bms", {"next_step_id": "serial"}, {"device": link})


def add_broker(hass, broker):
    other = {"set_client_cert": False, "set_ca_cert": "off", "transport": "tcp"}
    hass.run_flow("mqtt", {"broker": "127.0.0.1", "port": broker.port, "other_settings": other})


def entities_of(hass, platform):
    """What a user sees of each entity, by its catalogue key."""
    states, seen = hass.states(), {}
    for entity in hass.ask("config/entity_registry/list"):
        if entity["platform"] == platform and not entity["unique_id"].endswith(IN_HOURS):
            state = states.get(entity["entity_id"], {"state": "disabled", "attributes": {}})
            seen[entity["unique_id"].rpartition("-")[2]] = (
                entity["entity_id"].partition(".")[0],
                entity["original_name"],
                entity["entity_category"],
                entity["options"].get("sensor", {}).get("suggested_display_precision"),
                *(state["attributes"].get(key) for key in ("unit_of_measurement", "device_class", "state_class")),
                "read" if entity["unique_id"].endswith("read_at") and state["state"][0] == "2" else state["state"],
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
    (download := tmp_path / "download.json").write_text(
        json.dumps(hass.call(f"/api/diagnostics/config_entry/{entry_id}"))
    )
    assert json.loads(jbd_bms("read", f"replay://{download}", "--json").stdout)["current"] == -10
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
    raised = {issue["translation_key"] for issue in hass.ask("repairs/list_issues")["issues"] if "jbd" in str(issue)}
    assert raised <= {"risky_settings"}
    hass.process.stop()
    assert hass.complaints("jbd|serialx") == []


def test_mqtt_discovery_gives_the_same_entities(hass, spawn, daemon, broker, tmp_path):
    twins = [spawn("simulate", "OH20SA01", "--pty", tmp_path / name, "--noise", 0, "--speed", 0.001) for name in "ab"]
    entry_id = add_serial_pack(hass, twins[0].first_line())
    hass.run_flow(entry_id, {"interval": 1, "control": "settings", "deadbands": DEFAULT_DEADBANDS}, kind="options/flow")
    add_broker(hass, broker)
    bridge = daemon({"name": "Van", "link": twins[1].first_line(), "control": "settings"})
    hass.wait_for("number.van_cell_over_voltage_limit", "3.75")

    def differences():
        return set(entities_of(hass, "mqtt").items()) ^ set(entities_of(hass, "jbd_bms").items())

    def without_value():
        return {key for key, entity in entities_of(hass, "jbd_bms").items() if entity[-1] in ("unknown", "unavailable")}

    not_yet_known = {"cell_health_summary", "weakest_cell", "cell_imbalance", "last_trip"}
    never_used = {"read_settings", "clear_alarms", "switch_event", "protection_event", "command_event"}
    wait_until(lambda: without_value() == not_yet_known | never_used, without_value)
    wait_until(lambda: not differences(), differences)
    assert len(entities_of(hass, "jbd_bms")) > 120

    hass.call("/api/services/number/set_value", {"entity_id": "number.van_cell_over_voltage_limit", "value": 3.65})
    hass.wait_for("number.van_cell_over_voltage_limit", "3.65")
    hass.call("/api/services/button/press", {"entity_id": "button.van_read_settings"})
    hass.call("/api/services/number/set_value", {"entity_id": "number.van_cell_over_voltage_limit", "value": 5})
    wait_until(
        lambda: "safe from" in hass.states()["event.van_last_refusal_or_warning"]["attributes"].get("summary", "")
    )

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


def test_case_40_turning_off_the_garage_leaves_its_batteries_alone(hass, spawn, daemon, broker, mqtt):
    """The shed's battery was first announced with no category, and the fan shows that the area is reached."""
    links = [spawn("simulate", "SP04S034").first_line() for _ in range(3)]
    packs = [{"name": name, "link": link} for name, link in zip(("Van", "Shed"), links[1:], strict=True)]
    earlier = daemon(packs[1])
    config = mqtt.wait(topic := "homeassistant/device/jbd_shed/config", lambda config: "charge" in config["components"])
    earlier.stop()
    for key in ("charge", "discharge"):
        del config["components"][key]["entity_category"]
    mqtt.publish(topic, json.dumps(config), retain=True)
    fan = {"name": None, "unique_id": "fan", "command_topic": "fan", "device": {"identifiers": "fan", "name": "Fan"}}
    mqtt.publish("homeassistant/switch/fan/config", json.dumps(fan), retain=True)
    add_serial_pack(hass, links[0])
    add_broker(hass, broker)
    hass.wait_for("switch.shed_discharge", "unavailable")
    hass.ask("config/entity_registry/update", entity_id="switch.shed_discharge", new_entity_id="switch.shed_power")
    daemon(*packs).wait_for_output("Shed: Home Assistant may still expose its switches")

    new = [f"switch.{name}_{key}" for name in ("jbd_sp04s034", "van") for key in ("charge", "discharge")]
    switches = [*new, "switch.shed_charge", "switch.shed_power"]
    for entity_id in switches:
        wait_until(
            lambda e=entity_id: any(
                each["entity_id"] == e and each["entity_category"] for each in hass.ask("config/entity_registry/list")
            ),
            entity_id,
        )
        hass.wait_for(entity_id, "on")
    area = hass.ask("config/area_registry/create", name="Garage")["area_id"]
    for device in hass.ask("config/device_registry/list"):
        hass.ask("config/device_registry/update", device_id=device["id"], area_id=area)
    for count, domain in enumerate(("homeassistant", "switch"), 1):
        hass.call(f"/api/services/{domain}/turn_off", {"area_id": area})
        wait_until(lambda count=count: mqtt.on("fan") == ["OFF"] * count)
    exposed = hass.ask("homeassistant/expose_entity/list")["exposed_entities"]
    assert ("switch.fan" in exposed, exposed.keys() & new) == (True, set())
    assert [topic for topic, _ in mqtt.messages if topic.endswith("/set")] == []
    assert [hass.states()[entity_id]["state"] for entity_id in switches] == ["on"] * 6

    for entity_id in (switches[1], "switch.shed_power"):
        hass.call("/api/services/switch/turn_off", {"entity_id": entity_id})
        hass.wait_for(entity_id, "off")
        assert hass.states()[entity_id]["attributes"]["doubt"] is None
    mqtt.publish("jbd/van/switch_event", json.dumps({"event_type": "lock_lost", "switch": "charge"}))
    wait_until(lambda: hass.states()["event.van_last_lost_lock"]["attributes"].get("switch") == "charge")
    assert hass.complaints(r"(?i)jbd|template|components\.mqtt|van_|shed_") == []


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
