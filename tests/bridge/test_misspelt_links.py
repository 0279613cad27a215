"""Field case 63. No link here is resolved or connected to: at most, a file of its name is looked for."""

import json

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from aiojbd import Bus, Cause, InvalidInputError, LinkError, Pack
from aiojbd.links.spelling import right_spelling
from jbd_bridge.cli import cli
from tests.support.boards import ScriptedBoard

BLE = "ble://A4:C1:37:11:22:33"
MAY_BE_FILES = {
    "A4-C1-37-11-22-33": BLE,
    "A4C137112233": BLE,
    "a4_c1_37_11_22_33": BLE,
    "a4c1.3711.2233": BLE,
    "ble:A4:C1:37:11:22:33": BLE,
    "ble:/a4c137112233": BLE,
    "ble//A4:C1:37:11:22:33": BLE,
    "hci1": "hci1 as the adapter",
    "192.168.1.5": "socket://192.168.1.5:PORT",
    "192.168.100.200": "socket://192.168.100.200:PORT",
    "192.168.1.5 8899": "socket://192.168.1.5:8899",
    "gateway.local": "socket://gateway.local:PORT",
    "localhost": "socket://localhost:PORT",
    "fd00::5": "socket://[fd00::5]:PORT",
    "[fd00::5]:8899": "socket://[fd00::5]:8899",
    "tcp:192.168.1.5:8899": "socket://192.168.1.5:8899",
    "socket:/gateway:8899": "socket://gateway:8899",
    "can0": "can://socketcan/can0",
    "vcan0": "can://socketcan/vcan0",
    "/dev/can1": "can://socketcan/can1",
    "socketcan:can0": "can://socketcan/can0",
    "can:socketcan/can0": "can://socketcan/can0",
    "ttyUSB0": "/dev/ttyUSB0",
    "dev/ttyUSB0": "/dev/ttyUSB0",
    "/dev/ttyusb0": "/dev/ttyUSB0",
    "/dev/ttyUSB0:19200": "/dev/ttyUSB0, and give 19200 as the baud rate",
    "dev/serial/by-id/usb-x": "/dev/serial/by-id/usb-x",
    "usb-1a86_USB_Serial-if00-port0": "/dev/serial/by-id/usb-1a86_USB_Serial-if00-port0",
    "~/tty": "full path",
    "sim:SP04S034": "sim://SP04S034",
    "bug.jsonl": "replay://bug.jsonl",
    "bug.json": "replay://bug.json",
}
OTHERS = {
    "can0:500000": "can://socketcan/can0",
    "socket://192.168.1.5:99999": "socket://192.168.1.5:PORT",
    "a4:c1:37:11:22:33": BLE,
    "bluetooth://A4:C1:37:11:22:33": BLE,
    "192.168.1.5:8899": "socket://192.168.1.5:8899",
    "van.local:6053": "esphome://van.local/?port_name=",
    "http://192.168.1.5/": "socket://192.168.1.5:PORT",
    "telnet://gateway:23": "socket://gateway:23",
    "socket://gateway": "socket://HOST:PORT",
    "rfc2217://192.168.1.5": "rfc2217://192.168.1.5:PORT",
    "socket://fd00::5": "socket://[fd00::5]:PORT",
    "serial:///dev/ttyUSB0": "as /dev/ttyUSB0",
    "serial://COM3": "as COM3",
    "ttyUSB0:9600": "/dev/ttyUSB0, and give 9600",
    "socketcan://can0": "can://socketcan/can0",
    "can://can1": "can://socketcan/can1",
    "slcan:///dev/ttyACM1": "can://slcan//dev/ttyACM1",
    "can:///dev/ttyACM1": "can://slcan//dev/ttyACM1",
    "can://slcan/dev/ttyACM1": "can://slcan//dev/ttyACM1",
}


@pytest.fixture
def check(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*links):
        packs = "".join(f"- name: P{index}\n  link: {json.dumps(link)}\n" for index, link in enumerate(links))
        (tmp_path / "config.yaml").write_text(f"web:\npacks:\n{packs}")
        result = CliRunner().invoke(cli, ["check"])
        is_refused = isinstance(result.exception, InvalidInputError)
        return (2, str(result.exception)) if is_refused else (result.exit_code, result.stderr)

    return run


@pytest.mark.parametrize(("link", "spelling"), (MAY_BE_FILES | OTHERS).items())
def test_case_63_check_gives_the_line_and_the_right_spelling(check, link, spelling):
    status, message = check(link)
    assert status == 2
    assert message.startswith("config.yaml:4: link: ")
    assert spelling in message.partition("Write")[2]


@pytest.mark.parametrize(("link", "spelling"), MAY_BE_FILES.items())
async def test_case_63_opening_it_gives_the_same(tmp_path, monkeypatch, link, spelling):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(LinkError) as caught:
        await Pack(Bus(link)).read()
    assert (caught.value.cause, spelling in caught.value.detail) == (Cause.NO_SUCH_PORT, True)


@pytest.mark.parametrize(
    "link",
    [
        *("COM3", r"\\.\COM12", "/dev/ttyUSB7", "/dev/ttyS9", "/dev/serial0", "/dev/tty.usbserial-1", "/run/van/can0"),
        *("/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1.0-port0", "socket://[fd00::5]:8899", "tcp://gateway:23", BLE),
    ],
)
def test_a_good_link_passes_in_silence_also_while_unplugged(check, link):
    assert check(link) == (0, "")


@pytest.mark.parametrize("link", ["gateway", "./can0", "ports/van"])
def test_a_relative_path_that_is_not_there_yet_is_only_warned_of(check, link):
    status, message = check(link)
    assert (status, "in the working directory" in message, "socket://" in message) == (0, True, True)


def test_an_esphome_link_that_names_no_port_is_warned_of(check):
    assert check("esphome://van.local:6053/?key=hush&port_name=Battery") == (0, "")
    status, message = check("esphome://van.local/?key=hush")
    assert (status, "port_name=NAME" in message, "hush" in message) == (0, True, False)


@pytest.mark.parametrize("name", ["can0", "ttyUSB0", "192.168.1.5", "A4C137112233"])
async def test_a_port_in_the_working_directory_may_have_any_name(check, replay_pty, name):
    replay_pty(lambda request: [ScriptedBoard().reply_to(request)], name)
    assert check(name) == (0, "")
    async with Bus(name) as bus:
        assert (await Pack(bus).read())["soc"] == 50


def test_beside_a_good_pack_it_is_a_warning_and_the_daemon_runs(check, daemon, mqtt):
    status, message = check("sim://SP04S034", "can0")
    assert (status, message.startswith("config.yaml:6: ")) == (0, True)
    bridge = daemon({"name": "Van", "link": "sim://SP04S034"}, {"name": "Boat", "link": "can0"})
    assert mqtt.wait("jbd/van/state")["soc"] == 70
    assert "link: There is no port can0. Write a CAN interface as can://socketcan/can0." in bridge.output


@pytest.mark.parametrize("link", ["esphome:van?key=hush", "van.local/?key=hush", "esphom://van/?KEY=hush"])
def test_the_advice_repeats_no_secret(check, link):
    message = check(link)[1]
    assert ("Write" in message, "hush" in message) == (True, False)


@given(st.lists(st.sampled_from([*":/.[]%-_ 0aF٣ſ", "ble", "tcp", "can", "dev", "tty", "::"])).map("".join))
def test_any_text_gets_advice_or_none(text):
    assert (right_spelling(text) or "Write").startswith("Write")
