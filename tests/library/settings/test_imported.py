"""The settings files of JBDTools, bmstools and jbdtool. All are synthetic but the two samples."""

import re

import pytest

from aiojbd import InvalidInputError
from aiojbd.protocol.registers import FUNCTION_BITS, LARGE_UNITS
from aiojbd.protocol.settings import SETTINGS, encode_settings
from aiojbd.settings.backup import read_backup
from aiojbd.settings.imported.parsing import parse_imported
from aiojbd.util.text import TextError
from tests.support import captures
from tests.support.settings_files import FORMS, entries, jbdtool_text, newer_fig, older_fig

pytestmark = pytest.mark.virtual_time

LIMITS = {
    "cell_overvoltage": (3.64, 3.48, 10),
    "cell_undervoltage": (2.6, 2.85, 9),
    "pack_overvoltage": (14.4, 13.8, 8),
    "pack_undervoltage": (10.8, 11.8, 7),
    "charge_overtemperature": (50, 45, 4),
    "charge_undertemperature": (2.5, 6, 3),
    "discharge_overtemperature": (60, 55, 6),
    "discharge_undertemperature": (-15, -8, 5),
}
FINE_CURVE = {
    f"cell_voltage_at_{at}": volts
    for at, volts in {10: 3.15, 30: 3.265, 50: 3.295, 70: 3.32, 90: 3.345, 100: 3.4}.items()
}
OLDER = {
    **{
        name + part: value
        for name, row in LIMITS.items()
        for part, value in zip(("", "_release", "_delay"), row, strict=True)
    },
    "charge_overcurrent": 90,
    "charge_overcurrent_delay": 11,
    "charge_overcurrent_release_time": 41,
    "discharge_overcurrent": 150,
    "discharge_overcurrent_delay": 12,
    "discharge_overcurrent_release_time": 42,
    "balancer": True,
    "balance_only_while_charging": False,
    "balance_start_voltage": 3.42,
    "balance_spread": 0.025,
    "nominal_capacity": 280,
    "cycle_capacity": 224,
    "full_cell_voltage": 3.45,
    "empty_cell_voltage": 2.9,
    **{f"cell_voltage_at_{at}": volts for at, volts in {20: 3.245, 40: 3.285, 60: 3.305, 80: 3.335}.items()},
}
IN_LARGE_UNITS = {"DesignCapacity": 2800, "CycleCapacity": 2240, "OverChargeCurrent": 900, "OverDisCurrent": 64036}
SCALED = {name: value for name, value in OLDER.items() if SETTINGS[name].unit in ("A", "Ah")}
FIG, JSON = older_fig(entries()), FORMS["jbdtool -J -n"](entries())


