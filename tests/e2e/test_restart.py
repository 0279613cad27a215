"""Field cases 67 and 68 in a real Home Assistant, for both fronts."""

import json
import shutil

from tests.e2e.home_assistant import ROOT
from tests.e2e.test_real_home_assistant import add_broker, add_serial_pack
from tests.support.processes import wait_until

EVENTS = [f"event.{name}_last_trip_or_release" for name in ("jbd_sp04s034", "van")]


def test_an_automation_hears_of_trips_from_the_time_it_was_down(hass, spawn, daemon, broker, mqtt, tmp_path):
    def board(name, *options):
        process = spawn("simulate", "SP04S034", "--pty", tmp_path / name, *options)
        process.first_line()
        return process

    boards = [board(name) for name in "abc"]
    for name in "ac":
        add_serial_pack(hass, str(tmp_path / name))
    add_broker(hass, broker)
    daemon({"name": "Van", "link": tmp_path / "b"})
    for entity_id in EVENTS:
        hass.wait_for(entity_id, "unknown")
    mqtt.wait("homeassistant/status", "online")
    assert hass.process.stop() == 0
    mqtt.wait("homeassistant/status", "offline")

    shutil.copytree(ROOT / "blueprints", hass.folder / "blueprints", dirs_exist_ok=True)
    use = {"path": "jbd_bms/notify_on_protection.yaml", "input": {"protection_events": EVENTS}}
    with (hass.folder / "configuration.yaml").open("a") as configuration:
        configuration.write(f"automation: {json.dumps([{'use_blueprint': use}])}\n")
    for each in boards:
        each.stop()
    for name in "ab":
        board(name, "--scenario", "broken-sense-wire")
    mqtt.wait("jbd/van/protection_event")
    hass.start()

    def told():
        return sorted((each["title"], each["message"][:18]) for each in hass.ask("persistent_notification/get"))

    def of_cells():
        return [title for title, start in told() if start == "Cell under-voltage"]

    wait_until(lambda: of_cells() == ["JBD SP04S034", "Van"], told)
    hass.wait_for("sensor.jbd_sp04s034_2_link_status", "no_such_port")
    board("c")
    hass.wait_for("sensor.jbd_sp04s034_2_current", "-5.0")
    assert of_cells() == ["JBD SP04S034", "Van"]
    assert hass.complaints(r"(?s)Traceback.*jbd_bms|template") == []
