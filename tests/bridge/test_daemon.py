"""The real daemon, a real Mosquitto and real serial ports."""

import signal

import pytest

from tests.support import captures
from tests.support.boards import ScriptedBoard
from tests.support.processes import wait_until

SIM = {"name": "Van", "link": "sim://SP04S034?load=10"}
CONFIG, STATE, AVAILABILITY = "homeassistant/device/jbd_van/config", "jbd/van/state", "jbd/van/availability"
BRIDGE = "jbd/bridge/test/availability"


@pytest.fixture
def serial_board(replay_pty):
    def plug_in(name="ttyBMS"):
        board = ScriptedBoard()
        return replay_pty(lambda request: [board.reply_to(request)], name)

    return plug_in


@captures.needs_captures
def test_real_sp04s034_frames_reach_mosquitto(daemon, mqtt, replay_pty):
    names = ("basic-split-read", "cells", "model-leading-junk", "counters")
    pty = replay_pty(captures.replies("classic", *(f"sp04s034-uart-{name}" for name in names)))
    daemon({"name": "Van", "link": pty.path})
    state = mqtt.wait(STATE, lambda state: "trip_counts" in state)
    assert (state["voltage"], state["soc"], state["temperatures"]) == (15.6, 100, [22.5, 22.3, 21.7])
    assert state["cell_voltages"] == [3.909, 3.901, 3.895, 3.901]
    assert state["trip_counts"]["cell_overvoltage"] == 122
    mqtt.wait(AVAILABILITY, "online")
    config = mqtt.wait(CONFIG)
    assert (config["device"]["model"], config["origin"]["name"]) == ("JBD-SP04S034-L4S-200A-B-U", "jbd-bms")
    assert config["availability"] == [{"topic": BRIDGE}, {"topic": AVAILABILITY}]


def test_a_command_switches_a_mos_of_the_simulator_over_tcp(daemon, mqtt, spawn):
    daemon({"name": "Van", "link": spawn("simulate", "SP04S034", "--load", 10).first_line()})
    mqtt.wait(STATE, lambda state: state["current"] == -10)
    for payload, is_on in (("OFF", False), ("on", True), ("false", False), ("1", True)):
        assert mqtt.command("van", "discharge", payload) == {"command": "discharge", "ok": True, "error": None}
        state = mqtt.latest[STATE]
        assert (state["discharge_enabled"], state["discharge_mos"], state["current"]) == (is_on, is_on, -10 * is_on)


def test_case_23_retained_and_meaningless_commands_write_nothing(daemon, mqtt, serial_board):
    pty = serial_board()
    mqtt.publish("jbd/van/discharge/set", "OFF", retain=True)
    daemon({"name": "Van", "link": pty.path}).wait_for_output("Ignored the retained command")
    mqtt.wait(AVAILABILITY, "online")
    for key, payload in (("charge", "banana"), ("charge", ""), ("charge", b"\xff"), ("voltage", "ON")):
        result = mqtt.command("van", key, payload)
        assert (result["command"], result["ok"], bool(result["error"])) == (key, False, True)
    assert b"\xdd\x5a" not in pty.received


def test_case_11_the_adapter_returns_as_another_tty(daemon, mqtt, serial_board):
    first = serial_board()
    terminal = first.path.readlink()
    process = daemon({"name": "Van", "link": first.path})
    mqtt.wait(AVAILABILITY, "online")
    before = mqtt.wait(CONFIG)
    spare = serial_board("spare")
    first.close()
    mqtt.wait(AVAILABILITY, "offline")
    first.path.symlink_to(spare.path.readlink())
    assert first.path.readlink() != terminal
    mqtt.wait(AVAILABILITY, "online")
    assert mqtt.latest[CONFIG] == before
    assert "Traceback" not in process.output


def test_case_14_identical_boards_are_two_stable_devices(daemon, mqtt):
    runs = []
    for _ in range(2):
        mqtt.latest.clear()
        process = daemon(SIM, SIM | {"name": "Boat"})
        for device_id in ("van", "boat"):
            mqtt.wait(f"jbd/{device_id}/availability", "online")
            mqtt.wait(f"jbd/{device_id}/state", lambda state: "trip_counts" in state)  # their entities come last
        runs.append([mqtt.latest[f"homeassistant/device/jbd_{each}/config"] for each in ("van", "boat")])
        process.stop()
        mqtt.wait(BRIDGE, "offline")
    van, boat = ({part["unique_id"] for part in config["components"].values()} for config in runs[0])
    assert runs[0][0]["device"]["model"] == runs[0][1]["device"]["model"]
    assert van.isdisjoint(boat)
    assert runs[0] == runs[1]


