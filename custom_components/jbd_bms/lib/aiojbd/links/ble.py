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
from .base import Link, Receiver, Release, Signal
from .ble_login import USUAL_REPLY_TIME, Login
from .ble_radio import Radio, find_connected, first_adapter, radio_for

_SERVICES = (0xFF00, 0xFFF0)
"""In each, the next UUID notifies and the one after it is written."""
_ADDRESS = re.compile(r"([0-9A-F]{2}:){5}[0-9A-F]{2}")
_WANTS_PAIRING = re.compile(
    r"(?i)insufficient (auth|encryption)|not ?(paired|authorized)|authenticationfailed|pin or key"
)
_SCAN_TIMEOUT = 10.0
_OPERATION_TIMEOUT = 5.0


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
        self._address = url.partition("://")[2].rstrip("/").upper().replace("-", ":")
        if not _ADDRESS.fullmatch(self._address):
            raise InvalidInputError("Write a Bluetooth link as ble://AA:BB:CC:DD:EE:FF; 'jbd-bms scan' lists them")
        self.name = self.canonical_url = f"ble://{self._address}"
        self.bluetooth_address, self.release = self._address, Release()
        self.signal: Signal = Signal()
        self._adapter, self._supply_device = adapter, ble_device
        self._login = Login(self._address, password, app_key)
        self._rejection: LinkError | None = None
        self._receiver: Receiver | None = None
        self._client: BleakClient | None = None
        self._requests: BleakGATTCharacteristic | None = None

    async def open(self, receiver: Receiver) -> None:
        if self._rejection:  # trying again could lock the module, and cannot succeed
            raise self._rejection.with_traceback(None)
        radio = radio_for(self._adapter if self._adapter or self._supply_device else await first_adapter())
        device = await self._find_device(radio)
        try:
            await self._connect(device, radio)
            self.silence_cause = Cause.BOARD_SILENT
            if cause := await self._login.run(self.send):
                self.silence_cause = cause
        except BaseException as error:
            await self.close()
            if isinstance(error, LinkError) and error.cause is Cause.WRONG_PASSWORD:
                self._rejection = error
            raise
        self._receiver = receiver

    async def _find_device(self, radio: Radio) -> BLEDevice:
        if self._supply_device:
            if device := self._supply_device():
                return device
            raise LinkError(Cause.NOT_ADVERTISING, self._address)
        if device := await find_connected(self._address, self._adapter):
            return device
        device, self.signal.rssi = await radio.find(self._address, _SCAN_TIMEOUT)
        return device

    async def _connect(self, device: BLEDevice, radio: Radio) -> None:
        try:
            async with radio.connect_turn():
                # Looked up late: Home Assistant replaces the class with one that knows its proxies.
                client = self._client = await connector.establish_connection(
                    connector.BleakClientWithServiceCache, device, self._address, self._on_disconnect, max_attempts=3
                )
            for service in _SERVICES:
                replies = client.services.get_characteristic(normalize_uuid_16(service + 1))
                self._requests = client.services.get_characteristic(normalize_uuid_16(service + 2))
                if replies and self._requests:
                    async with asyncio.timeout(_OPERATION_TIMEOUT):
                        await client.start_notify(replies, self._on_notification)
                    return
            # A connection that broke off can leave the list of services short. Only proxies clear their own.
            if not await client.clear_cache():
                await connector.clear_cache(self._address)
        except Exception as error:  # bleak's backends, ESPHome's among them, each raise their own
            raise _explain(error, Cause.CANNOT_CONNECT) from error
        raise LinkError(Cause.NOT_JBD, self._address)

    async def send(self, data: bytes) -> None:
        if self._client is None or self._requests is None:
            raise LinkError(Cause.LINK_LOST)
        response = "write-without-response" not in self._requests.properties
        try:
            async with asyncio.timeout(_OPERATION_TIMEOUT):
                await self._client.write_gatt_char(self._requests, data, response=response)
        except Exception as error:
            raise _explain(error, Cause.LINK_LOST) from error

    async def close(self) -> None:
        self._receiver = None
        if self._client:
            with suppress(Exception):
                async with asyncio.timeout(_OPERATION_TIMEOUT):
                    await self._client.disconnect()
            self._client = None  # only now, so that a close that was cancelled is made again

    def _on_notification(self, _: BleakGATTCharacteristic, data: bytearray) -> None:
        if frame := parse_module_frame(bytes(data)):
            self.silence_cause = self._login.receive(frame) or self.silence_cause
        elif self._receiver:
            self.silence_cause = Cause.BOARD_SILENT  # the login was enough
            self._receiver.on_data(bytes(data))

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
