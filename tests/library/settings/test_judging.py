"""Plans, audits and backup files. None of it touches a board."""

import codecs
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest

from aiojbd import InvalidInputError
from aiojbd.dialects.settings import Snapshot
from aiojbd.protocol.profiles import PROFILES, rating_of
from aiojbd.protocol.settings import SETTINGS, decode_settings, encode_settings
from aiojbd.settings.audit import audit
from aiojbd.settings.backup import format_backup, parse_backup, read_backup
from aiojbd.settings.plan import plan_change
from tests.support.bench import Bench

FIXTURE = Path(__file__).parents[2] / "fixtures" / "settings-format-1.txt"


def snapshot(model="SP04S034", rating=None, **changed):
    board = Bench(model, rating=rating).board
    words = encode_settings(changed, board.memory.words)
    values = decode_settings(words, board.profile.chip_type)
    writable = frozenset(name for name in values if SETTINGS[name].is_writable)
    return Snapshot(model=board.model, cells=len(board.cells), values=values, writable=writable, words=words)


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ({"cell_overvoltage": 4.2}, r"safe from 3\.4 to 3\.8 V for LiFePO4"),
        ({"cell_overvoltage": 3650}, "safe from"),
        ({"cell_overvoltage": float("nan")}, "safe from"),
        ({"cell_overvoltage": 3.5}, r"cell_overvoltage_release \(3\.500 V\) must be below"),
        ({"cell_undervoltage_release": 2.1}, "must be below"),
        ({"charge_undertemperature": 0}, "must be below charge_undertemperature_release"),
        ({"charge_undertemperature": -30}, "safe from -10"),
        ({"pack_overvoltage": 58.4}, r"13\.6 to 15\.2 V"),
        ({"discharge_overcurrent": 231}, "for a 200 A board"),
        ({"discharge_overcurrent": -100}, "safe from 1"),
        ({"cell_overvoltage_delay": 2.5}, "coarser steps"),
        ({"nominal_capacity": 700}, "cannot store"),
        *(({name: 1}, "never written") for name in ("short_circuit", "shunt_resistance", "cell_count", "large_units")),
    ],
)
def test_a_plan_is_refused(wanted, message):
    with pytest.raises(InvalidInputError, match=message):
        plan_change(snapshot(), wanted)


def test_what_the_board_holds_already_does_not_stand_in_the_way():
    board = snapshot(charge_overtemperature=90, cell_undervoltage_release=2.0)
    assert len(plan_change(board, {"cell_overvoltage": 3.65, "charge_overtemperature": 90}).changes) == 1


@pytest.mark.parametrize("model", ["JBD-SP04S034-L4S", "A maker's code"])
def test_a_doubtful_chemistry_must_be_named(model):
    board = replace(snapshot(cell_overvoltage=3.9), model=model)
    with pytest.raises(InvalidInputError, match="--chemistry"):
        plan_change(board, {"cell_overvoltage": 3.65})
    assert plan_change(board, {"cell_overvoltage": 3.65}, chemistry="lifepo4").changes
    assert plan_change(board, {"balancer": False}).changes


def test_without_a_rating_a_current_limit_only_goes_down():
    board = replace(snapshot(discharge_overcurrent=100), model="A maker's code")
    with pytest.raises(InvalidInputError, match="--rating"):
        plan_change(board, {"discharge_overcurrent": 110})
    assert plan_change(board, {"discharge_overcurrent": 90}).changes
    assert plan_change(board, {"discharge_overcurrent": 110}, rating=100).changes
    with pytest.raises(InvalidInputError, match="for a 200 A board"):
        plan_change(snapshot(), {"discharge_overcurrent": 300}, rating=300)


@pytest.mark.parametrize(
    ("model", "rating"),
    [
        ("JBD-SP04S034-L4S-200A-B-U", 200),
        ("SP04S034L4S200A", 200),
        ("JBD-SP20S020A-L16S-60A", 60),
        ("JBD-SP20S020A", None),
        ("JBD-UP16S010-L16S-200A-100A", 100),
        ("LFP12V280AH", None),
    ],
)
def test_the_rating_in_a_model(model, rating):
    assert rating_of(model) == rating


