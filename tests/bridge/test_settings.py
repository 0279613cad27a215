import asyncio
import json
import re
import signal
import subprocess
from dataclasses import replace

import pytest
from click.testing import CliRunner

from aiojbd import Bus, Pack
from aiojbd.links.capture import CaptureWriter, Traffic
from aiojbd.settings.backup import write_backup
from jbd_bridge.cli import settings
from tests.support import captures, settings_files
from tests.support.processes import PATIENCE, jbd_bms
from tests.support.virtual_time import run_virtually


@pytest.fixture
def link(spawn, tmp_path):
    return spawn("simulate", "SP04S034", "--pty", tmp_path / "tty", "--baud", 0).first_line()


@pytest.fixture
def fast_link(spawn):
    return spawn("simulate", "OH20SA01", "--baud", 0).first_line()


@pytest.fixture
def in_process(monkeypatch, tmp_path):
    """Runs `jbd-bms settings` on the virtual clock, and returns the lines that it prints."""
    monkeypatch.setattr(settings, "run_once", run_virtually)

    def run(*arguments):
        words = map(str, (*arguments, "--state-dir", tmp_path))
        result = CliRunner().invoke(settings.settings, list(words), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout.splitlines()

    return run


async def read_settings(link):
    async with Bus(link) as bus:
        return await Pack(bus).settings.read()


def shown(link):
    return json.loads(jbd_bms("settings", "show", link, "--json").stdout)["settings"]


def test_backup_set_diff_and_restore(fast_link, tmp_path):
    link, file = fast_link, tmp_path / "backup.txt"
    before = shown(link)
    assert jbd_bms("settings", "backup", link, file).returncode == 0
    assert jbd_bms("settings", "backup", link, file).returncode == 2

    declined = jbd_bms("settings", "set", link, "cell_overvoltage=3,65")
    assert (declined.returncode, declined.stdout) == (1, "cell_overvoltage: 3.750 V -> 3.650 V\n")
    assert shown(link) == before
    assert jbd_bms("settings", "set", link, "cell_overvoltage=3,65", stdin="y\n").returncode == 0
    assert "cell_overvoltage = 3.750 V" in next((tmp_path / "xdg/jbd-bms/backups").iterdir()).read_text()
    assert jbd_bms("settings", "diff", link, file).stdout == "cell_overvoltage: 3.650 V -> 3.750 V\n"
    assert jbd_bms("settings", "restore", link, file, "--yes").returncode == 0
    assert shown(link) == before
    assert "Nothing to write" in jbd_bms("settings", "restore", link, file).stdout

    other = jbd_bms("settings", "restore", "sim://OH20SA01?cells=8&baud=0", file, "--yes")
    assert (other.returncode, "--force" in other.stderr) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        (["audit", "sim://OH20SA01"], 0, "Risk: charge_undertemperature is -10.0 °C"),
        (["show", "sim://OH20SA01"], 0, "1.5 times over-current 2"),
        (["set", "sim://OH20SA01", "shunt_resistance=1", "-y"], 2, "never written"),
        (["set", "sim://OH20SA01", "cell_overvoltage", "3.6"], 2, "Write NAME=VALUE"),
        (["set", "sim://UP16S010?protocol=up", "--protocol=up", "balancer=on", "-y"], 1, "read-only"),
        (["show", "sim://OH20SA01?protocol=can"], 1, "cannot be read over CAN"),
        (["diff", "sim://OH20SA01", "absent.txt"], 2, "No such file"),
    ],
)
def test_answers(arguments, status, text):
    result = jbd_bms("settings", *arguments)
    assert (result.returncode, text in result.stdout + result.stderr) == (status, True), result
    assert result.stderr.count("\n") == bool(status)


def test_sigterm_while_reading_leaves_factory_mode(link, spawn):
    command = spawn("-v", "settings", "show", link)
    command.wait_for_output("sent dd a5 12")
    assert command.stop() == 1
    assert [line for line in command.output.splitlines() if " sent " in line][-1].endswith("5a 01 02 00 00 ff fd 77")


