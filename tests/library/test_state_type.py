"""`State` declares what packs and banks really give, and mypy holds programs to it."""

import asyncio
import subprocess
import sys
from pathlib import Path
from typing import get_type_hints

import pytest
from pydantic import TypeAdapter

from aiojbd import Bus, Pack
from aiojbd.bank import Bank
from aiojbd.catalogue import every_entity
from aiojbd.dialects.sample import Sample
from aiojbd.state import LinkState, State
from tests.support.boards import polling

TYPES = get_type_hints(State)


def test_every_key_of_a_sample_and_of_the_catalogue_is_declared():
    fields = {field for row in every_entity() for field in (row.field, *dict(row.attributes).values())}
    assert {*fields, *Sample._fields} - {*TYPES, *get_type_hints(LinkState)} == set()


@pytest.mark.virtual_time
@pytest.mark.parametrize(
    "link",
    [
        "SP04S034?scenario=broken-sense-wire",
        "OH20SA01?scenario=weak-cell",
        "OH20SA01?protocol=can&faults=loss:0.3",
        "UP16S010?scenario=overload",
        "UP16S010?protocol=up&soc=99&charger=20",
        "UP16S010?protocol=can-inverter",
        "UP16S010?protocol=can-inverter&inverter=victron",
    ],
)
async def test_every_value_has_its_declared_type(link):
    pack = Pack(Bus(f"sim://{link}"), control="settings")
    seen = {}
    for device in (pack, Bank("Bank", [pack])):
        device.subscribe(lambda d=device: seen.update({(k, repr(v)): v for k, v in (d.state or {}).items()}))
    async with polling(pack):
        await asyncio.sleep(200)
    assert {"voltage", "packs_total"} <= {key for key, _ in seen}
    adapters = {key: TypeAdapter(kind) for key, kind in TYPES.items()}
    for (key, _), value in seen.items():
        adapters[key].validate_python(value, strict=True)


def test_mypy_knows_the_keys(tmp_path):
    (program := tmp_path / "program.py").write_text(
        "from aiojbd import Pack\n"
        "async def show(pack: Pack) -> None:\n"
        "    state = await pack.read()\n"
        "    amperes: float = state['current']\n"
        "    state['curent']\n"
        "    text: str = state['cycles']\n"
    )
    root = Path(__file__).parents[2]
    output = subprocess.run([sys.executable, "-m", "mypy", program], capture_output=True, text=True, cwd=root).stdout
    assert [line.split(":")[1] for line in output.splitlines() if ": error:" in line] == ["5", "6"]
