"""The daemon and unmodified bleak, against a fake BlueZ."""

import itertools
import json

import pytest

from tests.support import captures
from tests.support.processes import jbd_bms, wait_until

A, B, C, FAR = (f"A4:C1:37:00:00:0{number}" for number in range(1, 5))
LOCKED = {"address": A, "login": "new", "password": "012345"}
AVAILABILITY, LINK = "jbd/van/availability", "jbd/van/link"


def van(**settings):
    return {"name": "Van", "link": f"ble://{A.lower()}", **settings}


def count(radio, event, address=A):
    return radio.output.splitlines().count(f"{event} {address}")


def test_login_publish_switch_recover_from_a_drop_and_disconnect_on_exit(bluez, daemon, mqtt):
    radio = bluez(LOCKED)
    process = daemon(van(password="012345"))
    state = mqtt.wait("jbd/van/state")
    assert (state["soc"], state["rssi"]) == (70, -61)
    radio.tell(f"drop {A}")
    wait_until(lambda: count(radio, "connected") == 2)
    assert mqtt.command("van", "discharge", "OFF")["ok"]
    assert mqtt.latest["jbd/van/state"]["discharge_mos"] is False
    assert count(radio, "module command", "18") == 2, "it logs in again"
    assert process.stop() == 0
    wait_until(lambda: count(radio, "disconnected") == 2)
    assert "012345" not in process.output


def test_case_15_connected_but_silent(bluez, daemon, mqtt):
    radio = bluez({"address": A})
    daemon(van())
    mqtt.wait(AVAILABILITY, "online")
    radio.tell(f"mute {A}")
    wait_until(lambda: mqtt.on(AVAILABILITY)[-3:] == ["online", "offline", "online"])
    assert (count(radio, "disconnected"), count(radio, "connected")) == (1, 2)
    assert "board_silent" in [link["link_status"] for link in mqtt.on(LINK)]


def test_case_16_the_link_is_released_for_the_phone_app_and_resumes(bluez, daemon, mqtt):
    radio = bluez({"address": A, "login": "new"})
    daemon(van(release_time=2, control="none"))
    mqtt.wait(AVAILABILITY, "online")
    assert mqtt.command("van", "connection", "OFF")["ok"]
    at_the_result = dict(itertools.takewhile(lambda message: message[0] != "jbd/van/result", list(mqtt.messages)))
    assert (at_the_result[LINK]["connection"], at_the_result[LINK]["link_status"]) == (False, "released")
    assert at_the_result[AVAILABILITY] == "offline"
    wait_until(lambda: count(radio, "disconnected") == 1)
    mqtt.wait(LINK, {"link_status": "ok", "message": None, "connection": True})


def test_case_17_a_wrong_password_is_named_and_not_tried_again(bluez, daemon, mqtt):
    radio = bluez(LOCKED, {"address": B})
    process = daemon(van(password="999999"), {"name": "Witness", "link": f"ble://{B}"}, heartbeat=0.1)
    mqtt.wait(LINK, lambda link: link["link_status"] == "wrong_password")
    wait_until(lambda: len(mqtt.on("jbd/witness/state")) > 10)
    assert (count(radio, "module command", "18"), count(radio, "connected")) == (1, 1)
    assert process.output.count("password is wrong") == 1


@pytest.mark.parametrize(
    ("module", "options", "cause"),
    [
        pytest.param(LOCKED, [], "needs a password", id="case 17"),
        pytest.param({"address": A, "login": "echo"}, [], "needs pairing", id="case 18"),
        pytest.param(LOCKED | {"app_key": "abcdef"}, ["--password", "012345"], "needs an app key", id="app key"),
        pytest.param({"address": A, "service": 0x1234}, [], "may not be a JBD board", id="another maker"),
        pytest.param({"address": A, "foreign_reply": "7b0102ff7d"}, [], "may not be a JBD board", id="case 54"),
        pytest.param({"address": B}, [], "Close the phone app", id="not advertising"),
        pytest.param({"address": A}, ["--adapter", "hci7"], "No Bluetooth adapter", id="wrong adapter"),
        pytest.param(None, [], "No Bluetooth adapter", id="no adapter"),
    ],
)
def test_doctor_names_the_cause(bluez, module, options, cause):
    bluez(*filter(None, [module]))
    result = jbd_bms("doctor", f"ble://{A}", "--protocol", "plain", *options)
    assert (result.returncode, result.stderr) == (1, "")
    assert cause in result.stdout


def test_doctor_without_a_system_bus():
    assert "No Bluetooth adapter" in jbd_bms("doctor", f"ble://{A}").stdout


@pytest.mark.parametrize(
    ("module", "options"),
    [
        ({"service": 0xFFF0, "fragment": 244}, []),
        pytest.param({"service": 0xFF06}, [], id="case 52"),
        ({"write": "write", "fragment": 1}, []),
        ({"adapter": "hci1"}, ["--adapter", "hci1"]),
        (LOCKED | {"app_key": "abcdef"}, ["--password", "012345", "--app-key", "abcdef"]),
    ],
)
def test_module_variants(bluez, module, options, tmp_path):
    bluez({"address": A, **module})
    capture = tmp_path / "capture.jsonl"
    state = json.loads(jbd_bms("read", f"ble://{A}", "--json", "--capture", capture, *options).stdout)
    assert (len(state["cell_voltages"]), state["protocol"]) == (4, "plain")
    assert '"sent": "ffaa' not in capture.read_text(), "the login stays out of a capture"


