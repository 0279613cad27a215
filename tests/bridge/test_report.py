"""`doctor --report`."""

import json

from tests.support import frames
from tests.support.boards import ScriptedBoard
from tests.support.processes import jbd_bms

ADDRESS = "A4:C1:37:9B:7E:5D"


def test_a_report_has_the_evidence_and_no_secret_and_plays(bluez, tmp_path):
    module = {"name": "SX100P-B230201", "manufacturer_data": {0x7E5D: "9b37c1a4"}, "login": "new", "password": "s3cret"}
    bluez({"address": ADDRESS, **module})
    path = tmp_path / "report.json"
    result = jbd_bms("doctor", f"ble://{ADDRESS}", "--password", "s3cret", "--report", path)
    assert (result.returncode, "The link works" in result.stdout, f"Wrote {path}" in result.stderr) == (0, True, True)
    report = json.loads(text := path.read_text())
    assert {"jbd-bms", "python", "bleak"} <= report["versions"].keys()
    assert report["advertisement"]["name"] == "SX100P-B000000"
    assert report["advertisement"]["manufacturer_data"] == {"1": "0037c1a4"}
    secrets = "s3cret", b"s3cret".hex(), "9b:7e", "9b7e5d", "5d7e9b", "230201", str(0x7E5D), '"ffaa', str(tmp_path)
    assert [secret for secret in secrets if secret in text.lower()] == []
    assert {frame["sent"][:4] for frame in report["frames"] if "sent" in frame} == {"dda5"}, "only reads"

    played = json.loads(jbd_bms("read", f"replay://{path}", "--json").stdout)
    [pack] = report["packs"]
    assert (played["soc"], played["model"]) == (pack["state"]["soc"], pack["identity"]["model"])
    again = jbd_bms("doctor", f"ble://{ADDRESS}", "--report", path)
    assert (again.returncode, "exists" in again.stderr, path.read_text()) == (2, True, text)


def test_a_link_that_fails_is_reported_too(replay_pty, tmp_path):
    pty = replay_pty(lambda request: [frames.reply(3, frames.basic_payload(probe_count=9))], "usb-FTDI_A50285BI")
    result = jbd_bms("doctor", pty.path, "--protocol", "plain", "--report", path := tmp_path / "report.json")
    assert (result.returncode, "9 probes" in result.stdout, "A50285BI" in path.read_text()) == (1, True, False)
    assert json.loads(path.read_text())["packs"][0]["link"] == {"link_status": "bad_reply"}
    assert "9 probes" in jbd_bms("read", f"replay://{path}", "--protocol", "plain").stderr


def test_impossible_values_are_named_by_doctor_and_read(replay_pty):
    board = ScriptedBoard(current=-1, remaining=0xFFFF, nominal=0xFFFF, protections=frames.LOCK_BIT, fets=1)
    pty = replay_pty(lambda request: [board.reply_to(request)])
    for command in ("doctor", "read"):
        words = " ".join(jbd_bms(command, pty.path).stdout.split())
        assert "shown as unknown: current, nominal capacity, remaining capacity" in words
        assert "655" not in words
    board.fields["soc"] = 255
    assert jbd_bms("scan", pty.path).stdout.endswith("4 cells, 13.20 V\n")
