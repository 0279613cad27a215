"""A fake org.bluez, so that unmodified bleak can be tested without a radio.

The argument is a JSON list of `Module` keywords. Lines on stdin (`drop ADDRESS`, `mute ADDRESS`) provoke
faults, and what happens is printed.
"""

import asyncio
import json
import os
import sys
import time

from dbus_fast import DBusError, PropertyAccess, Variant
from dbus_fast.aio import MessageBus
from dbus_fast.service import ServiceInterface, dbus_property, method

from aiojbd.protocol.module import parse_module_frame
from aiojbd.simulator import SimulatedPort, Simulation, SimulationOptions
from aiojbd.simulator.module import SimulatedModule


def say(*words):
    print(*words, flush=True)


def uuid(short):
    return f"0000{short:04x}-0000-1000-8000-00805f9b34fb"


def readable(name, signature):
    def get(self):
        return self.values[name]

    get.__name__, get.__annotations__ = name, {"return": signature}
    return dbus_property(PropertyAccess.READ, name)(get)


class Interface(ServiceInterface):
    def __init__(self, owner=None, **values):
        self.owner, self.values = owner, values
        super().__init__(f"org.bluez.{type(self).__name__}")

    def change(self, **values):
        self.values.update(values)
        self.emit_properties_changed(values)


class Adapter1(Interface):
    Address, Powered, Roles = readable("Address", "s"), readable("Powered", "b"), readable("Roles", "as")
    scan = None

    @method()
    def SetDiscoveryFilter(self, _filter: "a{sv}"):
        pass

    @method()
    def StartDiscovery(self):
        if self.scan:
            say("second scan")
            raise DBusError("org.bluez.Error.InProgress", "Operation already in progress")
        self.scan = asyncio.create_task(self._hear_modules())

    @method()
    def StopDiscovery(self):
        self.stop_scan()

    @method()
    def RemoveDevice(self, _path: "o"):
        pass

    def stop_scan(self):
        if self.scan:
            self.scan.cancel()
        self.scan = None

    async def _hear_modules(self):
        while True:
            await asyncio.sleep(0.05)
            for module in self.owner:
                module.advertise()


class Device1(Interface):
    Address, Name, Alias = readable("Address", "s"), readable("Name", "s"), readable("Alias", "s")
    Adapter, RSSI, UUIDs = readable("Adapter", "o"), readable("RSSI", "n"), readable("UUIDs", "as")
    Paired, Connected = readable("Paired", "b"), readable("Connected", "b")
    ServicesResolved, ManufacturerData = readable("ServicesResolved", "b"), readable("ManufacturerData", "a{qv}")

    @method()
    async def Connect(self):
        await self.owner.connect()

    @method()
    def Disconnect(self):
        asyncio.get_running_loop().call_soon(self.owner.disconnect)  # BlueZ replies first, then signals


class GattService1(Interface):
    UUID, Device, Primary = readable("UUID", "s"), readable("Device", "o"), readable("Primary", "b")


class GattCharacteristic1(Interface):
    UUID, Service, Flags = readable("UUID", "s"), readable("Service", "o"), readable("Flags", "as")
    Value, MTU = readable("Value", "ay"), readable("MTU", "q")

    @method()
    def StartNotify(self):
        self.owner.is_notifying = True

    @method()
    def StopNotify(self):
        self.owner.is_notifying = False

    @method()
    def WriteValue(self, data: "ay", options: "a{sv}"):
        kind = options.get("type", Variant("s", "request")).value
        if {"command": "write-without-response", "request": "write"}[kind] not in self.values["Flags"]:
            raise DBusError("org.bluez.Error.NotSupported", "Operation is not supported")
        asyncio.get_running_loop().call_later(0.005, self.owner.receive, bytes(data))


