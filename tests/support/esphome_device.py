"""Stands in for an ESPHome device: its native API on loopback, and a serial proxy with a simulated board."""

import asyncio
import base64
import struct
import time
from contextlib import suppress

from aioesphomeapi import api_pb2 as api
from aioesphomeapi.core import MESSAGE_TYPE_TO_PROTO
from cryptography.exceptions import InvalidTag
from noise.connection import NoiseConnection

from aiojbd.simulator import SimulatedPort, Simulation, SimulationOptions

KEY = "Synthetic+key/for+tests+only/0123456789abcA="
PORTS = ("Console", "Battery 1")
_BATTERY = 1
_TYPES = {message: number for number, message in MESSAGE_TYPE_TO_PROTO.items()}


def _varint(number):
    return bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + _varint(number >> 7)


class _Plain:
    def __init__(self, reader, writer):
        self._reader, self._writer = reader, writer

    async def shake_hands(self):
        """There is nothing to agree on."""

    async def _read_varint(self):
        [byte] = await self._reader.readexactly(1)
        return byte if byte < 0x80 else byte & 0x7F | await self._read_varint() << 7

    async def read(self):
        if await self._reader.readexactly(1) != b"\0":
            self._writer.write(b"\0\0\0")
            raise ConnectionError
        size, kind = await self._read_varint(), await self._read_varint()
        return kind, await self._reader.readexactly(size)

    def write(self, kind, data):
        self._writer.write(b"\0" + _varint(len(data)) + _varint(kind) + data)


class _Encrypted:
    def __init__(self, reader, writer, key):
        self._reader, self._writer = reader, writer
        self._noise = NoiseConnection.from_name(b"Noise_NNpsk0_25519_ChaChaPoly_SHA256")
        self._noise.set_as_responder()
        self._noise.set_psks(base64.b64decode(key))
        self._noise.set_prologue(b"NoiseAPIInit\0\0")
        self._noise.start_handshake()

    async def shake_hands(self):
        await self._read_frame()
        self._write_frame(b"\x01van\0")
        try:
            self._noise.read_message((await self._read_frame())[1:])
        except InvalidTag:
            self._refuse(b"Handshake MAC failure")
        self._write_frame(b"\0" + self._noise.write_message())

    def _refuse(self, reason):
        self._write_frame(b"\x01" + reason)
        raise ConnectionError

    async def _read_frame(self):
        marker, size = struct.unpack(">BH", await self._reader.readexactly(3))
        if marker != 1:
            self._refuse(b"Bad indicator byte")
        return await self._reader.readexactly(size)

    def _write_frame(self, frame):
        self._writer.write(struct.pack(">BH", 1, len(frame)) + frame)

    async def read(self):
        message = self._noise.decrypt(await self._read_frame())
        return int.from_bytes(message[:2]), message[4:]

    def write(self, kind, data):
        self._write_frame(self._noise.encrypt(struct.pack(">HH", kind, len(data)) + data))


class EsphomeDevice:
    """Use it with `async with`. The board is on the second of `PORTS`, which takes one client."""

    def __init__(self, key=KEY, api_minor=17):
        self.simulation = Simulation(SimulationOptions("SP04S034", baud=0), time.monotonic)
        self.key, self._api_minor = key, api_minor
        self.is_up, self.bauds, self.clients = True, [], {}
        self._subscriber = None

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        await self.power_off()

    def link(self, query=f"port_name=Battery 1&key={KEY}"):
        return f"esphome://127.0.0.1:{self.port}/?{query}"

    async def power_off(self):
        """Its port stays bound, so that nobody else gets it."""
        self.is_up = False
        for writer in self.clients:
            writer.transport.abort()
        await asyncio.gather(*self.clients.values())

    async def _serve(self, reader, writer):
        frames = _Encrypted(reader, writer, self.key) if self.key else _Plain(reader, writer)

        def send(message):
            frames.write(_TYPES[type(message)], message.SerializeToString())

        def pass_on(data):
            send(api.SerialProxyDataReceived(instance=_BATTERY, data=data))

        uart = SimulatedPort(self.simulation, pass_on, writer.close)
        self.clients[writer] = asyncio.current_task()
        with suppress(ConnectionError, asyncio.IncompleteReadError):
            if self.is_up:
                await frames.shake_hands()
            while self.is_up:
                kind, data = await frames.read()
                for reply in self._answer(MESSAGE_TYPE_TO_PROTO[kind].FromString(data), uart):
                    send(reply)
        uart.close()
        writer.close()
        del self.clients[writer]
        if self._subscriber is uart:
            self._subscriber = None

    def _answer(self, request, uart):
        match type(request).__name__:
            case "HelloRequest":
                yield api.HelloResponse(api_version_major=1, api_version_minor=self._api_minor, name="van")
            case "DeviceInfoRequest":
                ports = [api.SerialProxyInfo(name=name) for name in PORTS]
                yield api.DeviceInfoResponse(name="van", mac_address="02:00:00:00:00:01", serial_proxies=ports)
            case "DeviceCapabilitiesRequest":
                yield api.DeviceCapabilitiesResponse(serial_proxies=[api.SerialProxyInfo(name=name) for name in PORTS])
            case "ListEntitiesRequest":
                yield api.ListEntitiesDoneResponse()
            case "PingRequest":
                yield api.PingResponse()
            case "DisconnectRequest":
                yield api.DisconnectResponse()
            case "SerialProxyWriteRequest" if request.instance == _BATTERY and self._subscriber is uart:
                uart.receive(request.data)
            case "SerialProxyRequest" | "SerialProxyConfigureRequest" | "SerialProxySetModeRequest":
                reply = self._operate(request, uart)
                if self._api_minor >= 16:  # older firmware acknowledges nothing
                    yield reply

    def _operate(self, request, uart):
        is_mode = type(request).__name__ == "SerialProxySetModeRequest"  # which an older aioesphomeapi lacks
        kind = api.SERIAL_PROXY_REQUEST_TYPE_SET_MODE if is_mode else getattr(request, "type", None)
        status = api.SERIAL_PROXY_STATUS_OK
        if isinstance(request, api.SerialProxyConfigureRequest):
            kind = api.SERIAL_PROXY_REQUEST_TYPE_CONFIGURE
            self.bauds.append(request.baudrate)
        elif self._subscriber not in (None, uart):
            status = api.SERIAL_PROXY_STATUS_PORT_IN_USE
        else:
            self._subscriber = None if kind == api.SERIAL_PROXY_REQUEST_TYPE_UNSUBSCRIBE else uart
        return api.SerialProxyRequestResponse(instance=request.instance, type=kind, status=status)