def test_packs_connect_in_turn_and_one_out_of_range_holds_up_none(bluez, daemon, mqtt):
    radio = bluez(*({"address": address} for address in (A, B, C)))
    daemon(*({"name": f"p{number}", "link": f"ble://{address}"} for number, address in enumerate((FAR, A, B, C))))
    for number in (1, 2, 3):
        mqtt.wait(f"jbd/p{number}/availability", "online")
    assert mqtt.latest["jbd/p0/link"]["link_status"] == "connecting", "its first search has not even ended"
    assert "overlapping" not in radio.output
    assert "second scan" not in radio.output


def test_the_connections_left_by_a_killed_daemon_are_taken_over(bluez, daemon, mqtt):
    bluez({"address": A}, {"address": B, "adapter": "hci1"})
    packs = van(), {"name": "Boat", "link": f"ble://{B}", "adapter": "hci1"}
    for _ in range(2):
        running = daemon(*packs)
        running.wait_for_output("Van is available")
        running.wait_for_output("Boat is available")
        running.kill()
        assert "not advertising" not in running.output


def test_case_56_the_packs_come_back_after_bluetoothd_is_killed(bluez, daemon, mqtt):
    modules = {"address": A}, {"address": B, "adapter": "hci1"}
    radio = bluez(*modules)
    # The absent pack keeps a scan running, which dies with bluetoothd.
    running = daemon(
        van(), {"name": "Boat", "link": f"ble://{B}", "adapter": "hci1"}, {"name": "Far", "link": f"ble://{FAR}"}
    )
    running.wait_for_output("Van is available")
    running.wait_for_output("Boat is available")
    radio.kill()
    radio = bluez(*modules)
    wait_until(lambda: count(radio, "connected") and count(radio, "connected", B), lambda: running.output)
    for name in ("van", "boat"):
        mqtt.wait(f"jbd/{name}/availability", "online")
        assert mqtt.command(name, "discharge", "OFF")["ok"]


def test_case_56_a_connection_that_bluetoothd_leaves_unfinished_is_given_up_at_once(bluez, daemon):
    radio = bluez({"address": A, "resolves": False})
    running = daemon(van())
    radio.wait_for_output("resolving")
    radio.kill()
    running.wait_for_output("bluetoothd has stopped or restarted")
    bluez({"address": A})
    running.wait_for_output("Van is available")


@pytest.mark.parametrize("hash_seed", "0123")
def test_the_default_adapter_is_the_same_at_every_start(bluez, monkeypatch, hash_seed):
    bluez({"address": A}, {"address": B, "adapter": "hci1"}, {"address": C, "adapter": "hci2"})
    monkeypatch.setenv("PYTHONHASHSEED", hash_seed)  # bleak takes its default from a set
    assert json.loads(jbd_bms("read", f"ble://{A}", "--json").stdout)["soc"] == 70


def test_a_pack_that_names_the_default_adapter_shares_its_scan(bluez, daemon):
    radio = bluez({"address": A}, {"address": B})
    running = daemon(van(), {"name": "Boat", "link": f"ble://{B}", "adapter": "hci0"})
    running.wait_for_output("Van is available")
    running.wait_for_output("Boat is available")
    assert "second scan" not in radio.output
    assert "overlapping" not in radio.output


def test_scan_lists_likely_boards_and_with_all_whatever_has_a_fitting_service(bluez):
    bluez(
        {"address": A, "name": "My van"},
        {"address": "11:22:33:44:55:66", "name": "Lamp"},
        {"address": "11:22:33:44:55:77", "name": "Watch", "service": 0x180D},
    )
    usual, everything = (jbd_bms("scan", "--seconds", 2, *options) for options in ([], ["--all"]))
    assert f"ble://{A}  My van, -61 dBm" in usual.stdout
    assert "Lamp" not in usual.stdout
    assert "with a service that JBD uses: 1. See 'scan --all'" in usual.stderr
    assert everything.stdout.splitlines()[:2] == [
        f"ble://{A}  My van, -61 dBm",
        "ble://11:22:33:44:55:66  Lamp, -61 dBm, not recognised",
    ]
    assert "Watch" not in everything.stdout


@captures.needs_captures
def test_case_53_scan_lists_every_real_module(bluez):
    # The file has only the first half of each address, so many share one. test_advertisements.py takes each line.
    by_address = {record["address"]: record for record in captures.load("advertisements").values()}
    keys = "address", "services", "manufacturer_data"
    bluez(*({key: each[key] for key in keys} | {"name": each["name"] or ""} for each in by_address.values()))
    listed = {line.split()[0] for line in jbd_bms("scan", "--seconds", 2).stdout.splitlines()}
    assert listed >= {f"ble://{address}" for address in by_address}
