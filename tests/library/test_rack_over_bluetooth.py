"""Field case 55: a pack that answers only 0x78 behind a Bluetooth module.

The link is the real one. Only bleak's client is a stand-in, so that the clock can be virtual.
"""

import asyncio
from types import SimpleNamespace

import pytest

from aiojbd import Bus, Cause, LinkError, Pack
from aiojbd.dialects.scan import scan_bus
from aiojbd.links import ble
from aiojbd.protocol.module import parse_module_frame
from aiojbd.simulator import SimulatedPort, Simulation, SimulationOptions
from aiojbd.simulator.module import SimulatedModule
from tests.support.virtual_time import now

pytestmark = pytest.mark.virtual_time

ADDRESS = "A4:C1:37:11:22:33"


def is_0x78(request):
    return request[1] == 0x78


class Module:
    """`passes` decides which requests the board understands."""

    is_connected = True

    def __init__(self, url, passes=is_0x78, password=None):
        self.simulation = Simulation(SimulationOptions.from_url(f"sim://{url}"), now)
        self.requests, self._passes, self._login = [], passes, SimulatedModule(ADDRESS, password)
        characteristic = SimpleNamespace(properties=["write-without-response"])
        self.services = SimpleNamespace(get_characteristic=lambda uuid: characteristic)

    async def start_notify(self, _characteristic, callback):
        def notify(data):
            for start in range(0, len(data), 20):
                asyncio.get_running_loop().call_later(0.1 + start / 1000, callback, None, data[start : start + 20])

        self._notify, self._port = notify, SimulatedPort(self.simulation, notify, None)

    async def write_gatt_char(self, _characteristic, data, response):
        if frame := parse_module_frame(data):
            self._notify(self._login.answer(frame).encode())
            return
        self.requests.append(data)
        if self._login.is_unlocked and self._passes(data):
            self._port.receive(data)

    async def disconnect(self):
        self._port.close()


@pytest.fixture
def bus_to(monkeypatch):
    def connect(module, **secrets):
        monkeypatch.setattr(ble.connector, "establish_connection", lambda *_, **__: asyncio.sleep(0, module))
        return Bus(f"ble://{ADDRESS}", ble_device=object, **secrets)

    return connect


@pytest.mark.parametrize("password", [None, "012345"])
@pytest.mark.parametrize(("address", "named"), [(1, None), (0, None), (7, 7)])
async def test_case_55_auto_finds_it_by_reads(bus_to, address, named, password):
    module = Module(f"UP16S010?protocol=up&address={address}", password=password)
    pack = Pack(bus_to(module, password=password), address=named)
    assert (await pack.read())["current"] == -5
    assert pack.detected == ("up", address)
    assert all(is_0x78(request) or 0xA5 in request[1:3] for request in module.requests)


async def test_once_found_it_is_asked_first(bus_to):
    pack = Pack(bus_to(module := Module("UP16S010?protocol=up")))
    pack.detected = ("up", 1)
    await pack.read()
    assert all(map(is_0x78, module.requests))


@pytest.mark.parametrize("expect_rack", [True, False], ids=["scan", "config flow"])
@pytest.mark.parametrize(
    ("options", "addresses", "seconds"),
    [("address=1", [1], 12), ("address=0", [0], 15), ("address=15", [15], 33), ("packs=3", [1, 2, 3], 20)],
)
async def test_case_55_a_scan_finds_it_at_any_address(bus_to, options, addresses, seconds, expect_rack):
    started_at = now()
    found = await scan_bus(bus_to(Module(f"UP16S010?protocol=up&{options}")), expect_rack=expect_rack)
    assert [(pack.address, pack.identity.protocol) for pack in found] == [(each, "up") for each in addresses]
    assert now() - started_at < seconds


async def test_a_rack_board_that_answers_plain_dd_stays_plain_and_is_asked_nothing_more(bus_to):
    module = Module("SP04S034", passes=lambda request: True)
    module.simulation.boards[0].model = "JBD-UP16S019"
    pack = Pack(bus_to(module))
    await pack.read()
    assert pack.detected == ("plain", 0)
    assert {request[:2] for request in module.requests} == {b"\xdd\xa5"}


@pytest.mark.parametrize(
    ("url", "remembered", "detected"),
    [
        pytest.param("UP16S010", None, ("addressed", 0), id="older board"),
        pytest.param("UP16S010?protocol=up", None, ("up", 1), id="newer board"),
        pytest.param("UP16S010?protocol=up", ("addressed", 0), ("addressed", 0), id="newer board, in use as addressed"),
        pytest.param("UP16S010?protocol=up&address=4", None, ("addressed", 0), id="newer board at another address"),
    ],
)
async def test_a_board_that_answers_addressed_dd(bus_to, url, remembered, detected):
    pack = Pack(bus_to(Module(url, passes=lambda request: True)))
    pack.detected = remembered
    await pack.read()
    assert pack.detected == detected


@pytest.mark.parametrize(
    ("password", "search", "cause", "seconds"),
    [
        (None, lambda bus: Pack(bus).read(), Cause.BOARD_SILENT, 15),
        (None, scan_bus, Cause.BOARD_SILENT, 32),
        ("012345", lambda bus: Pack(bus).read(), Cause.PASSWORD_NEEDED, 15),
        ("012345", scan_bus, Cause.PASSWORD_NEEDED, 15),
    ],
)
async def test_a_silent_device_is_given_up_with_its_cause(bus_to, password, search, cause, seconds):
    started_at = now()
    with pytest.raises(LinkError) as caught:
        await search(bus_to(Module("SP04S034", passes=lambda request: False, password=password)))
    assert caught.value.cause is cause
    assert now() - started_at < seconds