def test_ctrl_c_at_the_question_writes_nothing(fast_link, spawn, cleanup):
    command = spawn("-v", "settings", "set", fast_link, "balancer=off", stdin=subprocess.PIPE)
    cleanup(command.popen.stdin.close)
    command.wait_for_output("[y/N]")
    command.popen.send_signal(signal.SIGINT)
    assert command.popen.wait(30) == 1
    assert "sent dd 5a" not in command.output


def test_settings_over_mqtt(daemon, mqtt, link, tmp_path):
    packs = {"name": "Van", "link": link, "control": "settings"}, {"name": "Boat", "link": "sim://OH20SA01"}
    daemon(*packs, state_dir=tmp_path / "state")
    mqtt.wait("jbd/van/state")
    assert mqtt.on("jbd/van/state")[0]["setting_cell_overvoltage"] is None
    number = mqtt.wait("homeassistant/device/jbd_van/config", lambda config: "soc" in config["components"])
    assert number["components"]["cell_overvoltage"]["command_topic"] == "jbd/van/cell_overvoltage/set"

    assert mqtt.command("van", "cell_overvoltage", "3.65")["ok"]
    mqtt.wait("jbd/van/state", lambda state: state["setting_cell_overvoltage"] == 3.65)
    assert len(list((tmp_path / "state/backups").iterdir())) == 1
    assert mqtt.command("van", "set_soc", "40")["ok"]
    mqtt.wait("jbd/van/state", lambda state: state["soc"] == 40)
    assert mqtt.command("van", "clear_alarms", "PRESS")["ok"]
    for key, payload in (("cell_overvoltage", "ON"), ("set_soc", ""), ("clear_alarms", "OFF"), ("short_circuit", "1")):
        assert not mqtt.command("van", key, payload)["ok"]
    assert "control level" in mqtt.command("boat", "cell_overvoltage", "3.65")["error"]


def test_a_simulated_disconnect_unplugs_the_pty(daemon, mqtt, spawn, tmp_path):
    link = spawn("simulate", "SP04S034", "--pty", tmp_path / "tty", "--faults", "disconnects:0.1").first_line()
    daemon({"name": "Van", "link": link, "protocol": "plain"}, deadbands="off")
    mqtt.wait("jbd/van/state", lambda state: state["link_quality"] < 100 and len(mqtt.on("jbd/van/state")) > 20)


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGKILL])
def test_case_44_a_write_that_is_cut_off(spawn, daemon, mqtt, number):
    link = spawn("simulate", "OH20SA01", "--baud", 0, "--firmware", "slow-write:1").first_line()
    before, wanted = (
        shown(link),
        ("cell_overvoltage=3.65", "cell_undervoltage=2.5", "balance_spread=0.03", "balancer=off"),
    )
    command = spawn("-v", "settings", "set", link, *wanted, "--yes")
    command.wait_for_output("sent dd 5a fa")
    command.popen.send_signal(number)
    command.popen.wait(PATIENCE)
    if number == signal.SIGHUP:
        assert "The change was stopped. No setting was changed" in command.output
        assert [line for line in command.output.splitlines() if " sent " in line][-1].endswith(
            "5a 01 02 00 00 ff fd 77"
        )
    else:
        read = jbd_bms("-v", "read", link)
        assert ("left the board in factory mode" in read.stderr, "sent dd 5a" in read.stderr) == (True, False)
        bridge = daemon({"name": "Van", "link": link})
        mqtt.wait("jbd/van/state")
        bridge.wait_for_output("Leaving it now")
        bridge.stop()
    assert shown(link) == before


def test_cases_47_and_50_a_refusal_gives_a_command_that_works_and_the_result_warns(spawn):
    link = spawn("simulate", "OH20SA01", "--baud", 0, "--load", 30).first_line()
    refused = jbd_bms("settings", "set", link, "charge_undertemperature=-2", "--protocol", "plain", "--yes")
    cure = f"jbd-bms settings set {link} charge_undertemperature=-2 charge_undertemperature_release=3 --protocol=plain"
    assert (refused.returncode, refused.stderr.splitlines()[-1]) == (2, f"This would work: {cure}")
    printed = jbd_bms(*cure.split()[1:], "--yes").stdout
    assert "Warning: charge_undertemperature is -2.0 °C: charging LiFePO4 below 0 °C harms" in printed
    assert "Warning: Saving made the board guess its state of charge" in printed
    assert shown(link)["charge_undertemperature"] == -2


