import json
import re
import socket
import subprocess
import sys

import pytest

from aiojbd import __version__
from tests.support import frames
from tests.support.processes import JBD_BMS, free_port, jbd_bms, wait_until


def test_version():
    assert jbd_bms("--version").stdout == f"jbd-bms {__version__}\n"


def test_read_shows_a_table_with_cell_bars():
    table = jbd_bms("read", "sim://SP04S034?soc=80").stdout
    assert re.search(r"State of charge +80 %", table)
    assert len(re.findall(r"Cell +\d +3\.\d{3} V +█+", table)) == 4


def test_switch_and_read_over_a_pty(spawn, tmp_path):
    simulator = spawn("simulate", "sp20s020a", "--pty", tmp_path / "tty", "--cells", 13)
    link = simulator.first_line()
    assert jbd_bms("switch", link, "Charge", "OFF").stdout == "Charge is off.\n"
    state = json.loads(jbd_bms("read", link, "--json").stdout)
    assert (state["charge_enabled"], state["discharge_enabled"], len(state["cell_voltages"])) == (False, True, 13)
    assert (state["protocol"], state["manufacture_date"]) == ("plain", "2024-03-01")
    assert simulator.stop() == 0
    assert not (tmp_path / "tty").is_symlink()


@pytest.mark.parametrize(("options", "mark"), [(["--json"], '"voltage"'), ([], "State of charge")])
def test_watch_goes_on_until_stopped(spawn, options, mark):
    process = spawn("read", "sim://SP04S034", "--watch", "--interval", 0, *options)
    wait_until(lambda: process.output.count(mark) >= 3)
    assert process.stop() == 0


def test_watch_ends_when_its_reader_does():
    command = [*JBD_BMS, "read", "sim://SP04S034", "--watch", "--json", "--interval", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert json.loads(process.stdout.readline())
        process.stdout.close()
        assert process.stderr.read() == b""


def test_decode():
    reply = frames.reply(3, frames.basic_payload(protections=0x1001))
    text = jbd_bms("decode", "0xDD,0x5A,0xE1,0x02,0x00,0x01,0xFF,0x1C,0x77", reply.hex(":")).stdout
    for row in ("charge +off", "discharge +on", "voltage +13.2", "protections +cell_overvoltage", "software_lock +yes"):
        assert re.search(f"^{row}$", text, re.MULTILINE)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("read /nowhere/tty", 1, "No such port"),
        ("read /dev/null", 1, "cannot be opened"),
        ("read ftp://host", 2, "is not a link"),
        ("read sim://SP04S034 --address 99", 2, "0<=x<=15"),
        ("switch sim://SP04S034 charge", 2, "Missing argument"),
        ("decode DDA50300FFFC77", 2, "should be FFFD"),
        ("decode DDA50308FF", 2, "cut short"),
        ("decode hello", 2, "not hex"),
        ("simulate SP04S034 --tcp nonsense", 2, "HOST:PORT"),
        ("run -c /nowhere.yaml", 2, "No such file"),
    ],
)
def test_an_expected_failure_is_one_line(arguments, status, words):
    result = jbd_bms(*arguments.split())
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (status, "", 1)
    assert words in result.stderr


def test_simulate_overwrites_no_file(tmp_path):
    (path := tmp_path / "notes").write_text("keep")
    assert jbd_bms("simulate", "SP04S034", "--pty", path).returncode == 2
    assert path.read_text() == "keep"


def test_demo_runs_on_its_embedded_broker_though_the_usual_port_is_busy(usual_mqtt_port, spawn, cleanup):
    holder = socket.socket()
    cleanup(holder.close)
    try:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", usual_mqtt_port))
        holder.listen()
    except OSError:
        pass  # busy already
    process = spawn("demo", "--port", free_port())
    process.wait_for_output("Demo house")
    assert re.search(r"mosquitto_sub -h 127.0.0.1 -p (?!1883 )\d+ ", process.output)
    assert process.stop() == 0
    assert "Traceback" not in process.output


def test_demo_on_a_real_broker_obeys_and_leaves_nothing_behind(spawn, broker, mqtt):
    process = spawn("demo", "--port", free_port(), "--mqtt", f"127.0.0.1:{broker.port}")
    mqtt.wait("jbd/demo_van/availability", "online")
    cabin = mqtt.wait("jbd/demo_cabin/state", lambda state: state["charge_hold"] == "cold")
    assert (cabin["charge_enabled"], cabin["protections"]) == (True, [])
    assert mqtt.command("demo_van", "discharge", "OFF")["ok"]
    process.wait_for_output("switched off")
    process.stop()
    mqtt.wait("jbd/bridge/demo/availability", "")
    mqtt.wait("jbd/bridge/demo/owner", "")  # the last to go
    assert all(topic.endswith(("/set", "/result")) for topic, value in mqtt.latest.items() if value)


def test_the_daemon_does_not_import_what_it_does_not_use():
    code = "import sys, jbd_bridge.cli, jbd_bridge.bridge; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"rich", "amqtt", "bleak", "can", "aiohttp", "aiojbd.simulator"} & set(modules)
