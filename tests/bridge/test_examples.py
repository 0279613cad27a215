"""The programs in examples/ and the Python blocks of the docs, run as a reader would run them."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```py(?:thon)?\n(?P<code>.*?)^```\n(?:\n```text\n(?P<output>.*?)^```$)?", re.M | re.S)
BLOCKS = {
    f"{page.name}-{number}": block
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
    for number, block in enumerate(BLOCK.finditer(page.read_text()), 1)
}
OUTPUTS = {
    "log_to_csv.py": r"time,voltage,current,soc\n(\d{4}-\S+,13\.2\d,-5\.0,70\n){3}",
    "rack_report.py": (
        r"(Pack [012]: (70|69|68) %, -5\.0 A, no protection\n){3}"
        r"Rack: 69\.0 %, -15\.0 A, 3 of 3 packs online\nLowest cell: 3\.3\d* V, cell \d+ of Pack 2\n"
    ),
    "cold_guard.py": (
        r"8\.0 °C: warm enough\nAn hour later the battery is at 90 %\n"
        r"1\.0 °C: switched charging off\.\nAn hour later the battery is at 90 %\n"
        r"Written: charge off, discharge on \(dd 5a e1 02 00 01 ff 1c 77\)\n"
    ),
}


def python(*arguments, code=0, **options):
    result = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert (result.returncode, "Traceback" in result.stderr) == (code, False), result.stdout + result.stderr
    return result


def example(name, *arguments, **options):
    return python(ROOT / "examples" / name, *arguments, **options)


def test_the_blocks_are_found():
    assert {"library.md-1", "testing.md-3"} <= BLOCKS.keys()


@pytest.mark.parametrize("name", BLOCKS)
def test_a_block_in_the_docs_passes_as_a_test_or_prints_what_is_shown(name, tmp_path):
    code, output = BLOCKS[name].groups()
    (path := tmp_path / "test_block.py").write_text(code)
    if re.search(r"^(async )?def test_", code, re.M):
        assert " passed" in python("-m", "pytest", path, cwd=tmp_path).stdout
    else:
        assert output, "show what it prints in a ```text block right after it"
        assert python(path, cwd=tmp_path).stdout == output


@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("examples/*.py")))
def test_an_example_runs_without_hardware_and_explains_a_wrong_link(name, tmp_path):
    output = example(name, cwd=tmp_path).stdout
    assert re.fullmatch(OUTPUTS[name], output), output
    failed = example(name, tmp_path / "absent", code=1)
    assert "No such port" in failed.stdout + failed.stderr


def test_the_cold_guard_switches_a_battery_only_when_asked(jbd_simulator):
    simulator = jbd_simulator()
    simulator.board.temperature = -1
    link = simulator.serve_pty()
    assert "would be switched off" in example("cold_guard.py", link).stdout
    assert simulator.writes == ()
    assert "switched charging off" in example("cold_guard.py", link, "--switch").stdout
    assert "off already" in example("cold_guard.py", link, "--switch").stdout
    assert {write.description for write in simulator.writes} == {"charge off, discharge on"}


def test_the_rack_report_names_what_is_wrong(jbd_simulator):
    rack = jbd_simulator("UP16S010", packs=3)
    rack.boards[1].unplug()
    rack.boards[2].trip("short_circuit")
    output = example("rack_report.py", rack.serve_tcp(), "--protocol", "addressed", code=1).stdout
    assert re.search(r"Pack 1: The board does not answer.*\nPack 2: .*short_circuit\n.*2 of 3 packs", output)
    assert rack.writes == ()