@pytest.fixture
def read(tmp_path):
    def save_and_read(content):
        (path := tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_backup(path)

    return save_and_read


def use_large_units(board):
    memory = board.memory
    large = memory.words | {FUNCTION_BITS: memory.words[FUNCTION_BITS] | LARGE_UNITS}
    memory.draft = encode_settings({name: board.limits[name] for name in SCALED}, large)
    memory.leave(save=True)


@pytest.mark.parametrize("form", FORMS)
async def test_each_form_is_restored_after_an_automatic_backup(form, read, connect):
    pack, link, board = connect()
    before, file = dict(board.limits), read(FORMS[form](entries()))
    expected = OLDER if form in ("older fig", "bmstools") else OLDER | FINE_CURVE
    assert (file.model, file.cells, file.values) == (board.model, 4, expected)
    outcome = await pack.settings.restore(file)
    assert board.limits == before | expected  # so not the shunt, the hardware limits or the other function bits
    assert read_backup(outcome.backup).values["cell_overvoltage"] == before["cell_overvoltage"]
    assert b"\x5a\xe1" not in {request[1:3] for request in link.requests}


def test_every_writable_setting_has_a_label():
    assert (OLDER | FINE_CURVE).keys() == {name for name, setting in SETTINGS.items() if setting.is_writable}


@captures.needs_captures
@pytest.mark.parametrize(
    ("name", "model", "own"),
    [("4s", "JBD-SP04S020-L4S-120A-B-U-K", (1, 0.015)), ("archive", "JBD-SP04S020-L4S-120A-B-U", (-1, 0.03))],
)
async def test_the_real_samples(name, model, own, connect):
    pack, _, board = connect()
    file = read_backup(captures.FOLDER.parent / "samples" / f"overkill-{name}.fig")
    with pytest.raises(InvalidInputError, match=f"of {model}, but this is"):
        await pack.settings.restore(file)
    outcome = await pack.settings.restore(file, force=True)
    shared = ("nominal_capacity", "cell_overvoltage", "pack_overvoltage", "charge_overcurrent", "discharge_overcurrent")
    assert [board.limits[name] for name in shared] == [100, 3.65, 14.6, 130, 130]
    assert (board.limits["charge_undertemperature"], board.limits["balance_spread"]) == own
    assert "do not rise steadily" in file.remarks(outcome.plan.before)[-1]


@pytest.mark.parametrize(
    "save",
    [
        *(lambda text, end=end: text.replace("\r\r\n", end) for end in ("\n", "\r", "\r\n", "\r\n\r\n")),
        *(lambda text, code=code: text.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(lambda text, code=code: text.replace("SYNTHETIC", "嘉佰达 厖").encode(code) for code in ("gbk", "utf-8")),
        lambda text: text.upper(),
        lambda text: f"# Before the winter\n\n{text}\n\n\x1a",
        lambda text: re.sub(r"  (\w+) +(.*?)\r\r", r'"\1";"\2";;', text),
        lambda text: re.sub(" +", "\t", text),
        lambda text: text.replace(" ", "\u00a0"),
        lambda text: text.replace("50536", "-15000"),
        lambda text: text.replace("JBD-", "\x19JBD-"),
        lambda text: "\n".join(sorted(text.split("\r\r\n"))) + "\n",
    ],
)
def test_a_file_survives_editors_and_spreadsheets(save, read):
    assert read(save(FIG))[:3] == ("JBD-SP04S034-L4S-200A-SIM", 4, OLDER)


@pytest.mark.parametrize("code", ["utf-16", "gbk", "cp932"])
def test_json_from_windows(code, read):
    text = JSON.replace("\n", "\r\n").replace("SYNTHETIC", "能乗")  # in each code page, one ends in a backslash
    assert read(text.encode(code)).values == OLDER | FINE_CURVE


@pytest.mark.parametrize("form", FORMS)
def test_a_capacity_over_32767_counts_stays_positive(form, read):
    assert read(FORMS[form](entries(DesignCapacity=40000))).values["nominal_capacity"] == 400


@pytest.mark.parametrize(
    ("form", "whole_after"),
    [
        ("newer fig", ["BarCode", "GPS_TIME", "Chip_Type"]),
        ("jbdtool -c", ["DeviceName", "BarCode", "GPS_TIME", "VoltageCap100", "Mosfet"]),
        ("jbdtool -j", ["Mosfet"]),
    ],
)
def test_a_cut_passes_only_where_another_version_ends_its_file(form, whole_after):
    text, accepted = FORMS[form](entries()).replace("\r", "").replace("  ", " "), {}
    cuts = {end + step for each in re.finditer(r"\n|, |}", text) for end in each.span() for step in (-4, -1, 0, 3)}
    for length in sorted(cuts):
        try:
            accepted[text[:length].strip()] = parse_imported(text[:length]).values
        except TextError:
            continue
    assert [re.findall(r'(?m)(?:^ ?|, ")(\w+)', each)[-1] for each in accepted] == whole_after
    assert all(values in (OLDER, OLDER | FINE_CURVE) for values in accepted.values())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FIG[: FIG.index("3640") + 2], ":22: The last line has no line break"),
        (older_fig(entries(), 56), ":56: The file lacks DsgOCRDelay, DeviceName, .* cut short"),
        (FIG.replace("CellOVDelay", "CellOVDealy"), "lacks CellOVDelay"),
        (FIG + "CELLOVERVOLTAGE 3650\n", ":63: CellOverVoltage is given twice"),
        (FIG.replace("3640", "3.64"), ":22: CellOverVoltage is a whole number"),
        (FIG.replace("28000", "28,000"), ":2: DesignCapacity is a whole number"),
        (FIG.replace("28000", "93536"), ":2: DesignCapacity is a whole number"),
        (FIG.replace("28000", "9" * 5000), ":2: DesignCapacity is a whole number"),
        (older_fig(entries(BatteryConfig="")), ":31: BatteryConfig is a whole number"),
        (FIG.replace("PackNum", "# PackNum"), "PackNum, the number of cells, is missing"),
        ("$ jbdtool -r -a\n" + FIG, ":1: '\\$ jbdtool -r -a' is not a name"),
        (jbdtool_text(entries()).replace("BALANCE_EN", "BALANCE"), "BatteryConfig is a number or a list"),
        ("Voltage 13.200\nDesignCapacity 100.000\n", ":1: These are live values"),
        ('{"DesignCapacity": 100,\n"Cells": [3.3]}', ":2: These are live values"),
        (JSON[:-30], "The JSON is cut short"),
        (JSON + JSON, "The JSON is cut short or damaged"),
        (JSON.replace('"Mosfet"', '"PackNum"'), "PackNum is given twice"),
        (JSON.replace('"Mosfet"', '"\\u001b[2J"'), "is not the name of a setting"),
        *(
            (JSON.replace("3640", junk), ":22: CellOverVoltage")
            for junk in ("null", "true", "NaN", "1e999", "{}", "[1, 2]")
        ),
        ('{"PackNum": ' + "[" * 100_000, "nested too deeply"),
        (FIG + "".join(f"Extra{number} 1\n" for number in range(200)), "No board has this many"),
        (FIG * 600, "over 1 MB"),
        ("\r\n", "is empty"),
        *((junk, "not a settings file") for junk in ("# barcode: 1\n", '{"cells": 4}', b"PK\3\4\xff\xfe")),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else None,
)
def test_a_fault_is_named_with_its_line(content, message, read):
    with pytest.raises(InvalidInputError, match=message):
        read(content)