class Module:
    connecting = 0

    def __init__(
        self,
        bus,
        address,
        name="xiaoxiang BMS",
        adapter="hci0",
        service=0xFF00,
        write="write-without-response",
        fragment=20,
        login="none",
        password=None,
        app_key="000000",
        simulation=None,
        loses_first_request=False,
        services=None,
        manufacturer_data=None,
        foreign_reply=None,
        resolves=True,
    ):
        """`login` is "none" for an old module, "new" for one that knows it, "echo" for one that wants pairing.

        Real boards lose the first request of each connection.
        `foreign_reply`, in hex, is what a module of another protocol answers to everything.
        """
        self._loses_first_request, self._foreign_reply = loses_first_request, foreign_reply
        self._resolves = resolves
        self.address, self.adapter, self._bus, self._fragment = address, adapter, bus, fragment
        self._login, self._secrets = login, (password, app_key)
        self._simulation = simulation or Simulation(SimulationOptions("SP04S034", baud=0), time.monotonic)
        self._path = f"/org/bluez/{adapter}/dev_{address.replace(':', '_')}"
        self._is_known = self.is_notifying = False
        self._device = Device1(
            self,
            Address=address,
            Name=name,
            Alias=name,
            Adapter=f"/org/bluez/{adapter}",
            RSSI=-61,
            UUIDs=services or [uuid(service)],
            Paired=False,
            Connected=False,
            ServicesResolved=False,
            ManufacturerData={
                int(key): Variant("ay", bytes.fromhex(data)) for key, data in (manufacturer_data or {}).items()
            },
        )
        parent = f"{self._path}/service0010"  # bleak takes handles from the last four digits
        shared = {"Service": parent, "Value": b"", "MTU": 23}
        self._replies = GattCharacteristic1(self, UUID=uuid(service + 1), Flags=["notify"], **shared)
        self._gatt = {
            parent: GattService1(UUID=uuid(service), Device=self._path, Primary=True),
            f"{parent}/char0011": self._replies,
            f"{parent}/char0014": GattCharacteristic1(self, UUID=uuid(service + 2), Flags=[write], **shared),
        }

    def advertise(self):
        if not self._is_known:
            self._is_known = True
            self._bus.export(self._path, self._device)
        if not self._device.values["Connected"]:
            self._device.change(RSSI=-61)

    async def connect(self):
        if self._device.values["Connected"]:
            return
        if Module.connecting:
            say("overlapping connects")
        Module.connecting += 1
        await asyncio.sleep(0.1)
        Module.connecting -= 1
        self._is_deaf = self._loses_first_request
        self._module = SimulatedModule(self.address, *self._secrets)
        self._port = SimulatedPort(self._simulation, self._notify, self.disconnect)
        self._device.change(Connected=True)
        if not self._resolves:
            say("resolving", self.address)
            return
        for path, interface in self._gatt.items():
            self._bus.export(path, interface)
        self._device.change(ServicesResolved=True)
        say("connected", self.address)

    def disconnect(self):
        if self._device.values["Connected"]:
            self.is_notifying = False
            self._device.change(ServicesResolved=False)
            for path in reversed(self._gatt):
                self._bus.unexport(path)
            self._device.change(Connected=False)
            say("disconnected", self.address)

    def receive(self, data):
        if self._foreign_reply is not None:
            self._notify(bytes.fromhex(self._foreign_reply))
            return
        frame = parse_module_frame(data)
        if frame is None:
            if self._module.is_unlocked and self._login != "echo":
                if not self._is_deaf:
                    self._port.receive(data)
                self._is_deaf = False
            return
        say("module command", f"{frame.command:02X}")
        reply = {"none": None, "echo": frame, "new": self._module.answer(frame)}[self._login]
        if reply and self.is_notifying:
            self._replies.change(Value=reply.encode())

    def _notify(self, data):
        for start in range(0, len(data), self._fragment):
            if self.is_notifying:
                self._replies.change(Value=data[start : start + self._fragment])


async def serve(specs):
    """Returns the connection to the bus, and the modules by address."""
    bus = await MessageBus(bus_address=os.environ["DBUS_SYSTEM_BUS_ADDRESS"]).connect()
    modules = {spec["address"]: Module(bus, **spec) for spec in specs}
    adapters = {}
    for name in sorted({"hci0"} | {module.adapter for module in modules.values()}) if modules else ():
        in_range = [module for module in modules.values() if module.adapter == name]
        adapter = Adapter1(in_range, Address="00:11:22:33:44:55", Powered=True, Roles=["central"])
        bus.export(f"/org/bluez/{name}", adapters.setdefault(f"/org/bluez/{name}", adapter))
    await bus.request_name("org.bluez")

    # As BlueZ does, end the scan of a client that has gone.
    scanners = {}

    def note_scanner(message):
        if message.member == "StartDiscovery":
            scanners[message.path] = message.sender

    def end_scans(name, _old, new):
        for path, adapter in adapters.items():
            if not new and scanners.get(path) == name:
                adapter.stop_scan()

    bus.add_message_handler(note_scanner)
    names = await bus.introspect("org.freedesktop.DBus", "/org/freedesktop/DBus")
    daemon = bus.get_proxy_object("org.freedesktop.DBus", "/org/freedesktop/DBus", names)
    daemon.get_interface("org.freedesktop.DBus").on_name_owner_changed(end_scans)
    return bus, modules


async def main():
    _bus, modules = await serve(json.loads(sys.argv[1]))
    say("ready")
    while line := await asyncio.to_thread(sys.stdin.readline):
        fault, address = line.split()
        if fault == "drop":
            modules[address].disconnect()
        else:
            modules[address].is_notifying = False


if __name__ == "__main__":
    asyncio.run(main())
