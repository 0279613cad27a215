"""What BlueZ knows of adapters and devices."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from bleak.backends.device import BLEDevice

from ..errors import Cause, LinkError
from .ble_signs import Advertisement

if TYPE_CHECKING:
    from dbus_fast import Message
    from dbus_fast.aio import MessageBus

_ADAPTER, _DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"
_DBUS, _DBUS_PATH = "org.freedesktop.DBus", "/org/freedesktop/DBus"
_RESTARTS = f"type=signal,sender={_DBUS},member=NameOwnerChanged,arg0=org.bluez"
_REPLY_TIMEOUT = 5.0


@dataclass(frozen=True)
class BlueZ:
    objects: dict[str, dict[str, dict[str, Any]]]
    """The properties of each interface, by D-Bus path."""

    @property
    def first_adapter(self) -> str | None:
        """The lowest-numbered one that is on. bleak's own default is any of them, and differs from start to start."""
        usable = [
            path.rpartition("/")[2]
            for path, interfaces in self.objects.items()
            if (adapter := interfaces.get(_ADAPTER, {})).get("Powered") and "central" in adapter.get("Roles", ())
        ]
        return min(usable, key=lambda name: (len(name), name), default=None)

    def connected_device(self, address: str, adapter: str | None) -> BLEDevice | None:
        """BlueZ keeps the connection of a process that was killed, and a connected module does not advertise."""
        for path, interfaces in self.objects.items():
            device = interfaces.get(_DEVICE, {})
            if device.get("Address") == address and device.get("Connected") and adapter in (None, path.split("/")[3]):
                return BLEDevice(address, device.get("Alias"), {"path": path, "props": device})
        return None


class _Watch:
    """One connection to the system bus, for as long as any link is being opened."""

    def __init__(self) -> None:
        self.deadlines: set[asyncio.Timeout] = set()
        self._bus: MessageBus | None = None
        self._lock = asyncio.Lock()

    async def ask(self) -> Any:
        from dbus_fast import BusType, Message, MessageType, unpack_variants
        from dbus_fast.aio import MessageBus

        async with self._lock:
            if not (self._bus and self._bus.connected):
                self.close()
                self._bus = MessageBus(bus_type=BusType.SYSTEM)
                self._bus.add_message_handler(self._on_message)
                await self._bus.connect()
                await self._bus.call(Message(_DBUS, _DBUS_PATH, _DBUS, "AddMatch", signature="s", body=[_RESTARTS]))
        reply = await self._bus.call(Message("org.bluez", "/", f"{_DBUS}.ObjectManager", "GetManagedObjects"))
        return unpack_variants(reply.body[0]) if reply.message_type is MessageType.METHOD_RETURN else {}

    def close(self) -> None:
        bus, self._bus = self._bus, None
        if bus:
            bus.disconnect()

    def _on_message(self, message: "Message") -> None:
        if message.member == "NameOwnerChanged":
            for deadline in self.deadlines:
                if not deadline.expired():
                    deadline.reschedule(0)


_watches: WeakKeyDictionary[asyncio.AbstractEventLoop, _Watch] = WeakKeyDictionary()


@asynccontextmanager
async def present_bluez() -> AsyncIterator[BlueZ]:
    """What it knows now. If bluetoothd stops or starts meanwhile, the block ends with `LinkError`.

    bleak notices neither: its cache still calls a device connected, and its scan or connection waits in vain.
    """
    watch, deadline = _watches.setdefault(asyncio.get_running_loop(), _Watch()), asyncio.timeout(None)
    try:
        async with deadline:
            watch.deadlines.add(deadline)
            objects = {}
            with suppress(Exception):  # not Linux, or the scan will name what is wrong
                async with asyncio.timeout(_REPLY_TIMEOUT):
                    objects = await watch.ask()
            yield BlueZ(objects)
    except TimeoutError:
        if not deadline.expired():
            raise
        raise LinkError(Cause.NO_ADAPTER, "bluetoothd has stopped or restarted") from None
    finally:
        watch.deadlines.discard(deadline)
        if not watch.deadlines:
            watch.close()


def last_advertisement(device: BLEDevice) -> Advertisement:
    """Of a device that `BlueZ` gave."""
    known = device.details["props"]
    return Advertisement(device.address, known.get("Name"), known.get("UUIDs", ()), known.get("ManufacturerData", {}))


def is_paired(device: BLEDevice) -> bool:
    return isinstance(device.details, dict) and bool(device.details.get("props", {}).get("Paired"))