async def test_all_that_is_not_taken_is_listed_without_its_value(read, connect):
    board = await connect()[0].settings.read()
    given = entries(VoltageCap10=0, VoltageCap30=0xFFFF, BarCode="SECRET")
    file = read(jbdtool_text(given).replace("ChgLowTemp", "#ChgLowTemp") + "HeaterOn 1\n")
    ignored = file.imported.ignored(board)
    assert {label: why for label, why in ignored.items() if why != "never written"} == {
        "ChgLowTemp": "left out with #",
        "VoltageCap10": "not set in the file",
        "VoltageCap30": "not set in the file",
        "HeaterOn": "unknown",
    }
    assert {"Mosfet", "SenseResistor", "PackNum", "BatteryConfig apart from balancing", "SCValue"} < ignored.keys()
    left = {"charge_undertemperature", "cell_voltage_at_10", "cell_voltage_at_30"}
    assert file.restorable(board).keys() == (OLDER | FINE_CURVE).keys() - left
    remarks = " ".join(file.remarks(board))
    assert ([label for label in ignored if label not in remarks], re.findall("SECRET|4711", remarks)) == ([], [])


async def test_what_the_file_lacks_is_left_alone_and_named(read, connect):
    board = await connect()[0].settings.read()
    saved_with_o = re.sub(r"(BatteryConfig|NtcConfig).*\n", "", jbdtool_text(entries()))
    assert read(saved_with_o).remarks(board)[-1].endswith("as they are: balancer, balance_only_while_charging.")
    assert read(FIG).remarks(board)[-1].endswith(f"as they are: {', '.join(FINE_CURVE)}.")
    assert read('{"PackNum": 4, "CellOverVoltage": 3650}').restorable(board) == {"cell_overvoltage": 3.65}


def test_an_empty_list_of_functions_turns_the_balancer_off(read):
    assert read(jbdtool_text(entries(BatteryConfig=0))).values["balancer"] is False


async def test_an_older_rack_takes_only_what_is_known_of_it(read, connect):
    board = await connect("UP16S010")[0].settings.read()
    file = read(newer_fig(entries(16)))
    assert file.restorable(board).keys() == board.writable
    assert file.imported.ignored(board)["CellOverVoltage"] == "not writable on this board"


