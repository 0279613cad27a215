"""`init` with flags and at a terminal, against Mosquitto with a password file."""

import grp
import json
import os
import pty
import re
import select
import socket
import stat
import subprocess
import urllib.request

import pytest
from click.testing import CliRunner

from aiojbd import InvalidInputError, JbdError
from jbd_bridge.cli.init import files
from jbd_bridge.cli.init import init as init_command
from jbd_bridge.cli.init.broker import parse_broker
from jbd_bridge.config import load_config
from tests.support.boards import ScriptedBoard
from tests.support.processes import JBD_BMS, Mosquitto, free_port, wait_until

ONE, TWO, THREE = (f"sim://SP04S034?soc={soc}" for soc in (50, 60, 70))
PASSWORD = "#p@ss: '${w}/%41"


@pytest.fixture
def broker(tmp_path, cleanup):
    subprocess.run(["mosquitto_passwd", "-b", "-c", tmp_path / "passwords", "jbd", PASSWORD], check=True)
    mosquitto = Mosquitto(tmp_path, f"password_file {tmp_path / 'passwords'}")
    cleanup(mosquitto.stop)
    return mosquitto.start()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "etc" / "config.yaml"


@pytest.fixture
def init(path):
    """Without a terminal. Returns the output, or raises what `jbd-bms` would print."""

    def run(*arguments, **environment):
        arguments = ["-c", *map(str, (path, *arguments))]
        return (
            CliRunner()
            .invoke(init_command, arguments, env=environment, catch_exceptions=False, standalone_mode=False)
            .output
        )

    return run


class Terminal:
    def __init__(self, *arguments):
        self._master, slave = pty.openpty()
        command = [*JBD_BMS, *map(str, arguments)]
        self.process = subprocess.Popen(command, stdin=slave, stdout=slave, stderr=slave, start_new_session=True)
        self._slave, self.screen, self._seen = slave, "", 0

    def expect(self, pattern):
        def look():
            while select.select([self._master], [], [], 0)[0]:
                self.screen += os.read(self._master, 4096).decode(errors="replace")
            return re.compile(pattern, re.DOTALL).search(self.screen, self._seen)

        match = wait_until(look, lambda: f"{pattern!r} in:\n{self.screen}")
        self._seen = match.end()
        return match

    def answer(self, *dialogue):
        for question, answer in dialogue:
            self.expect(f"{question}[^\n]*: $")
            os.write(self._master, f"{answer}\n".encode())

    def close(self):
        self.process.kill()
        self.process.wait()
        os.close(self._master)
        os.close(self._slave)


@pytest.fixture
def terminal(path, cleanup):
    def start(*arguments):
        cleanup((started := Terminal("init", "-c", path, *arguments)).close)
        return started

    return start


@pytest.fixture
def busy_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield server.getsockname()[1]


