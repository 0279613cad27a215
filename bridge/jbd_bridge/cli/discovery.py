"""Where on this machine a board might be."""

import asyncio
from typing import NamedTuple

import serialx
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData

from aiojbd.links.ble_radio import radio_for
from aiojbd.links.ble_signs import has_fitting_service, looks_like_jbd
from aiojbd.links.bluez import present_bluez
from aiojbd.protocol.values import decode_text


class Candidate(NamedTuple):
    link: str
    description: str
    is_likely: bool = True


async def serial_ports() -> list[Candidate]:
    """By their by-id names where they have one. A built-in port is unlikely: it may be the console."""
    return sorted(
        Candidate(port.device, " ".join(filter(None, (port.manufacturer, port.product))), port.vid is not None)
        for port in await serialx.async_list_serial_ports()
    )


async def bluetooth_boards(adapter: str | None, seconds: float) -> list[Candidate]:
    """Every device with a service that JBD uses, the likely ones first. Raises `LinkError` if there is no adapter."""
    found: dict[str, Candidate] = {}

    def listen(device: BLEDevice, heard: AdvertisementData) -> None:
        if has_fitting_service(heard.service_uuids):
            name = heard.local_name or device.name
            is_likely = looks_like_jbd(device.address, name, heard.service_uuids, heard.manufacturer_data)
            description = f"{decode_text((name or 'no name').encode())}, {heard.rssi} dBm"
            found[device.address] = Candidate(f"ble://{device.address}", description, is_likely)

    async with present_bluez() as bluez, radio_for(adapter or bluez.first_adapter).scanning(listen):
        await asyncio.sleep(seconds)
    return sorted(found.values(), key=lambda each: (not each.is_likely, each.link))