def test_case_26_home_assistant_restarts(daemon, mqtt):
    daemon(SIM | {"interval": 3600})
    mqtt.wait(AVAILABILITY, "online")
    mqtt.wait(BRIDGE, "online")
    mqtt.latest.clear()
    mqtt.publish("homeassistant/status", "online")
    assert mqtt.wait(CONFIG)["components"]["soc"]
    assert mqtt.wait(STATE)["soc"] == 70


def test_case_27_the_broker_restarts_empty(daemon, broker, mqtt, watch):
    daemon(SIM | {"interval": 3600})
    mqtt.wait(AVAILABILITY, "online")
    broker.stop()
    fresh = watch(broker.start())
    for topic in (AVAILABILITY, BRIDGE):
        fresh.wait(topic, "online")
    assert fresh.wait(CONFIG)["components"]["charge"]
    assert fresh.wait(STATE)["charge_enabled"]
    assert fresh.command("van", "charge", "OFF")["ok"]


def test_it_starts_while_broker_and_board_are_away(daemon, broker, watch, serial_board, tmp_path):
    broker.stop()
    process = daemon({"name": "Van", "link": tmp_path / "ttyBMS"})
    process.wait_for_output("cannot connect")
    process.wait_for_output("No such port")
    mqtt = watch(broker.start())
    mqtt.wait(AVAILABILITY, "offline")
    serial_board()
    mqtt.wait(AVAILABILITY, "online")
    assert (process.output.count("cannot connect"), process.output.count("No such port")) == (1, 1)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 0), (signal.SIGINT, 0), (signal.SIGKILL, -9)])
def test_stopping_or_dying_shows_as_offline(daemon, mqtt, number, status):
    process = daemon(SIM)
    mqtt.wait(AVAILABILITY, "online")
    process.popen.send_signal(number)
    assert process.popen.wait() == status
    mqtt.wait(BRIDGE, "offline")
    assert mqtt.latest[AVAILABILITY] == ("offline" if status == 0 else "online")
    assert "Traceback" not in process.output


def test_removed_packs_are_cleared_and_other_bridges_left_alone(daemon, broker, mqtt, watch):
    mqtt.publish("homeassistant/device/jbd_junk/config", "[1", retain=True)
    daemon(SIM | {"name": "Neighbour"}, bridge_id="other")
    first = daemon(SIM, SIM | {"name": "Boat"})
    for device_id in ("boat", "neighbour"):
        mqtt.wait(f"jbd/{device_id}/availability", "online")
    first.stop()
    mqtt.wait(BRIDGE, "offline")
    daemon(SIM)
    mqtt.wait("jbd/boat/availability", "")
    mqtt.wait(BRIDGE, "online")  # it follows the last removal
    retained = watch(broker)
    for topic in ("jbd/neighbour/state", "homeassistant/device/jbd_neighbour/config", STATE):
        retained.wait(topic)
    assert not [topic for topic in retained.latest if "boat" in topic]


def test_entities_that_are_gone_are_removed_but_not_while_the_board_is_away(daemon, mqtt, tmp_path):
    first = daemon(SIM)
    mqtt.wait(AVAILABILITY, "online")
    first.stop()
    mqtt.wait(BRIDGE, "offline")
    away = daemon(SIM | {"link": tmp_path / "absent"})
    away.wait_for_output("No such port")
    mqtt.wait(BRIDGE, "online")
    mqtt.wait(CONFIG, lambda config: "cell_voltage_4" in config["components"])
    away.stop()
    daemon(SIM | {"link": "sim://SP04S034?cells=3", "control": "none"})
    wait_until(lambda: any(config["components"].get("charge") == {"platform": "switch"} for config in mqtt.on(CONFIG)))
    mqtt.wait(CONFIG, lambda config: not {"charge", "cell_voltage_4"} & set(config["components"]))


def test_odd_names_stay_text(daemon, mqtt):
    name = "A/b + #1 {{ 7*7 }}"
    daemon(SIM | {"name": name})
    mqtt.wait("jbd/a_b_1_7_7/availability", "online")
    config = mqtt.wait("homeassistant/device/jbd_a_b_1_7_7/config")
    assert config["device"]["name"] == name
    assert "7*7" not in str(config["components"])