@pytest.mark.parametrize("form", ["older fig", "jbdtool -n"])
@pytest.mark.parametrize(("is_file_large", "is_board_large"), [(True, True), (True, False), (False, True)])
async def test_large_units_are_converted_and_the_board_keeps_its_own(
    form, is_file_large, is_board_large, read, connect
):
    pack, _, board = connect()
    if is_board_large:
        use_large_units(board)
    given = entries(BatteryConfig=LARGE_UNITS | 7, **IN_LARGE_UNITS) if is_file_large else entries()
    await pack.settings.restore(read(FORMS[form](given)))
    assert ({name: board.limits[name] for name in SCALED}, board.limits["large_units"]) == (SCALED, is_board_large)


@pytest.mark.parametrize("form", ["bmstools", "jbdtool", "jbdtool -j"])
async def test_a_file_that_lost_the_large_units_bit_does_not_cut_the_currents_to_a_tenth(form, read, connect):
    pack, _, board = connect()
    use_large_units(board)
    before, file = dict(board.limits), read(FORMS[form](entries(**IN_LARGE_UNITS)))
    outcome = await pack.settings.restore(file)
    assert [board.limits[name] for name in (*SCALED, "cell_overvoltage")] == [*(before[name] for name in SCALED), 3.64]
    ignored = file.imported.ignored(outcome.plan.before)
    assert {label for label, why in ignored.items() if "large units" in why} == IN_LARGE_UNITS.keys()


@pytest.mark.parametrize(
    ("changed", "message"),
    [({"PackNum": 8}, "of 8 cells"), ({"DeviceName": "Other"}, "of Other, but"), ({"DeviceName": ""}, "unknown model")],
)
async def test_another_board_needs_force(changed, message, read, connect):
    board, file = await connect()[0].settings.read(), read(newer_fig(entries(**changed)))
    with pytest.raises(InvalidInputError, match=message):
        file.plan_restore(board, force=False)
    assert file.plan_restore(board, force=True).changes


async def test_another_model_does_not_hide_another_cell_count_also_when_forced(read, connect):
    board, file = await connect()[0].settings.read(), read(newer_fig(entries(PackNum=8, DeviceName="Other")))
    with pytest.raises(InvalidInputError, match=r"of 8 cells, but this board has 4\. It is of Other, but"):
        file.plan_restore(board, force=False)
    assert file.remarks(board)[0].startswith("The backup is of 8 cells")


def test_a_battery_config_that_is_left_out_still_tells_the_units(read):
    text = newer_fig(entries(**IN_LARGE_UNITS, BatteryConfig=7 | LARGE_UNITS))
    values = read(text.replace("  BatteryConfig", "# BatteryConfig")).values
    assert ({name: values[name] for name in SCALED}, "balancer" in values) == (SCALED, False)


async def test_a_file_of_another_model_that_hides_its_units_says_so(read, connect):
    board = await connect()[0].settings.read()
    files = (read(FORMS[form](entries(DeviceName="Other"))) for form in ("bmstools", "newer fig"))
    assert ["ten times too low" in " ".join(file.remarks(board)) for file in files] == [True, False]


async def test_case_46_unsafe_values_never_return_even_if_the_file_names_this_pack(read, connect):
    pack, _, board = connect()
    snapshot = await pack.settings.read()
    marks = {"SerialNumber": 0, "CycleCount": 0, "ManufacturerName": snapshot.notes["manufacturer"]}
    text = older_fig(entries(ChgLowTemp=2431, OverDisCurrent=65536 - 32000, **marks))
    with pytest.raises(InvalidInputError, match=r"not at -30; .* not at 320\. .* lines of ChgLowTemp, OverDisCurrent"):
        read(text).plan_restore(snapshot, force=True)
    with pytest.raises(InvalidInputError, match="cannot bring back"):
        await pack.settings.restore(read(text), force=True)
    assert board.memory.saves == 0
    await pack.settings.restore(read(re.sub("(ChgLowTemp|OverDisCurrent)", r"# \1", text)))
    assert (board.limits["cell_overvoltage"], board.limits["discharge_overcurrent"]) == (3.64, 220)