def test_the_questions_end_in_a_bridge_that_runs(terminal, broker, watch, spawn, path, busy_port):
    person, port = terminal(ONE, TWO, "--web-host", "127.0.0.1", "--web-port", busy_port), free_port()
    person.answer(
        ("Name of the pack", "Größe #1"),
        ("Name of the pack", "grosse 1"),
        ("is taken.*Name of the pack", ""),
        ("How are they wired", "p"),
        ("Name of the bank", "Van"),
        ("MQTT broker", "http://127.0.0.1"),
        ("Write the broker as.*MQTT broker", f"127.0.0.1:{free_port()}"),
        ("cannot connect.*What now", ""),
        ("MQTT broker", f"mqtt://127.0.0.1:{broker.port}"),
        ("wants a login.*User", "jbd"),
        ("Password", "wrong"),
        ("refused.*User", ""),
        ("Password", PASSWORD),
        ("It works.*already in use.*Port of the dashboard", port),
    )
    url, token = person.expect(r"will be at (\S+)\s+Its token is (\S+)\s").groups()
    assert (person.process.wait(40), PASSWORD in person.screen) == (0, False)
    assert (stat.S_IMODE(path.stat().st_mode), list(path.parent.iterdir())) == (0o600, [path])

    path.write_text(path.read_text().replace("Battery 2", "Renamed"))
    mqtt = watch(broker, prepare=lambda client: client.username_pw_set("jbd", PASSWORD))
    daemon = spawn("run", "-c", path)
    assert [round(mqtt.wait(f"jbd/{each}/state")["soc"]) for each in ("grosse_1", "battery_2")] == [50, 60]
    mqtt.wait("jbd/van/state", lambda state: state["packs_online"] == 2)
    daemon.wait_for_output("The dashboard is at")
    request = urllib.request.Request(f"{url}api/packs", headers={"Authorization": f"Bearer {token}"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
        assert "Renamed" in response.read().decode()
    assert str(path) not in daemon.output, "no warning about the config"


def test_a_bluetooth_password_is_asked_for_and_a_pack_joins_a_bank(terminal, bluez, init, path):
    bluez({"address": "A4:C1:37:00:00:01", "login": "new", "password": "012345"})
    init(ONE, TWO, "--bank", "series", "--mqtt", f"127.0.0.1:{free_port()}")
    person = terminal("ble://a4c137000001")
    person.answer(
        ("Add to it", ""),
        ("needs a password.*Bluetooth password", "123"),
        ("six ASCII.*Bluetooth password", "999999"),
        ("is wrong.*Bluetooth password", "012345"),
        ("Name of the pack", "Bow"),
        ("which bank", "bank"),
    )
    person.expect("systemctl reload jbd-bms")
    config = load_config(path)
    assert config.packs[2].password.get_secret_value() == "012345"
    assert config.banks[0].packs == ["battery_1", "battery_2", "bow"]


def test_flags_and_the_environment_answer_every_question(init, broker, path, tmp_path):
    flags = ["--name", "no", "--name", "${X}", "--bank", "series", "--bank-name", "12:30", "--mqtt-user", "jbd"]
    flags += ["--mqtt", f"127.0.0.1:{broker.port}", "--state-dir", tmp_path, "--web-host", "127.0.0.1"]
    flags += ["--web-port", port := free_port()]
    output = init(ONE, TWO, ONE, *flags, JBD_MQTT_PASSWORD=PASSWORD, JBD_WEB_TOKEN="#k3Xw9qLm2Zp7")
    config = load_config(path, pytest.fail)
    assert [(each.name, each.id) for each in (*config.packs, *config.banks)] == [
        *[("no", "no"), ("${X}", "x"), ("12:30", "12_30")]
    ]
    assert (config.state_dir, config.history, config.banks[0].wiring) == (tmp_path, True, "series")
    assert (config.mqtt.password.get_secret_value(), config.web.token.get_secret_value()) == (PASSWORD, "#k3Xw9qLm2Zp7")
    assert ("It works" in output, f"http://127.0.0.1:{port}/" in output) == (True, True)

    init(THREE, TWO, "--force", "--no-mqtt", "--web-host", "127.0.0.1", "--name", "New", "--name", "Renamed")
    config = load_config(path)
    assert ([pack.id for pack in config.packs], config.mqtt, config.state_dir) == (["new", "x"], None, tmp_path)


def test_replacing_keeps_the_owners_choices_and_a_new_pack_gets_no_old_totals(init, path, tmp_path):
    flags = "--no-mqtt", "--web-host", "127.0.0.1", "--state-dir", tmp_path
    init(ONE, TWO, *flags, "--bank", "series", "--bank-name", "Van")
    path.write_text(path.read_text().replace("id: battery_1\n", "id: battery_1\n    control: none\n"))
    init(ONE, TWO, *flags, "--force")
    (tmp_path / "battery_3.energy.json").touch()
    init(THREE, "--add")
    config = load_config(path)
    assert [(pack.id, pack.control) for pack in config.packs] == [
        ("battery_1", "none"),
        ("battery_2", "switches"),
        ("battery_4", "switches"),
    ]
    assert [(bank.id, bank.wiring) for bank in config.banks] == [("van", "series")]


def test_a_script_that_gives_no_login_still_gets_its_config(init, broker, path):
    assert "did not answer" in init(ONE, "--mqtt", f"127.0.0.1:{free_port()}")
    assert "Check mqtt.username" in init(ONE, "--force", "--mqtt", f"127.0.0.1:{broker.port}")
    config = load_config(path)
    assert (config.mqtt.port, config.web, config.banks) == (broker.port, None, [])


def test_what_does_not_work_fails_and_leaves_a_draft(init, broker, path, busy_port):
    failures = {
        "Check mqtt.username": ["--mqtt", f"jbd:hunter2@127.0.0.1:{broker.port}"],
        "cannot connect": ["--mqtt", f"127.0.0.1:{free_port()}", "--check-broker"],
        "already in use": ["--no-mqtt", "--web-host", "127.0.0.1", "--web-port", busy_port],
    }
    for number, (cause, flags) in enumerate(failures.items(), 1):
        with pytest.raises(JbdError, match=f"(?s){cause}.*draft-{number}") as caught:
            init(ONE, "--name", "Van", *flags)
        assert "hunter2" not in str(caught.value)
        assert load_config(path.with_name(f"config.yaml.draft-{number}")).packs[0].name == "Van"
    assert not path.exists()


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("pi.local", {"host": "pi.local", "port": 1883}),
        (":1884", {"host": "127.0.0.1", "port": 1884}),
        ("me:a@b:/%41@pi:1", {"host": "pi", "port": 1, "username": "me", "password": "a@b:/%41"}),
        ("MQTTS://me:a%40b@pi/", {"host": "pi", "port": 8883, "username": "me", "password": "a@b", "tls": True}),
        ("fd00::1", {"host": "fd00::1", "port": 1883}),
        ("mqtt://[fd00::1]:2", {"host": "fd00::1", "port": 2}),
        *[(f"{start}me:hunter2@{end}", None) for start, end in [("ws://", "pi"), ("", ""), ("", "pi:0"), ("", "a b")]],
        ("me:hunter2", None),
    ],
)
def test_the_ways_to_write_a_broker(text, keys):
    if keys:
        assert parse_broker(text) == keys
        return
    with pytest.raises(InvalidInputError) as caught:
        parse_broker(text)
    assert "hunter2" not in str(caught.value)


