"""What BlueZ knows of adapters and devices."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from bleak.backends.device import BLEDevice

from .ble_signs import Advertisement

_ADAPTER, _DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"


@dataclass(frozen=True)
class BlueZ:
    """Asked afresh each time: bleak's cache still calls a device connected after bluetoothd was restarted."""

    objects: dict[str, dict[str, dict[str, Any]]]
    """The properties of each interface, by D-Bus path."""

    @classmethod
    async def ask(cls) -> Self:
        with suppress(Exception):  # not Linux, or the scan will name what is wrong
            from bluetooth_adapters import get_dbus_managed_objects

            return cls(await get_dbus_managed_objects())
        return cls({})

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


def last_advertisement(device: BLEDevice) -> Advertisement:
    """Of a device that `BlueZ` gave."""
    known = device.details["props"]
    return Advertisement(device.address, known.get("Name"), known.get("UUIDs", ()), known.get("ManufacturerData", {}))


def is_paired(device: BLEDevice) -> bool:
    return isinstance(device.details, dict) and bool(device.details.get("props", {}).get("Paired"))
