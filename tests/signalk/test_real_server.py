"""The daemon against the real signalk-server. `script/test signalk` installs it and provides the namespace."""

import json
import os
import subprocess
import urllib.request
from contextlib import suppress
from pathlib import Path

import pytest

from tests.e2e.home_assistant import is_isolated
from tests.support.processes import wait_until

PROGRAM = Path(__file__).parents[2] / ".cache/signalk/node_modules/signalk-server/bin/signalk-server"
UDP = {"type": "SignalK", "subOptions": {"type": "udp", "port": 4123}}
SETTINGS = {
    "port": 3000,
    "mdns": False,
    "interfaces": dict.fromkeys(("appstore", "mfd_webapp", "nmea-tcp", "tcp", "plugins", "wasm"), False),
    "pipedProviders": [{"id": "jbd", "enabled": True, "pipeElements": [{"type": "providers/simple", "options": UDP}]}],
}
HOUSE = "electrical/batteries/houseBattery"


@pytest.fixture
def start_server(tmp_path, spawn):
    if not is_isolated():
        pytest.skip("the server listens on every address, so it runs only in the namespace of script/test signalk")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    (tmp_path / "settings.json").write_text(json.dumps(SETTINGS))
    return lambda: spawn("-c", tmp_path, program=["node", PROGRAM], env=os.environ | {"HOME": str(tmp_path)})


def get(path):
    """Empty while the server does not have it."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with suppress(OSError), opener.open(f"http://127.0.0.1:3000/signalk/v1/api/vessels/self/{path}") as response:
        return json.load(response)
    return {}


def value(path):
    return get(path).get("value", "absent")


def alert(kind):
    return (get(f"notifications/{HOUSE}/{kind}").get("value") or {}).get("state")


def test_the_server_shows_readings_alarms_and_their_end(start_server, spawn, jbd_simulator, tmp_path):
    house = jbd_simulator(load=5)
    house.board.temperature = 21
    config = {
        "signalk": {"host": "localhost"},
        "packs": [{"name": "House battery", "link": house.serve_tcp(), "interval": 0.5}],
        "banks": [{"name": "Boat", "packs": ["house_battery"]}],
    }
    (path := tmp_path / "config.yaml").write_text(json.dumps(config))
    daemon = spawn("run", "-c", path)
    daemon.wait_for_output("does not take the readings")
    server = start_server()
    wait_until(lambda: value(f"{HOUSE}/current") == -5, lambda: server.output, patience=120)
    wait_until(lambda: value("electrical/batteries/boat/current") == -5)
    for name, expected, unit in (
        ("temperature", 294.15, "K"),
        ("capacity/stateOfCharge", 0.7, "ratio"),
        ("capacity/nominal", 100 * 12.8 * 3600, "J"),
        ("capacity/dischargeSinceFull", 30 * 3600, "C"),
    ):
        leaf = get(f"{HOUSE}/{name}")
        assert (leaf["value"], leaf["meta"]["units"], leaf["$source"]) == (expected, unit, "jbd-bms")
    wait_until(lambda: value(f"{HOUSE}/cells/4/voltage") == pytest.approx(3.3, abs=0.05))

    house.board.trip("short_circuit")
    wait_until(lambda: alert("protection") == "alarm")
    assert value(f"{HOUSE}/name") == "House battery"
    house.board.release("short_circuit")
    wait_until(lambda: alert("protection") == "normal")

    house.board.unplug()
    wait_until(lambda: (value(f"{HOUSE}/voltage"), alert("offline")) == (None, "warn"))
    wait_until(lambda: value("electrical/batteries/boat/voltage") is None)
    house.board.plug_in()
    house.board.trip("cell_overvoltage")
    wait_until(lambda: value(f"{HOUSE}/voltage") and (alert("offline"), alert("protection")) == ("normal", "alarm"))

    assert daemon.stop() == 0
    wait_until(lambda: value(f"{HOUSE}/voltage") is None and value(f"{HOUSE}/cells/4/voltage") is None)
    wait_until(lambda: alert("protection") in (None, "normal"))
    errors = [line for line in server.output.splitlines() if "Error" in line]
    assert [line for line in errors if "fetch failed" not in line] == []  # it looks for a newer release