def test_case_47_over_mqtt(daemon, mqtt):
    daemon({"name": "Van", "link": "sim://OH20SA01", "control": "settings"})
    mqtt.wait("jbd/van/state")
    result = mqtt.command("van", "cell_overvoltage", "3.8")
    assert (result["ok"], "LiFePO4 cells are rated up to 3.65 V" in result["warning"]) == (True, True)


def test_case_46_unsafe_values_need_a_typed_answer(fast_link, tmp_path):
    file = tmp_path / "backup.txt"
    board = asyncio.run(read_settings(fast_link))
    write_backup(replace(board, values={**board.values, "charge_undertemperature": -30}), file)
    assert jbd_bms("settings", "restore", "sim://OH20SA01?baud=0", file, stdin="y\n").returncode == 2
    assert jbd_bms("settings", "restore", fast_link, file, "--yes").returncode == 1
    assert shown(fast_link)["charge_undertemperature"] == -10
    assert jbd_bms("settings", "restore", fast_link, file, stdin="y\n").returncode == 0
    assert shown(fast_link)["charge_undertemperature"] == -30


def test_another_programs_file_is_compared_and_restored_with_a_list_of_what_is_ignored(in_process, tmp_path):
    (file := tmp_path / "old.txt").write_text(settings_files.older_fig(settings_files.entries()), newline="")
    compared = in_process("diff", "sim://SP04S034", file)
    assert compared[0] == "cell_overvoltage: 3.750 V -> 3.640 V"
    assert compared[-2].startswith("Ignored (never written): FileCode, DischargingRate, ")
    assert compared[-1].startswith("Not in the file, so left as they are: cell_voltage_at_10, ")
    restored = in_process("restore", "sim://SP04S034", file, "--yes")
    assert set(compared) < set(restored)
    assert restored[-1] == f"Saved and read back. The earlier settings are in {next(tmp_path.glob('backups/*'))}"


def real_rack(path, *left_out):
    """The pack of rack-settings.jsonl. Its status and version are in up-series.jsonl."""
    replies = captures.replies("up-series", "up-fw13.5-status-charging", "up-fw13.5-version")
    replies |= captures.replies("rack-settings", *captures.load("rack-settings").keys() - left_out)
    writer = CaptureWriter(path, "serial")
    for request, chunks in replies.items():
        writer.record(Traffic(0, "sent", request))
        writer.record(Traffic(0.1, "received", b"".join(chunks)))
    writer.close()
    return f"replay://{path}", "--address", 2


@captures.needs_captures
def test_the_audit_of_a_real_rack_pack(in_process, tmp_path):
    link = real_rack(tmp_path / "rack.jsonl")
    assert in_process("audit", *link) == [
        "Risk: charge_overtemperature is 65.0 °C: LiFePO4 cells are rated for charging up to 55 °C.",
        "Contradiction: The pack asks its inverter to charge to 58.4 V (3.650 V a cell), and cell_overvoltage trips at "
        "3.600 V: an inverter that obeys ends every charge in a trip. Have the inverter charge to less than 57.6 V, "
        "but to at least the 56.8 V at which the pack counts as full.",
        "Note: No datasheet is known for UP16S019.16S100A.",
    ]
    listed = in_process("show", *link)
    assert "Asks its inverter for: charging to 58.4 V with 100 A, discharging to 44.8 V with 100 A" in listed
    assert ["full_charge_voltage", "56.80", "V", "read-only"] in [line.split() for line in listed]
    in_process("backup", link[0], backup := tmp_path / "backup.txt", *link[1:])
    assert in_process("diff", link[0], backup, *link[1:]) == ["The board has the backup's settings."]
    assert not re.search("UP16S0190000|ECO-LFP", "".join(listed) + backup.read_text())


@captures.needs_captures
def test_a_real_rack_pack_is_audited_without_its_pack_settings(in_process, tmp_path):
    [printed] = in_process("audit", *real_rack(tmp_path / "rack.jsonl", "up-fw13.5-settings"), "--json")
    assert [(finding["kind"], finding["setting"]) for finding in json.loads(printed)] == [
        ("risk", "charge_overtemperature"),
        ("contradiction", "cell_overvoltage"),
        ("note", None),
        ("note", None),
    ]
