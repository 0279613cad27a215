"""Our own parsers. Each may refuse its input with a `JbdError`, and must not fail in any other way."""

import tempfile
from dataclasses import replace
from pathlib import Path

from aiojbd.dialects.settings import Snapshot
from aiojbd.protocol import can, dd, inverter, registers, up
from aiojbd.protocol.explain import explain
from aiojbd.protocol.settings import SETTINGS, decode_settings
from aiojbd.settings.backup import read_backup
from aiojbd.simulator import Simulation, SimulationOptions
from jbd_bridge.config import load_config
from tests.support import frames as synthetic
from tests.support import settings_files

ROOT = Path(__file__).parents[2]
_FOLDER = tempfile.TemporaryDirectory()
_FILE = Path(_FOLDER.name, "input")
_BLOCKS = (up.STATUS, up.LIMITS, up.IDENTITY, up.VERSION, up.Block(up.CAPACITY_START, 0), up.Block(up.CONTROL_START, 0))


def _simulation():
    return Simulation(SimulationOptions("OH20SA01", heater=True), lambda: 0)


_WORDS = _simulation().boards[0].memory.words
_VALUES = decode_settings(_WORDS, 1)
_BOARD = Snapshot(
    model="JBD-OH20SA01-L16S-200A-SIM",
    cells=16,
    values=_VALUES,
    words=_WORDS,
    writable=frozenset(name for name in _VALUES if SETTINGS[name].is_writable),
)
_LARGE_WORDS = _WORDS | {registers.FUNCTION_BITS: _WORDS[registers.FUNCTION_BITS] | registers.LARGE_UNITS}
_LARGE_BOARD = replace(_BOARD, words=_LARGE_WORDS, values=decode_settings(_LARGE_WORDS, 1))


def frames(data):
    """The first byte picks the parser. Most wrap the rest in a right checksum, which a fuzzer would never find."""
    kind, code, payload = (*data.ljust(2, b"\0")[:2], data[2:250])
    match kind % 6:
        case 0:
            return explain(data[1:])
        case 1 | 2:
            return explain(dd.Reply(code, 0, payload, None if kind % 6 == 1 else 0).encode())
        case 3:
            return explain(up.UpFrame(1, _BLOCKS[code % len(_BLOCKS)], payload).encode())
        case 4:
            ids, pieces = sorted(inverter.IDS), [payload[start : start + 9] for start in range(0, len(payload), 9)]
            inverter.decode_broadcast({ids[piece[0] % len(ids)]: piece[1 : 1 + code % 9] for piece in pieces})
            return can.decode_counts(can.decode_reply(payload[:8]))
    return decode_settings(registers.decode_block(payload), code)


def requests(data):
    """The simulator, which other people's programs write to. Each request is its length, command and payload."""
    simulation, replies = _simulation(), []
    while len(data) >= 2:
        size, operation = data[0] & 31, dd.WRITE if data[0] & 32 else dd.READ
        replies.append(simulation.answer(dd.Request(operation, data[1], data[2 : 2 + size]).encode(), dd.PLAIN))
        data = data[2 + size :]
    return replies


def backup(data):
    _FILE.write_bytes(data)
    stored = read_backup(_FILE)
    return stored.left_out(_BOARD), stored.plan_restore(_BOARD, force=True)


def imported(data):
    """Other programs' settings files. The first byte picks the board's units."""
    _FILE.write_bytes(data[1:])
    stored, board = read_backup(_FILE), _LARGE_BOARD if data[0] & 1 else _BOARD
    remarks = stored.remarks(board)
    plan = stored.plan_restore(board, force=True)
    assert all(text.isprintable() for text in (*remarks, (stored.imported and stored.model) or ""))
    assert not plan.unsafe
    assert {change.name for change in plan.changes} <= board.writable
    return remarks, plan


def config(data):
    _FILE.write_bytes(data)
    return load_config(_FILE).model_dump(mode="json")


def seeds(name):
    return {
        "frames": [b"\1\3" + synthetic.basic_payload(), b"\0" + synthetic.reply(4, synthetic.words(3300, 3301))],
        "requests": [bytes.fromhex("2200 5678 2224 0e42 222d 1006 2201 2828 0003 0004 03fa 000008")],
        "backup": [(ROOT / "tests/fixtures/settings-format-1.txt").read_bytes()],
        "imported": [b"\0" + write(settings_files.entries(16)).encode() for write in settings_files.FORMS.values()],
        "config": [path.read_bytes().replace(b"${", b"$${") for path in sorted(ROOT.glob("config/*.yaml"))],
    }[name]


TARGETS = {target.__name__: target for target in (frames, requests, backup, imported, config)}
