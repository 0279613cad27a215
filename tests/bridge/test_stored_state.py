import json
import os
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

from aiojbd.storage.state_file import StateFile
from tests.support.processes import HASTY_JBD_BMS, wait_until

ROOT = Path(__file__).parents[2]
ACCEPTED = ROOT / "tests/fixtures/accepted-cells-format-1/van.resistance.json"
VAN = {"name": "Van", "link": "sim://SP04S034?load=200"}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(ROOT / "tests/fixtures/state-format-1", tmp_path / "state")


@pytest.fixture
def start(daemon, folder):
    return lambda: daemon(VAN, state_dir=folder, program=HASTY_JBD_BMS)


def totals(mqtt):
    return [total for state in mqtt.on("jbd/van/state") if (total := state["energy_discharged"]) is not None]


def test_format_1_opens_whole_and_a_clean_stop_loses_nothing(daemon, mqtt, folder):
    bridge = daemon(VAN, state_dir=folder, deadbands="off")
    state = mqtt.wait("jbd/van/state")
    keys = ("energy_charged", "energy_discharged", "weakest_cell", "cell_balance")
    assert [state[key] for key in keys] == [12.345, 11.1, 3, "imbalanced"]
    assert state["last_trip"].startswith("Cell over-voltage: cell 2 reached")
    wait_until(lambda: len(totals(mqtt)) > 15)
    assert bridge.stop() == 0
    assert json.loads((folder / "van.energy.json").read_text())["energy_discharged"] > totals(mqtt)[-1] + 0.001
    assert not list(folder.glob("*damaged*"))


def test_case_65_a_read_only_pack_accepts_a_cell_for_good_but_not_from_a_retained_message(daemon, mqtt, folder):
    van, accept = VAN | {"control": "none"}, "jbd/van/accept_cell/set"
    mqtt.publish(accept, "3", retain=True)
    bridge = daemon(van, state_dir=folder)
    bridge.wait_for_output(f"Ignored the retained command on {accept}")
    assert mqtt.wait("jbd/van/state")["weak_cells"] == [3]
    config = mqtt.wait("homeassistant/device/jbd_van/config", lambda config: "accept_cell" in config["components"])
    assert config["components"]["accept_cell"]["command_topic"] == accept
    mqtt.publish(accept, "three")
    mqtt.wait("jbd/van/result", lambda result: result["error"] == "'three' is not a number")
    mqtt.publish(accept, "3.0")
    mqtt.wait("jbd/van/state", lambda state: (state["cell_health"], state["accepted_cells"]) == ("ok", [3]))
    assert bridge.stop() == 0
    assert json.loads((folder / "van.resistance.json").read_text()) == json.loads(ACCEPTED.read_text())

    mqtt.wait("jbd/van/availability", "offline")
    daemon(van, state_dir=folder)
    mqtt.wait("jbd/van/availability", "online")
    assert mqtt.wait("jbd/van/state")["accepted_cells"] == [3]
    mqtt.publish("jbd/van/forget_accepted_cells/set", "PRESS")
    mqtt.wait("jbd/van/state", lambda state: state["weakest_cell"] == 3)


@pytest.mark.parametrize("cut_short", [[], [""], [".twin"], ["", ".twin"], ["", ".twin", ".previous"]])
def test_case_28_a_total_never_falls(start, mqtt, folder, cut_short):
    bridge = start()
    mqtt.wait("jbd/van/state", lambda state: state["energy_discharged"] > 11.101)
    bridge.kill()
    mqtt.wait("jbd/bridge/test/availability", "offline")
    damaged = [file for copy in cut_short for file in folder.glob(f"van.energy.json{copy}")]
    for file in damaged:
        file.write_text(file.read_text()[:30])
    highest = totals(mqtt)[-1]
    start()
    mqtt.wait("jbd/van/state", lambda state: (state["energy_discharged"] or 0) > highest)
    assert totals(mqtt) == sorted(totals(mqtt))
    assert [len(file.read_text()) for file in folder.glob("*.damaged-1")] == [30] * len(damaged)


def test_lost_totals_wait_for_the_broker_even_over_a_restart(daemon, start, mqtt, folder):
    mqtt.publish("jbd/van/state", '{"energy_charged": 1, "energy_discharged": 12.3}', retain=True)
    (folder / "van.energy.json").write_text("{")
    without_broker = daemon(VAN, state_dir=folder, mqtt={"port": 1}, program=HASTY_JBD_BMS)
    without_broker.wait_for_output("Van is available")
    without_broker.stop()
    start()
    mqtt.wait("jbd/van/state", lambda state: (state["energy_discharged"] or 0) > 12.3)
    assert min(totals(mqtt)) == 12.3


def test_files_of_a_newer_release_are_left_alone(start, mqtt, folder):
    (folder / "van.energy.json").write_text(newer := '{"version": 2}')
    bridge = start()
    bridge.wait_for_output("Cannot write")
    assert mqtt.wait("jbd/van/state")["energy_discharged"] is None
    assert [file.read_text() for file in folder.glob("van.energy*")] == [newer]


def test_a_disk_that_takes_nothing_does_not_stop_the_bridge(start, mqtt, folder):
    (folder / "van.energy.json.new").symlink_to("/dev/full")
    bridge = start()
    bridge.wait_for_output("No space left")
    assert mqtt.command("van", "charge", "OFF")["ok"]
    assert set(totals(mqtt)) == {11.1}
    (folder / "van.energy.json.new").unlink()
    mqtt.wait("jbd/van/state", lambda state: state["energy_discharged"] > 11.1)
    assert bridge.output.count("Cannot write") == 1


@pytest.mark.parametrize("content", ["", "[]", '{"version": 2, "n": 1}', '{"version": 1}', "\0" * 9, "[" * 100_000])
def test_a_damaged_file_is_set_aside_and_the_previous_one_used(tmp_path, content):
    file, found = StateFile(tmp_path / "x.json"), []
    for round_number in (1, 2):
        assert file.save({"n": 1})
        assert file.save({"n": 2})
        file.path.write_text(content)
        assert file.load(lambda stored: found.append(stored["n"]))
        assert (tmp_path / f"x.json.damaged-{round_number}").read_text() == content
    assert found == [1, 1]


def test_systemd_hears_of_readiness_life_and_stopping(spawn, tmp_path, cleanup):
    listener, name = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM), f"jbd-bms-test-{os.getpid()}"
    cleanup(listener.close)
    listener.bind(f"\0{name}")
    listener.settimeout(30)
    (config := tmp_path / "config.yaml").write_text(json.dumps({"mqtt": {"port": 1}, "packs": [VAN]}))
    environment = os.environ | {
        "NOTIFY_SOCKET": f"@{name}",
        "WATCHDOG_USEC": "300000",
        "STATE_DIRECTORY": str(tmp_path),
    }
    bridge = spawn("run", "-c", config, env=environment)
    assert [listener.recv(99) for _ in range(4)] == [b"READY=1", *[b"WATCHDOG=1"] * 3]
    assert bridge.stop() == 0
    wait_until(lambda: listener.recv(99) == b"STOPPING=1")
    assert (tmp_path / "van.energy.json").exists()


def test_the_unit_passes_systemds_check():
    checked = subprocess.run(
        ["systemd-analyze", "verify", ROOT / "config/jbd-bms.service"], capture_output=True, text=True
    )
    assert (checked.returncode, "jbd-bms" in checked.stdout + checked.stderr) == (0, False), checked
