"""A made-up dialect gets detection, entities and the control rules from what it offers, with no other change."""

import asyncio

import pytest

from aiojbd import Bus, CommandError, Pack
from aiojbd.bus.exchange import Query
from aiojbd.dialects import DETECTION_ORDER, DIALECTS, Dialect
from aiojbd.dialects.sample import Sample
from aiojbd.dialects.switching import Switching
from aiojbd.links import Link
from aiojbd.protocol.mos import Locks, MosReading

pytestmark = [pytest.mark.virtual_time, pytest.mark.usefixtures("no_threads")]


class ToyBoard(Link):
    """It answers `?`, and `!` with two locks, with its locks."""

    name = "toy"

    def __init__(self):
        self.locks, self.writes, self.obeys = Locks(False, False), [], True

    async def open(self, receiver):
        self._receiver = receiver

    async def send(self, data):
        if data[:1] == b"!":
            self.writes.append(locks := Locks(*map(bool, data[1:])))
            self.locks = locks if self.obeys else self.locks
        if data[:1] in b"?!":
            asyncio.get_running_loop().call_later(0.01, self._receiver.on_data, bytes(self.locks))

    async def close(self):
        pass


class ToySwitching(Switching):
    mos = None

    def __init__(self, channel):
        self._channel = channel

    async def read_mos(self, *, expects_change=False):
        charge, discharge = await self._channel.ask(Query(b"?", None, bytes, gap=0))
        self.mos = MosReading(not charge, not discharge, 0.0, (), bool(charge or discharge))

    async def write_locks(self, locks, send_by):
        await self._channel.ask(Query(b"!" + bytes(locks), None, bytes, gap=0, send_by=send_by))


class ToyDialect(Dialect):
    protocol = "toy"

    def __init__(self, channel, address):
        super().__init__(channel, address)
        self.switching = ToySwitching(channel)

    @property
    def latest_sample(self):
        mos = self.switching.mos
        return Sample(voltage=12.8, current=0.0, charge_mos=mos.charge_mos, discharge_mos=mos.discharge_mos)

    def presence_queries(self):
        return [Query(b"?", None, bytes, gap=0)]

    async def read(self):
        await self.switching.read_mos()
        return self.latest_sample


@pytest.fixture
def board(monkeypatch, cleanup):
    monkeypatch.setitem(DIALECTS, "toy", ToyDialect)
    DETECTION_ORDER.append(ToyDialect)
    cleanup(DETECTION_ORDER.remove, ToyDialect)
    return ToyBoard()


async def test_it_is_detected_and_has_switches_but_no_settings(board):
    pack = Pack(Bus(board), control="settings")
    state = await pack.read()
    assert (pack.identity.protocol, state["voltage"], state["charge_enabled"]) == ("toy", 12.8, True)
    controls = [key for key, row in pack.entities.items() if row.platform in ("switch", "number", "button")]
    assert (controls, board.writes) == (["charge", "discharge"], [])
    with pytest.raises(CommandError, match="read-only"):
        await pack.command("set_soc", 50)
    with pytest.raises(CommandError, match="cannot be read"):
        await pack.command("read_settings", True)


async def test_a_command_changes_only_its_own_mos_also_after_a_restart(board, tmp_path):
    for name in ("charge", "discharge"):
        pack = Pack(Bus(board), protocol="toy", state_dir=tmp_path)
        await pack.read()
        assert await pack.command(name, False) is None
        assert pack.state[f"{name}_enabled"] is False
    assert board.writes == [(True, False), (True, True)]
    assert len(list(tmp_path.glob("board-*.switches.json"))) == 1


async def test_a_command_that_the_board_ignores_is_an_error(board):
    board.obeys = False
    with pytest.raises(CommandError, match="acknowledged"):
        await Pack(Bus(board), protocol="toy").command("discharge", False)
