"""The sections `victron` and `signalk`."""

import subprocess
import sys

import pytest

from aiojbd import InvalidInputError
from jbd_bridge.config import load_config

ONE = "packs: [{name: House, link: /dev/a}]\n"
TWO = "packs: [{name: House 1, link: /dev/a}, {name: House 2, link: /dev/b, interval: 45}]\n"
BANK = "banks: [{name: Both, packs: [house_1, house_2]}]\n"
TWINS = "packs: [{name: Van, id: a, link: /dev/a}, {name: Van, id: b, link: /dev/b}]\n"


@pytest.fixture
def load(tmp_path):
    def read(text, warn=lambda _: None):
        (path := tmp_path / "config.yaml").write_text(text)
        return load_config(path, warn)

    return read


@pytest.mark.parametrize(
    ("text", "device", "is_too_slow"),
    [
        (f"victron:\n{ONE}", "house", False),
        (f"victron: on\n{TWO}{BANK}", "both", True),
        (f"victron: {{device: HOUSE 1}}\n{TWO}{BANK}", "house_1", False),
        (f"victron: {{device: house_2}}\n{TWO}", "house_2", True),
        (f"victron: {{device: b}}\n{TWINS}", "b", False),
    ],
)
def test_victron_s_device_is_found_and_a_slow_poll_is_warned_of(load, text, device, is_too_slow):
    warnings = []
    victron = load(f"mqtt:\n{text}", warnings.append).victron
    assert (victron.device, victron.topic) == (device, "victron/battery")
    assert ["drops the battery after 60 s" in each for each in warnings] == [True] * is_too_slow


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"victron:\n{ONE}", ":1: Victron gets the readings through an MQTT broker. Add mqtt"),
        (f"mqtt:\nvictron:\n{TWO}", ":2: There are several batteries. Add the device"),
        (f"mqtt:\nvictron:\n{TWO}banks: [{{name: Half, packs: [house_1]}}]", "house_1, house_2, half"),
        (f"mqtt:\nvictron: {{device: House 3}}\n{TWO}", "no pack or bank 'House 3'. Write one: house_1, house_2"),
        (f"mqtt:\nvictron: {{device: Van}}\n{TWINS}", "Several packs or banks are called 'Van'"),
        (f"mqtt:\nvictron: {{topic: jbd/house/charge/set}}\n{ONE}", "within mqtt.base_topic"),
        (f"mqtt:\nvictron: {{topic: homeassistant/status}}\n{ONE}", "within mqtt.discovery_prefix"),
        (f"mqtt:\nvictron: {{topic: 'victron/#'}}\n{ONE}", "no + or #"),
        (f"mqtt:\nvictron: house\n{ONE}", "Write indented"),
        (f"mqtt: [1]\nvictron:\n{ONE}", "Write indented"),
        (f"mqtt: {{base_topic: '#'}}\nvictron:\n{ONE}", "no + or #"),
        (f"mqtt:\nvictron:\nsignalk:\n{ONE}banks: [7]", "Write indented"),
        (f"signalk: {{host: 'boat:4123'}}\n{ONE}", "the port has its own key"),
        (f"mqtt:\nvictron: ${{NOT_SET_ANYWHERE}}\n{ONE}", "NOT_SET_ANYWHERE"),
        ("mqtt:\nvictron:\npacks: [{name: A, link: /dev/a, interval: '${NOT_SET_ANYWHERE}'}]", "NOT_SET_ANYWHERE"),
        (f"signalk: off\n{ONE}", "Nothing would show"),
        (f"signalk:\n{TWO.replace('House 2', 'House1')}", "would both be 'house1' in Signal K"),
    ],
)
def test_a_mistake_is_told_once_with_its_cure(load, text, words):
    with pytest.raises(InvalidInputError) as caught:
        load(text)
    (fault,) = str(caught.value).splitlines()
    assert words in fault


def test_signal_k_alone_is_a_config(load):
    assert dict(load(f"signalk:\n{ONE}").signalk) == {"host": "127.0.0.1", "port": 4123}


def test_neither_is_imported_unless_it_is_configured(tmp_path):
    (path := tmp_path / "config.yaml").write_text(f"mqtt:\n{ONE}")
    code = (
        "import sys, pathlib, jbd_bridge.service as s; s.Service(pathlib.Path(sys.argv[1]));"
        "print([name for name in sys.modules if name.endswith(('.victron', '.signalk'))])"
    )
    assert subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True).stdout == "[]\n"
