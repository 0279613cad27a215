"""Serial ports and TCP gateways, through serialx."""

import asyncio
import errno
import math
import os
import re
import socket
import struct
import sys
from contextlib import suppress
from urllib.parse import urlsplit

import serialx
from serialx.common import UnknownUriScheme, get_uri_handler

from ..errors import Cause, InvalidInputError, LinkError
from ..util.phrases import Phrase, join, reworded
from .base import Link, Receiver, explain_open_failure
from .spelling import GATEWAY, right_spelling

_OPEN_TIMEOUT = 5.0
_CLOSE_TIMEOUT = 0.5
_TURNS_AWAY_WITHIN = 3.0
_TEXT = re.compile(rb"[ -~\r\n]*")
_SECRET_IN_URL = re.compile(
    r"(?i)(?<=://).*(?=@)|(?:(?<=key=)|(?<=password=)|(?<=psk=))[^&]*"
    r"|(?<=[?&=])[a-z0-9+/%]{43,}(?:=|%3D)"  # an ESPHome key under a misspelt name
)

_NOT_A_LINK = Phrase("not_a_link", "{link} is not a link.", "{link} is neither a serial port nor a gateway.")
_ANY_LINK = Phrase(
    "any_link",
    "Write a port such as /dev/ttyUSB0, or socket://HOST:PORT",
    "Pick a port from the list, or check the host and the port of the gateway.",
)


def reset_on_close(sock: socket.socket) -> None:
    """The kernel would go on sending for minutes after a network stall."""
    with suppress(OSError):
        sock.setsockopt(
            socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
        )


class _Protocol(asyncio.Protocol):
    def __init__(self, receiver: Receiver, *, may_be_busy: bool) -> None:
        self.receiver: Receiver | None = receiver
        self._may_be_busy = may_be_busy
        self._connected_at = math.inf

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._connected_at = asyncio.get_running_loop().time()

    def data_received(self, data: bytes) -> None:
        if self._may_be_busy:  # some say so in a line of text, which no board's frame is
            self._may_be_busy = bool(_TEXT.fullmatch(data))
        if self.receiver:
            # Each read is a 256 KiB block cut down. Kept as it is, in the recent traffic, it fragments the heap.
            self.receiver.on_data(bytes(memoryview(data)))

    def eof_received(self) -> None:
        self.connection_lost(None)

    def connection_lost(self, exc: Exception | None) -> None:
        receiver, self.receiver = self.receiver, None
        if receiver is None:
            return
        if self._may_be_busy and asyncio.get_running_loop().time() - self._connected_at < _TURNS_AWAY_WITHIN:
            receiver.on_lost(LinkError(Cause.GATEWAY_BUSY))
        else:
            receiver.on_lost(LinkError(Cause.LINK_LOST, str(exc or "closed by the other end")))


class SerialLink(Link):
    _closes_when_busy = True

    def __init__(self, url: str, baud: int) -> None:
        self.name = _SECRET_IN_URL.sub("***", url)
        self._url, self._first_baud = url, baud
        self._is_gateway = self._check_url()
        if not url.lower().startswith(("socket://", "tcp://")):  # such a gateway's rate is set in the gateway
            self.baud = baud
        self._transport: serialx.BaseSerialTransport | None = None
        self._protocol: _Protocol | None = None

    @property
    def location(self) -> str:
        if "://" in self.name:
            return re.sub(
                r"(?i)^(socket|tcp)://[^/?]*/?", lambda url: f"socket://{urlsplit(url[0]).netloc.lower()}", self.name
            )
        return os.path.abspath(self.name) if os.name == "posix" else self.name  # noqa: PTH100

    def _check_url(self) -> bool:
        """Return whether it names a network gateway."""
        if "://" not in self._url:
            # Other slips may be the name of a file, so they are pointed out only when there is none.
            if re.fullmatch(r"(?i)[\w.-]+:\d+|[0-9a-f]{2}(:[0-9a-f]{2}){5}", self._url):
                raise InvalidInputError(right_spelling(self._url) or GATEWAY(link=f"socket://{self._url}"))
            return False
        try:
            get_uri_handler(self._url)
            parts = urlsplit(self._url)
            is_valid = parts.scheme not in ("socket", "tcp", "rfc2217") or (parts.hostname and parts.port)
        except (serialx.SerialException, ValueError):
            is_valid = False
        if not is_valid:
            advice = right_spelling(self.name) or _ANY_LINK()
            raise InvalidInputError(join([_NOT_A_LINK(link=self.name), advice]))
        return bool(parts.hostname)

    async def open(self, receiver: Receiver) -> None:
        protocol = self._protocol = _Protocol(receiver, may_be_busy=self._is_gateway and self._closes_when_busy)
        try:
            async with asyncio.timeout(_OPEN_TIMEOUT):
                self._transport, _ = await serialx.create_serial_connection(
                    asyncio.get_running_loop(), lambda: protocol, self._url, self.baud or self._first_baud
                )
        except Exception as error:  # each serialx backend raises its own, termios.error among them
            protocol.receiver = None
            raise self._explain(error) from error

    def _explain(self, error: Exception) -> LinkError:
        if not self._is_gateway:
            return self._explain_port(error)
        if isinstance(error, ConnectionResetError | BrokenPipeError) or getattr(error, "errno", 0) == errno.EIO:
            return LinkError(Cause.GATEWAY_BUSY)  # serialx has EIO for a close during its negotiation
        reason = "refused" if isinstance(error, ConnectionRefusedError) else str(error) or "timed out"
        return LinkError(Cause.UNREACHABLE, f"{self.name}: {reason.replace(self._url, self.name)}")

    def _explain_port(self, error: Exception) -> LinkError:
        failure = explain_open_failure(error, self.name)
        # serialx takes whatever stands before a colon for a scheme.
        is_half_a_url = ":" in self.name and isinstance(error, UnknownUriScheme | ValueError)
        if (is_half_a_url or failure.cause is Cause.NO_SUCH_PORT) and (advice := right_spelling(self.name)):
            return LinkError(Cause.NO_SUCH_PORT, reworded(f"{self.name}. {advice}", advice))
        return failure

    async def send(self, data: bytes) -> None:
        if self._transport is None:
            raise LinkError(Cause.LINK_LOST)
        try:
            self._transport.write(data)
        except (OSError, serialx.SerialException) as error:
            raise LinkError(Cause.LINK_LOST, str(error)) from error

    async def close(self) -> None:
        if self._protocol:
            self._protocol.receiver = None
        transport, self._transport = self._transport, None
        if transport:
            # Abort, so that a command still in a buffer is never sent later.
            with suppress(OSError, serialx.SerialException):
                self._discard_unsent(transport)
                transport.abort()
                async with asyncio.timeout(_CLOSE_TIMEOUT):
                    await transport.wait_closed()

    def _discard_unsent(self, transport: serialx.BaseSerialTransport) -> None:
        with suppress(Exception):  # each backend has its own errors, and some have no buffer
            transport.serial.reset_write_buffer()
        tcp = getattr(transport, "_tcp_transport", None)  # serialx has no public way to the socket
        if tcp and (sock := tcp.get_extra_info("socket")):
            reset_on_close(sock)
