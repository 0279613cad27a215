"""The `care` and `advice` sections, as people type them."""

import re

import pytest
import yaml

from aiojbd import InvalidInputError
from jbd_bridge.config import load_config
from tests.support.command_line import run

DAY = 86400
ADVICE = "advice: {max_charge_current: 100, max_discharge_current: 150}"


def pack(*lines, name="House"):
    return f"  - name: {name}\n    link: /dev/{name}\n" + "".join(f"    {line}\n" for line in lines)


def bank(*lines):
    return "banks:\n  - name: Both\n    packs: [House, Shed]\n" + "".join(f"    {line}\n" for line in lines)


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def load(tmp_path, warnings):
    def load_text(*parts):
        (path := tmp_path / "config.yaml").write_text("web:\npacks:\n" + "".join(parts))
        return load_config(path, warnings.append)

    return load_text


@pytest.mark.parametrize(
    ("key", "meant", "spellings"),
    [
        ("min_temperature", 2, ["2", "2 °C", "2C", "+2,0 ºc", "2℃", "2 degrees C", "35.6 °F"]),
        ("min_temperature", 1.67, ["35 °F", "35F", "35℉", "35 deg F", "35 Fahrenheit"]),
        ("min_temperature", 0, ["0", "32 F"]),
        ("min_temperature", -5, ["-5", "−5 °C", "–5", "23 °F"]),
        ("max_soc", 80, ["80", "80%", "80 %", "80,0 percent"]),
        ("full_charge_every", 14 * DAY, ["14", "14d", "14 Days", "2 weeks", "2w", "1 week 7 days", "fortnight"]),
        ("full_charge_every", DAY, ["1", "24h", "daily"]),
        ("full_charge_every", 30 * DAY, ["1 month", "monthly"]),
        ("full_charge_every", None, ["off", "never", "No", "~"]),
        ("min_temperature", None, ["off", "none"]),
    ],
)
def test_spellings_of_a_rule(load, key, meant, spellings):
    found = {text: getattr(load(pack("care:", f"  {key}: {text}")).packs[0].care, key) for text in spellings}
    assert found == dict.fromkeys(spellings, meant)


def test_spellings_of_advice_and_of_off(load, warnings):
    lines = ("advice:", "  max_charge_current: 100A", "  max_discharge_current: 7,5 amps", "  chemistry: LFP")
    house, shed = load(pack(*lines, "care: off"), pack("advice: no", "care:", name="Shed")).packs
    assert dict(house.advice) == {"max_charge_current": 100, "max_discharge_current": 7.5, "chemistry": "lifepo4"}
    assert (house.care, shed.care, shed.advice, warnings) == (None, None, None, [])


def test_all_mistakes_are_told_at_once_each_with_its_line_and_cure(load):
    cures = {
        "care:": None,
        "  min_temperature: 35": "If you mean Fahrenheit, write 35 °F",
        "  max_soc: 0.8": "If you mean 80 %",
        "  full_charge_evry: 14d": "Did you mean 'full_charge_every'?",
        "  full_charge_every: 1m": "months or minutes",
        "  min_soc: 20": "No rule stops discharging",
        "  max_charge_current: 50": "belongs under 'advice:'",
        "max_soc: 80": "belongs under 'care:'",
        "advice:": "max_charge_current: It is missing",
        "  max_discharge_current: -150": "without a sign",
        "  chemistry: lead": "one of auto, lifepo4, li-ion",
    }
    with pytest.raises(InvalidInputError) as caught:
        load(pack(*cures))
    wanted = [rf"config\.yaml:{line}: .*{re.escape(cure)}" for line, cure in enumerate(cures.values(), 5) if cure]
    told = str(caught.value).splitlines()
    assert [line for line, pattern in zip(told, wanted, strict=True) if not re.search(pattern, line)] == []


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        (pack("care: on"), "indented lines such as 'max_soc: 80 %'"),
        (pack("care: [max_soc: 80]"), "indented lines"),
        (pack("care: {max_soc: [80]}"), "one value"),
        (pack("care: {max_soc: nan}"), "not a number"),
        (pack("care: {full_charge_every: 1209600}"), "counts days"),
        (pack("care: {full_charge_every: 0}"), "above 0"),
        (pack(ADVICE.replace("100", "off")), "not a number"),
        (pack(ADVICE.replace("100", "1.200 A")), "thousands or decimals"),
        (pack() + "care: {max_soc: 80}", "belongs to a pack or bank"),
    ],
)
def test_other_mistakes(load, text, cure):
    with pytest.raises(InvalidInputError, match=re.escape(cure)):
        load(text)


@pytest.mark.parametrize(
    ("text", "why"),
    [
        (pack("control: none", "care: {min_temperature: 0}"), "this pack has 'control: none'. Give it"),
        (pack("protocol: up", "care: {max_soc: 80}"), "no switches in its protocol"),
        (pack() + pack("control: off", name="Shed") + bank("care: {max_soc: 80}"), "its pack 'Shed' has 'control"),
        (pack() + pack(name="Shed") + bank("wiring: series", "care: {max_soc: 80}"), "in series has no switches"),
    ],
)
def test_rules_that_could_do_nothing_are_refused_unless_there_is_advice(load, warnings, text, why):
    with pytest.raises(InvalidInputError, match=f"cannot stop charging.*{why}.*add 'advice'"):
        load(text)
    load(text, f"    {ADVICE}")
    assert warnings == []


@pytest.mark.parametrize(
    ("rules", "warning"),
    [
        ("min_temperature: 2 °F", "harms most lithium cells"),
        ("max_soc: 80, full_charge_every: 12h", "less than a day"),
        ("min_temperature: 2, full_charge_every: 14d", "has no effect"),
        ("max_soc: ", "this rule is off"),
    ],
)
def test_the_unwise_gets_a_warning(load, warnings, rules, warning):
    load(pack(f"care: {{{rules}}}"), pack(name="Shed"), bank(f"care: {{{rules}}}"))
    assert [(line.split(":")[1], warning in line) for line in warnings] == [("5", True), ("11", True)]


@pytest.mark.parametrize("period", ["2 weeks", "36h", "90 min"])
def test_what_check_prints_means_the_same(load, tmp_path, period):
    config = load(pack(f"care: {{min_temperature: 35F, max_soc: 80, full_charge_every: {period}}}", ADVICE))
    printed = run("check", "-c", tmp_path / "config.yaml").out
    (tmp_path / "again.yaml").write_text(printed)
    assert load_config(tmp_path / "again.yaml").packs[0].care == config.packs[0].care
    assert yaml.safe_load(printed)["packs"][0]["advice"]["chemistry"] == "auto"
