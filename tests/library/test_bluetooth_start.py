"""Field case 58: the first reading waits neither for a login that is not needed, nor long for a request that was lost.

The link is the real one. Only bleak's client is a stand-in, so that the clock can be virtual.
"""

import asyncio
from types import SimpleNamespace
from unittest.mock import AsyncMock

import pytest
from bleak.backends.device import BLEDevice
from bleak.exc import BleakError

from aiojbd import Bus, Cause, CommandError, LinkError, Pack
from aiojbd.links import ble
from aiojbd.protocol.module import parse_module_frame
from aiojbd.simulator.module import SimulatedModule
from tests.support import frames
from tests.support.boards import ScriptedBoard, polling
from tests.support.virtual_time import now

pytestmark = pytest.mark.virtual_time

ADDRESS, PASSWORD = "A4:C1:37:11:22:33", "012345"
LATENCY = 0.07


class Module:
    """`greets_after` is None for an older module, which knows no login."""

    is_connected = True

    def __init__(self, *, password=None, greets_after=None, loses=0, answers_after=LATENCY):
        self.board, self.requests, self.commands, self.loses = ScriptedBoard(), [], [], loses
        self._password, self._greets_after, self._answers_after = password, greets_after, answers_after
        characteristic = SimpleNamespace(properties=["write-without-response"])
        self.services = SimpleNamespace(get_characteristic=lambda uuid: characteristic)

    async def start_notify(self, _characteristic, callback):
        self._notify, self._login = callback, SimulatedModule(ADDRESS, self._password)

    async def write_gatt_char(self, _characteristic, data, response):
        later = asyncio.get_running_loop().call_later
        if frame := parse_module_frame(data):
            self.commands.append(frame.command)
            if self._greets_after is not None:
                delay = self._greets_after if frame.command == 0x15 else LATENCY
                later(delay, self._notify, None, self._login.answer(frame).encode())
            return
        self.requests.append(data)
        if self._login.is_unlocked and self.loses:
            self.loses -= 1
        elif self._login.is_unlocked:
            later(self._answers_after, self._notify, None, self.board.reply_to(data))

    async def disconnect(self):
        pass


@pytest.fixture
def pack_behind(monkeypatch):
    def connect(module, **secrets):
        monkeypatch.setattr(ble.connector, "establish_connection", lambda *_, **__: asyncio.sleep(0, module))
        return Pack(Bus(f"ble://{ADDRESS}", ble_device=object, **secrets))

    return connect


async def first_state_after(pack):
    started_at, is_read = now(), asyncio.Event()
    pack.subscribe(is_read.set)
    async with polling(pack):
        await is_read.wait()
        assert pack.available
        return now() - started_at


@pytest.mark.parametrize("loses", [0, 1], ids=["awake", "loses its first request"])
@pytest.mark.parametrize(
    ("module", "secrets", "waits"),
    [
        pytest.param({}, {}, 0, id="older module"),
        pytest.param({"greets_after": LATENCY}, {}, 0, id="newer module without a password"),
        pytest.param({"greets_after": LATENCY}, {"password": PASSWORD}, LATENCY, id="a password that was removed"),
        pytest.param({"greets_after": LATENCY, "password": PASSWORD}, {"password": PASSWORD}, 5 * LATENCY, id="login"),
    ],
)
async def test_case_58_the_first_state_waits_only_for_what_is_needed(pack_behind, module, secrets, waits, loses):
    three_exchanges = 3 * LATENCY
    took = await first_state_after(pack_behind(Module(**module, loses=loses), **secrets))
    assert took <= waits + 0.3 * loses + three_exchanges + 0.001


async def test_a_password_for_an_older_module_only_costs_time(pack_behind):
    assert await first_state_after(pack_behind(Module(), password=PASSWORD)) < 2.5


@pytest.mark.parametrize("greets_after", [0.5, 0.95, 1.5])
async def test_a_module_that_is_slow_to_greet_is_still_logged_in_to(pack_behind, greets_after):
    module = Module(greets_after=greets_after, password=PASSWORD, loses=1)
    assert (await pack_behind(module, password=PASSWORD).read())["soc"] == 50
    assert module.commands[-4:] == [0x17, 0x18, 0x17, 0x1D]


@pytest.mark.parametrize("greets_after", [LATENCY, 0.8])
async def test_a_wrong_password_is_named_and_tried_once_however_late_that_shows(pack_behind, greets_after):
    pack = pack_behind(module := Module(greets_after=greets_after, password=PASSWORD), password="999999")
    for _ in range(2):
        with pytest.raises(LinkError) as caught:
            await pack.read()
        assert caught.value.cause is Cause.WRONG_PASSWORD
    assert module.commands.count(0x18) == 1


async def test_a_missing_password_is_still_named(pack_behind):
    with pytest.raises(LinkError, match="needs a password"):
        await pack_behind(Module(greets_after=0.8, password=PASSWORD)).read()


async def test_the_request_that_wakes_a_board_is_repeated_early_too(pack_behind):
    await (pack := pack_behind(module := Module())).read()
    await asyncio.sleep(60)
    module.loses, started_at = 1, now()
    assert (await pack.read())["link_quality"] == 100
    assert now() - started_at < 1


async def test_a_slow_link_is_asked_twice_only_at_first(pack_behind):
    await (pack := pack_behind(module := Module(answers_after=0.6))).read()
    assert module.requests[:3] == [frames.READ_BASIC, frames.READ_BASIC, frames.READ_CELLS]
    await asyncio.sleep(2)
    module.requests.clear()
    assert (await pack.read())["cell_voltages"] == (3.3,) * 4
    assert module.requests.count(frames.READ_BASIC) == 1


async def test_a_command_on_a_slow_link_repeats_nothing_so_a_refusal_stays_clear(pack_behind):
    await (pack := pack_behind(module := Module(answers_after=0.6))).read()
    await asyncio.sleep(60)
    module.requests, module.board.on_mos = [], lambda value: 0x80
    with pytest.raises(CommandError, match=r"^The board refused"):
        await pack.command("charge", False)
    assert ([request[2] for request in module.requests[:2]], pack.state["charge_enabled"]) == ([0x03, 0xE1], True)


@pytest.mark.parametrize("is_paired", [False, True])
async def test_case_59_the_cache_is_cleared_unless_that_would_end_a_pairing(monkeypatch, is_paired):
    module = Module()
    module.start_notify, module.clear_cache = AsyncMock(side_effect=BleakError("No descriptor")), AsyncMock()
    monkeypatch.setattr(ble.connector, "establish_connection", AsyncMock(return_value=module))
    device = BLEDevice(ADDRESS, None, {"props": {"Paired": is_paired}})
    with pytest.raises(LinkError, match="No descriptor"):
        await Pack(Bus(f"ble://{ADDRESS}", ble_device=lambda: device)).read()
    assert module.clear_cache.called is not is_paired