@pytest.mark.parametrize("model", PROFILES)
def test_the_defaults_allow_charging_in_frost_and_contradict_nothing(model):
    findings = audit(snapshot(model))
    assert {finding.kind for finding in findings} == {"risk"}
    assert any("charging LiFePO4 below 0 °C" in finding.message for finding in findings)


def test_the_audit_finds_contradictions_and_departures():
    board = snapshot(cell_overvoltage_release=3.8, discharge_overcurrent=300, pack_overvoltage=58.4, balancer=False)
    assert {(kind, name) for kind, name, _ in audit(board)} >= {
        ("contradiction", "cell_overvoltage_release"),
        ("note", "cell_overvoltage_release"),
        ("risk", "discharge_overcurrent"),
        ("risk", "pack_overvoltage"),
        ("risk", "balancer"),
    }


def test_the_audit_compares_the_fast_limits_with_the_rating():
    def fast_findings(model, **options):
        return [name for _, name, _ in audit(model, **options) if name in ("short_circuit", "discharge_overcurrent_2")]

    assert len(fast_findings(snapshot(), rating=60)) == 2
    for model, profile in PROFILES.items():
        assert [fast_findings(snapshot(model, rating)) for rating in profile.ratings] == [[]] * len(profile.ratings)


def test_careful_settings_pass_the_audit():
    cold = {"charge_undertemperature": 2, "charge_undertemperature_release": 5}
    hot = {"charge_overtemperature": 50, "charge_overtemperature_release": 45}
    hot |= {"discharge_overtemperature": 60, "discharge_overtemperature_release": 50}
    board = snapshot(cell_overvoltage=3.65, cell_undervoltage=2.5, **cold, **hot)
    assert {finding.kind for finding in audit(board)} == {"note"}


def test_format_1_opens_whole():
    backup = read_backup(FIXTURE)
    assert (backup.model, backup.cells, len(backup.values)) == ("JBD-OH20SA01-L16S-200A-SIM", 16, 60)
    expected = {"cell_overvoltage": 3.75, "charge_undertemperature": -10, "balancer": True, "shunt_resistance": 0.2}
    assert {name: backup.values[name] for name in expected} == expected


def test_a_backup_holds_every_value_and_any_model():
    board = replace(snapshot(), model="A #1 = pack", notes={"barcode": "x = 1"})
    assert parse_backup(format_backup(board, datetime(2026, 1, 2)))[:4] == (board.model, 4, board.values, True)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: ("# Größe\n" + text.replace(" C\n", " °C\n")).encode("cp1252"),
        lambda text: text.replace(".", ",").encode(),
        lambda text: text.replace(" = ", "\t=\u00a0").replace("-10", "−10").rstrip().encode(),
        lambda text: text.upper().replace("3.750 V", "3750 mV  # mine").encode(),
    ],
)
def test_a_backup_survives_editors(save, tmp_path):
    (path := tmp_path / "backup.txt").write_bytes(save(FIXTURE.read_text()))
    assert read_backup(path)[:4] == read_backup(FIXTURE)[:4]
    assert read_backup(path).is_as_read


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", ":7: This backup has format 2"),
        ("format = 1\n", "", "'format = ...' is missing"),
        ("cell_overvoltage =", "cell_overvolt =", ":11: .* Did you mean cell_overvoltage?"),
        ("3.750 V", "3.750 A", ":11: cell_overvoltage: '3.750 A' is not a number"),
        ("3.750 V", "", ":11: cell_overvoltage"),
        ("100.00 Ah", "1,200 Ah", "thousands or decimals"),
        ("cell_overvoltage_release", "cell_overvoltage", ":12: cell_overvoltage is given twice"),
        ("\nend\n", "", "cut short"),
        ("\nend\n", "\nend\nbalancer = off", "Nothing may follow"),
    ],
)
def test_a_fault_in_a_backup_is_named_with_its_line(old, new, message, tmp_path):
    (path := tmp_path / "backup.txt").write_text(FIXTURE.read_text().replace(old, new, 1))
    with pytest.raises(InvalidInputError, match=message):
        read_backup(path)
