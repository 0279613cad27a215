"""From a config entry's data to the library's bus."""

import re
from collections.abc import Mapping
from contextlib import suppress
from ipaddress import IPv6Address
from typing import Any

from bleak.backends.device import BLEDevice
from homeassistant.components import bluetooth
from homeassistant.const import CONF_DEVICE, CONF_PASSWORD
from homeassistant.core import HomeAssistant

from .const import CONF_APP_KEY, CONF_BAUD
from .lib.aiojbd import Bus, Cause, LinkError

# The library imports each kind of link on first use, which here would be inside the event loop.
from .lib.aiojbd.links import ble, esphome, serial, sim  # noqa: F401
from .lib.aiojbd.links.ble_signs import Advertisement, looks_like_jbd

BLE_SCHEME = "ble://"
GATEWAY_SCHEME = "socket://"
SIM_SCHEME = "sim://"
_HOST = re.compile(r"(?i)(?:(?:socket|tcp|telnet|https?)://)?([\w.-]+|\[[0-9a-f:.]+(?:%\w+)?\])(?:[: ](\d{1,5}))?/?")


def gateway_link(host: str, port: int) -> str | None:
    """A port that was typed after the host counts. None if that is no host."""
    host = host.strip()
    with suppress(ValueError):
        host = f"[{IPv6Address(host)}]"
    if not (parts := _HOST.fullmatch(host)) or not 0 < (port := int(parts[2] or port)) < 65536:
        return None
    return f"{GATEWAY_SCHEME}{parts[1]}:{port}"


def _advertisement_of(info: bluetooth.BluetoothServiceInfoBleak) -> Advertisement:
    return Advertisement(info.address, info.name, info.service_uuids, info.manufacturer_data)


def is_likely_board(info: bluetooth.BluetoothServiceInfoBleak) -> bool:
    return looks_like_jbd(*_advertisement_of(info))


def create_bus(hass: HomeAssistant, data: Mapping[str, Any]) -> Bus:
    """Return an unopened bus. Bluetooth goes through Home Assistant's adapters and proxies."""
    address = data[CONF_DEVICE].removeprefix(BLE_SCHEME)

    def find_device() -> BLEDevice | None:
        if bus.link.signal and (info := bluetooth.async_last_service_info(hass, address)):
            bus.link.signal.rssi, bus.link.signal.advertisement = info.rssi, _advertisement_of(info)
        device = bluetooth.async_ble_device_from_address(hass, address)
        if device is None and not bluetooth.async_scanner_count(hass):
            raise LinkError(Cause.NO_ADAPTER)
        return device

    bus = Bus(
        data[CONF_DEVICE],
        baud=data.get(CONF_BAUD),
        password=data.get(CONF_PASSWORD),
        app_key=data.get(CONF_APP_KEY),
        ble_device=find_device,
    )
    return bus