def test_the_services_config_names_its_state_folder_and_its_group_can_read_it(init, path, monkeypatch):
    group = grp.getgrgid(1 if os.getuid() == 0 else os.getgid())
    monkeypatch.setattr(files, "SERVICE_FOLDER", path.parent)
    monkeypatch.setattr(files, "SERVICE_GROUP", group.gr_name)
    assert "systemctl" in init(ONE, "--no-check-broker")
    assert str(load_config(path).state_dir) == "/var/lib/jbd-bms"
    assert (stat.S_IMODE(path.stat().st_mode), path.stat().st_gid) == (0o640, group.gr_gid)


BLOCK = f"""\
# Mine
mqtt: {{username: jbd, password: "${{SECRET}}"}}
packs:
  - &first
    name: Battery 2   # the old one
    link: {ONE}
    # control: none

banks:
- name: Van
  packs:
  - battery_2  # port
# The end"""
LAYOUTS = {
    "block": BLOCK,
    "windows": BLOCK.replace("\n", "\r\n"),
    "not indented": f"banks:\n- {{name: Van, packs: [battery_2,]}}\nweb:\n"
    f"packs:\n- name: Battery 2\n  link: {ONE}\n  id:\n...\n",
    "json": json.dumps(
        {"web": {}, "packs": [{"name": "Battery 2", "link": ONE}], "banks": [{"name": "Van", "packs": ["battery_2"]}]},
        indent=2,
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_adding_keeps_every_character_the_mode_the_owner_and_a_copy(init, path, tmp_path, layout):
    path.parent.mkdir()
    path.with_name("secrets.env").write_text("SECRET=hunter2\n")
    (real := tmp_path / "real.yaml").write_bytes(old := LAYOUTS[layout].encode())
    real.chmod(0o660)
    os.chown(real, *(owner := (1, 1) if os.getuid() == 0 else (os.getuid(), os.getgid())))
    path.symlink_to(real)
    assert "in the config already, as 'Battery 2'" in init(ONE, TWO, THREE, "--add", "--into-bank", "van")
    config, new = load_config(path), real.read_bytes()
    assert config.banks[0].packs == [pack.id for pack in config.packs] == ["battery_2", "battery_3", "battery_4"]
    rest = iter(new)
    assert all(byte in rest for byte in old)
    assert (b"hunter2" in new, b"\r" in new) == (False, b"\r" in old)
    assert layout != "json" or json.loads(new)
    assert layout != "block" or b"# control: none\n  - name: Battery 3\n" in new
    for file in (real, copy := tmp_path / "real.yaml.old-1"):
        assert (stat.S_IMODE(file.stat().st_mode), file.stat().st_uid, file.stat().st_gid) == (0o660, *owner)
    assert (copy.read_bytes(), path.is_symlink()) == (old, True)


@pytest.mark.parametrize("banks", ["", "banks:\n", "banks: []  # later\n", "banks: off\n"])
def test_adding_can_make_the_first_bank(init, path, banks):
    path.parent.mkdir()
    path.write_text(f"web:\npacks:\n- name: A\n  link: {ONE}\n{banks}")
    init(TWO, "--add", "--bank", "parallel")
    assert load_config(path).banks[0].packs == ["a", "battery_2"]


def test_adding_leaves_a_known_port_alone_under_any_name(init, path, replay_pty):
    port = replay_pty(lambda request: [ScriptedBoard().reply_to(request)])
    path.parent.mkdir()
    path.write_text(text := f"web:\npacks:\n- {{name: A, link: {port.path}}}\n")
    assert "unchanged" in init(port.path.resolve(), "--add")
    assert (port.received, path.read_text(), list(path.parent.iterdir())) == (b"", text, [path])


def test_adding_finds_the_new_pack_of_a_known_rack(init, path):
    link = "sim://UP16S010?packs=2"
    path.parent.mkdir()
    path.write_text(f"web:\npacks:\n- {{name: A, link: '{link}', protocol: addressed, address: 0}}\n")
    init(link, "--add", "--name", "B")
    assert [(pack.name, pack.address) for pack in load_config(path).packs] == [("A", 0), ("B", 1)]


def test_replacing_keeps_the_rules_and_the_advice(init, path, tmp_path):
    flags = "--no-mqtt", "--web-host", "127.0.0.1", "--state-dir", tmp_path
    init(ONE, TWO, *flags, "--bank", "parallel", "--bank-name", "Van")
    care = "care: {min_temperature: 0, full_charge_every: 36h}"
    advice = "advice: {max_charge_current: 50, max_discharge_current: 80}"
    path.write_text(re.sub(r"id: (battery_1|van)\n", rf"\g<0>    {care}\n    {advice}\n", path.read_text()))
    path.write_text(path.read_text() + "signalk: {port: 4200}\nmqtt:\nvictron: {device: van}\n")
    init(ONE, TWO, *flags, "--force")
    config = load_config(path)
    assert (config.signalk.port, config.victron) == (4200, None)  # that needs a broker
    for device in (config.packs[0], config.banks[0]):
        assert (device.care.min_temperature, device.care.full_charge_every) == (0, 36 * 3600)
        assert device.advice.max_discharge_current == 80
    assert config.packs[1].care is None
