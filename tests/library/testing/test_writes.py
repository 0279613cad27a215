import pytest

from aiojbd import Bus, Pack
from aiojbd.protocol import dd
from aiojbd.protocol.crc import crc16
from aiojbd.testing import Write

pytestmark = pytest.mark.virtual_time


async def send(simulator, *frames):
    async with Bus(simulator.link) as bus:
        await bus.open()
        for frame in frames:
            await bus.link.send(frame)


async def test_a_command_is_recorded_and_reads_are_not(jbd_simulator):
    simulator = jbd_simulator()
    pack = Pack(Bus(simulator.link))
    await pack.read()
    assert simulator.writes == ()
    await pack.command("discharge", False)
    expected = Write("charge on, discharge off", 0, 0xE1, b"\0\2", bytes.fromhex("dd5ae1020002ff1b77"))
    assert simulator.writes == simulator.board.writes == (expected,)


async def test_writes_that_are_refused_or_make_no_sense_are_recorded_too(jbd_simulator):
    writes = {
        (0x10, b"\x27\x10"): "write 27 10 to 0x10",
        (0x00, dd.FACTORY_KEY): "enter factory mode",
        (0x01, dd.SAVE): "save and leave factory mode",
        (0x01, dd.DISCARD): "leave factory mode",
        (0xE1, b""): "write nothing to 0xE1",
    }
    simulator = jbd_simulator()
    await send(simulator, dd.Request(0x11, 0xE1).encode(), *(dd.Request(dd.WRITE, *each).encode() for each in writes))
    assert [write.description for write in simulator.writes] == list(writes.values())


async def test_a_rack_tells_its_packs_writes_apart(jbd_simulator):
    rack = jbd_simulator("UP16S010", packs=2)
    await send(rack, *(dd.Request(dd.WRITE, 0xE1, b"\0\1", address).encode() for address in (1, 9)))
    assert [write.address for write in rack.writes] == [1, 9]
    assert [(len(board.writes), board.charge_mos) for board in rack.boards.values()] == [(0, True), (1, False)]


async def test_a_write_to_a_newer_rack_board_is_recorded(jbd_simulator):
    rack, body = jbd_simulator("UP16S010", protocol="up"), bytes.fromhex("0179 1c00 1c02 0002 0d48")
    await send(rack, frame := body + crc16(body).to_bytes(2, "little"))
    assert rack.board.writes == (Write("write 0D 48 to 0x1C00", 1, 0x79, b"\x0d\x48", frame),)
