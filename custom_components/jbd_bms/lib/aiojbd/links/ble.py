"""`ble://`: a Bluetooth module that bridges to the board's UART."""

import asyncio
import re
from collections.abc import Callable
from contextlib import suppress

import bleak_retry_connector as connector
from bleak import BleakClient
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.device import BLEDevice
from bleak.exc import BleakGATTProtocolError
from bleak.uuids import normalize_uuid_16

from ..errors import Cause, InvalidInputError, LinkError
from ..protocol.module import parse_module_frame
from ..util.phrases import Phrase
from .base import Link, Receiver, Release, Signal
from .ble_login import USUAL_REPLY_TIME, Login
from .ble_radio import Radio, radio_for
from .ble_signs import SERVICE_NUMBERS, Advertisement
from .bluez import is_paired, last_advertisement, present_bluez

_ADDRESS = re.compile(r"[0-9A-F]{12}|([0-9A-F]{2}[:_ -]){5}[0-9A-F]{2}")
_WANTS_PAIRING = re.compile(
    r"(?i)insufficient (auth|encryption)|not ?(paired|authorized)|authenticationfailed|pin or key"
)
_SCAN_TIMEOUT = 10.0
_OPERATION_TIMEOUT = 5.0

_NO_ADDRESS = Phrase(
    "no_bluetooth_address",
    "Write a Bluetooth link as ble://AA:BB:CC:DD:EE:FF; 'jbd-bms scan' lists them",
    "This is not a Bluetooth address. Pick a battery from the list, or enter an address such as A4:C1:37:11:22:33.",
)


def normal_address(address: str) -> str:
    """As AA:BB:CC:DD:EE:FF, however a label or an app spells it. What is no address comes back in capitals."""
    address = address.strip().upper()
    return bytes.fromhex(re.sub("[:_ -]", "", address)).hex(":").upper() if _ADDRESS.fullmatch(address) else address


