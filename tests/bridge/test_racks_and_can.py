"""Racks and CAN, across processes."""

import json

import pytest

from tests.support.processes import jbd_bms, wait_until


def test_sixteen_packs_on_one_pty_each_publish_their_own_data(spawn, daemon, mqtt, tmp_path):
    link = spawn("simulate", "UP16S010", "--packs", 16, "--load", 0, "--pty", tmp_path / "rs485").first_line()
    daemon(*({"name": f"Rack {address}", "link": link, "address": address} for address in range(16)))
    for address in range(16):
        assert mqtt.wait(f"jbd/rack_{address}/state")["soc"] == 70 - address
    assert mqtt.command("rack_9", "charge", "OFF")["ok"]
    assert [n for n in range(16) if not mqtt.latest[f"jbd/rack_{n}/state"]["charge_enabled"]] == [9]
    for topic in (f"jbd/rack_{n}/availability" for n in range(16)):
        seen = mqtt.on(topic)  # it begins with "offline" if the broker was there before the first reading
        assert seen[seen.index("online") :] == ["online"]


def test_a_newer_rack_has_no_switches_and_its_protocol_is_remembered(spawn, daemon, mqtt, tmp_path):
    link = spawn("simulate", "UP16S010", "--protocol", "up").first_line()
    first = daemon({"name": "Rack", "link": link}, state_dir=tmp_path)
    assert mqtt.wait("jbd/rack/state")["soh"] == 100
    components = mqtt.latest["homeassistant/device/jbd_rack/config"]["components"]
    assert not {"charge", "discharge"} & set(components)
    assert "read-only" in mqtt.command("rack", "charge", "OFF")["error"]
    wait_until((tmp_path / "rack.protocol.json").exists)
    first.stop()

    capture = tmp_path / "second.jsonl"
    spawn("run", "-c", tmp_path / "test.yaml", "--capture", capture).wait_for_output("Rack is available")
    assert json.loads(capture.read_text().splitlines()[1])["sent"] == "0178100010a000007fb2"


@pytest.mark.parametrize("form", ["remote", "data"])
def test_can_queries_over_slcan(spawn, daemon, mqtt, tmp_path, form):
    options = "--protocol", "can", "--can-request", form, "--cells", 17, "--pty", tmp_path / "can"
    simulator = spawn("simulate", "OH20SA01", *options)
    daemon({"name": "Bike", "link": simulator.first_line(), "protocol": "can"})
    state = mqtt.wait("jbd/bike/state", lambda state: None not in state["cell_voltages"] and "current" in state)
    assert (len(state["cell_voltages"]), state["current"]) == (17, -5)
    simulator.stop()
    mqtt.wait("jbd/bike/link", lambda link: link["link_status"] == "no_such_port")
    mqtt.wait("jbd/bike/availability", "offline")
    spawn("simulate", "OH20SA01", *options)
    mqtt.wait("jbd/bike/availability", "online")


def test_an_inverter_broadcast_over_slcan(spawn, tmp_path):
    options = "--protocol", "can-inverter", "--inverter", "victron", "--packs", 2, "--pty", tmp_path / "can"
    state = json.loads(jbd_bms("read", spawn("simulate", "UP16S010", *options).first_line(), "--json").stdout)
    assert (state["protocol"], state["current"], state["nominal_capacity"]) == ("can-inverter", -10, 200)


def test_can_queries_over_a_network_adapter_and_a_clean_exit(spawn, daemon, mqtt):
    link = spawn("simulate", "OH20SA01", "--protocol", "can", "--cells", 16).first_line()
    assert link.startswith("can://slcan/socket://")
    bridge = daemon({"name": "Bike", "link": link, "protocol": "can"})
    assert len(mqtt.wait("jbd/bike/state")["cell_voltages"]) == 16
    bridge.stop()
    assert bridge.popen.returncode == 0
