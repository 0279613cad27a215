"""A Bluetooth proxy, registered with Home Assistant as ESPHome's are, with a simulated module in range."""

import asyncio

import pytest
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakError
from bleak.uuids import normalize_uuid_16
from homeassistant.components import bluetooth

from aiojbd.protocol.module import parse_module_frame
from aiojbd.simulator import SimulatedPort, Simulation, SimulationOptions
from aiojbd.simulator.module import SimulatedModule

ADDRESS = "A4:C1:37:11:22:33"


class Client(BaseBleakClient):
    name, mtu_size, is_connected = "module", 23, False
    pair = unpair = read_gatt_char = read_gatt_descriptor = write_gatt_descriptor = stop_notify = None
    proxy = _port = None

    async def connect(self, pair, **_):
        self.services = BleakGATTServiceCollection()
        self.services.add_service(service := BleakGATTService(None, 0, normalize_uuid_16(self.proxy.service)))
        for handle, ability in ((1, "notify"), (2, "write-without-response")):
            uuid = normalize_uuid_16(self.proxy.service + handle)
            self.services.add_characteristic(
                BleakGATTCharacteristic(None, handle, uuid, [ability], lambda: 20, service)
            )
        self._module = SimulatedModule(ADDRESS, self.proxy.password)
        self.is_connected, self.proxy.client = True, self

    async def disconnect(self):
        if self._port:
            self._port.close()
        self.is_connected = False

    async def clear_cache(self):
        self.proxy.cache_fails = None
        return True

    async def start_notify(self, characteristic, callback, **_):
        if self.proxy.cache_fails == "subscribing":
            raise BleakError("The characteristic has no client config descriptor")
        self._notify = callback
        self._port = SimulatedPort(self.proxy.simulation, callback, hang_up=pytest.fail)

    async def write_gatt_char(self, characteristic, data, response):
        if self.proxy.cache_fails == "writing":
            raise BleakError("Invalid handle")
        if frame := parse_module_frame(data):
            self._notify((frame if self.proxy.wants_pairing else self._module.answer(frame)).encode())
            self._module.is_unlocked |= self.proxy.is_app_key_enough
        elif self._module.is_unlocked and not (self.proxy.wants_pairing or self.proxy.is_deaf):
            self._port.receive(data)


class Proxy:
    def __init__(self, hass):
        self.password, self.wants_pairing, self.client = None, False, None
        self.service, self.is_app_key_enough, self.is_deaf = 0xFF00, False, False
        self.cache_fails = None
        """What fails until the cached table of services is cleared."""
        self.simulation = Simulation(SimulationOptions("SP04S034"), asyncio.get_running_loop().time)
        connector = bluetooth.HaBluetoothConnector(type("OurClient", (Client,), {"proxy": self}), "proxy", lambda: True)
        self._scanner = bluetooth.BaseHaRemoteScanner("proxy", "proxy", connector, True)
        self._undo = [self._scanner.async_setup(), bluetooth.async_register_scanner(hass, self._scanner)]

    @property
    def is_connected(self):
        return bool(self.client and self.client.is_connected)

    def advertise(self, name="xiaoxiang BMS", service=0xFF00, data=None, address=ADDRESS, services=None):
        services, now = services or [normalize_uuid_16(service)], bluetooth.MONOTONIC_TIME()
        self._scanner._async_on_advertisement(
            address, -70, name, services, {}, data or {}, None, {"source": "proxy"}, now
        )

    async def drop(self):
        await self.client.disconnect()
        self.client._disconnected_callback()

    def close(self):
        for undo in self._undo:
            undo()