class BleLink(Link):
    kind = "ble"
    reaches_racks = False
    is_paced = True
    reply_timeout = 2.0
    wake_up_time = USUAL_REPLY_TIME

    def __init__(
        self,
        url: str,
        *,
        password: str | None = None,
        app_key: str | None = None,
        adapter: str | None = None,
        ble_device: Callable[[], BLEDevice | None] | None = None,
    ) -> None:
        self._address = normal_address(url.partition("://")[2].rstrip("/"))
        if not _ADDRESS.fullmatch(self._address):
            raise InvalidInputError(_NO_ADDRESS())
        self.name = self.canonical_url = f"ble://{self._address}"
        self.bluetooth_address, self.release = self._address, Release()
        self.signal: Signal = Signal()
        self._adapter, self._supply_device = adapter, ble_device
        self._login = Login(self._address, password, app_key)
        self._rejection: LinkError | None = None
        self._needless_login: Cause | None = None
        """What the module asked for, though the board then answered without it."""
        self._has_heard = False
        self._device: BLEDevice | None = None
        self._receiver: Receiver | None = None
        self._client: connector.BleakClientWithServiceCache | None = None
        self._requests: BleakGATTCharacteristic | None = None

    async def open(self, receiver: Receiver) -> None:
        if self._rejection:  # trying again could lock the module, and cannot succeed
            raise self._rejection.with_traceback(None)
        try:
            await self._find_and_connect()
            self.silence_cause = Cause.BOARD_SILENT
            self._suspect(await self._login.run(self.send))
        except BaseException as error:
            await self.close()
            if isinstance(error, LinkError) and error.cause is Cause.WRONG_PASSWORD:
                self._rejection = error
            raise
        self._receiver = receiver

    async def _find_and_connect(self) -> None:
        if self._supply_device:
            if not (device := self._supply_device()):
                raise LinkError(Cause.NOT_ADVERTISING, self._address)
            await self._connect(device, radio_for(self._adapter))
            return
        async with present_bluez() as bluez:
            radio = radio_for(self._adapter or bluez.first_adapter)
            if device := bluez.connected_device(self._address, self._adapter):
                self.signal.advertisement = last_advertisement(device)
            else:
                device, heard = await radio.find(self._address, _SCAN_TIMEOUT)
                self.signal.rssi = heard.rssi
                self.signal.advertisement = Advertisement(
                    self._address, heard.local_name, heard.service_uuids, heard.manufacturer_data
                )
            await self._connect(device, radio)

    async def _connect(self, device: BLEDevice, radio: Radio) -> None:
        self._device, self._has_heard = device, False
        try:
            async with radio.connect_turn():
                # Looked up late: Home Assistant replaces the class with one that knows its proxies.
                self._client = await connector.establish_connection(
                    connector.BleakClientWithServiceCache,
                    device,
                    self._address,
                    self._on_disconnect,
                    max_attempts=3,
                    use_services_cache=self._supply_device is not None,  # bleak's own outlives a bluetoothd
                )
            if await self._subscribe(self._client):
                return
        except Exception as error:  # bleak's backends, ESPHome's among them, each raise their own
            raise await self._give_up(_explain(error, Cause.CANNOT_CONNECT)) from error
        raise await self._give_up(LinkError(Cause.NOT_JBD, f"{self._address} has no JBD Bluetooth service"))

    async def _subscribe(self, client: BleakClient) -> bool:
        for service in SERVICE_NUMBERS:
            replies = client.services.get_characteristic(normalize_uuid_16(service + 1))
            self._requests = client.services.get_characteristic(normalize_uuid_16(service + 2))
            if replies and self._requests:
                async with asyncio.timeout(_OPERATION_TIMEOUT):
                    await client.start_notify(replies, self._on_notification)
                return True
        return False

    async def _give_up(self, failure: LinkError) -> LinkError:
        """Clear the cached services, as a connection that broke off can leave a table that fails every later one.

        Not of a paired module, since BlueZ would forget the pairing too.
        """
        is_suspect = not self._has_heard and failure.cause is not Cause.PAIRING_NEEDED
        if is_suspect and self._client and self._device and not is_paired(self._device):
            with suppress(Exception):
                async with asyncio.timeout(_OPERATION_TIMEOUT):
                    if not (self._supply_device and await self._client.clear_cache()):  # only proxies clear their own
                        await connector.clear_cache(self._address)
        return failure

    async def send(self, data: bytes) -> None:
        if self._client is None or self._requests is None:
            raise LinkError(Cause.LINK_LOST)
        response = "write-without-response" not in self._requests.properties
        try:
            async with asyncio.timeout(_OPERATION_TIMEOUT):
                await self._client.write_gatt_char(self._requests, data, response=response)
        except Exception as error:
            raise await self._give_up(_explain(error, Cause.LINK_LOST)) from error

    async def close(self) -> None:
        self._receiver = None
        if self._client:
            with suppress(Exception):
                async with asyncio.timeout(_OPERATION_TIMEOUT):
                    await self._client.disconnect()
            self._client = None  # only now, so that a close that was cancelled is made again

    def _on_notification(self, _: BleakGATTCharacteristic, data: bytearray) -> None:
        self._has_heard = True
        if frame := parse_module_frame(bytes(data)):
            self._suspect(self._login.receive(frame))
        elif self._receiver:
            if self.silence_cause is not Cause.BOARD_SILENT:
                self._needless_login, self.silence_cause = self.silence_cause, Cause.BOARD_SILENT
            self._receiver.on_data(bytes(data))

    def _suspect(self, cause: Cause | None) -> None:
        if cause and cause is not self._needless_login:
            self.silence_cause = cause

    def _on_disconnect(self, client: BleakClient) -> None:
        if self._receiver and not (self._client and self._client.is_connected):
            receiver, self._receiver = self._receiver, None
            receiver.on_lost(LinkError(Cause.LINK_LOST, "the module disconnected"))


def _explain(error: Exception, otherwise: Cause) -> LinkError:
    text = (
        " ".join(str(error.args[-1] if isinstance(error, BleakGATTProtocolError) else error).split())
        or type(error).__name__
    )
    return LinkError(Cause.PAIRING_NEEDED) if _WANTS_PAIRING.search(text) else LinkError(otherwise, text)
