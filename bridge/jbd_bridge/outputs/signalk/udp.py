"""Datagrams to the Signal K server. Nothing here blocks, queues or raises."""

import asyncio
import logging
import os
import socket
from contextlib import suppress
from functools import partial
from typing import NoReturn

from ...config.outputs import SignalKConfig
from ..threads import in_daemon_thread

_LOGGER = logging.getLogger(__name__)

RETRY_AFTER, LOOK_UP_EVERY = 5.0, 60.0
"""Seconds. A boat's computers get new addresses from its router."""
FAULT_ENDS_AFTER = 15.0
"""Seconds without a refusal. UDP confirms nothing, and a host does not refuse every datagram."""


class UdpSender:
    def __init__(self, config: SignalKConfig) -> None:
        self.problem: str | None = None
        self.is_open = asyncio.Event()
        self._config = config
        self._socket: socket.socket | None = None
        self._failed_at = 0.0

    async def run(self) -> NoReturn:
        """Until cancelled; then call `close`. While a lookup fails, the last address stays in use."""
        look_up = partial(socket.getaddrinfo, self._config.host, self._config.port, type=socket.SOCK_DGRAM)
        while True:
            try:
                found = await in_daemon_thread("signalk-lookup", look_up)
                # The server listens on IPv4 only, while `localhost` is often ::1 first.
                family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
                self._open(family, address)
            except OSError as error:
                if self._socket is None:
                    self._fail(f"cannot be reached ({error.strerror}). Check signalk.host and the network.")
                await asyncio.sleep(RETRY_AFTER)
            else:
                await asyncio.sleep(LOOK_UP_EVERY)

    def send(self, datagram: bytes) -> None:
        if self._socket is None:
            return
        self._collect_refusal(self._socket)
        try:
            with suppress(BlockingIOError):  # as good as lost on the way
                self._socket.send(datagram)
        except OSError as error:
            self._note_error(error)
        if self.problem and asyncio.get_running_loop().time() - self._failed_at > FAULT_ENDS_AFTER:
            self.problem = None
            _LOGGER.info("Signal K's host no longer refuses the readings")

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    def _open(self, family: int, address: tuple[object, ...]) -> None:
        fresh = socket.socket(family, socket.SOCK_DGRAM)
        try:
            fresh.setblocking(False)
            fresh.connect(address)  # only a connected socket hears of a closed port
        except OSError:
            fresh.close()
            raise
        if self._socket:
            self._collect_refusal(self._socket)
        else:
            self.problem = None
        self.close()
        self._socket = fresh
        self.is_open.set()

    def _collect_refusal(self, sock: socket.socket) -> None:
        """Of an earlier datagram. It would otherwise fail the next one."""
        if code := sock.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            self._note_error(OSError(code, os.strerror(code)))

    def _note_error(self, error: OSError) -> None:
        self._fail(
            f"does not take the readings ({error.strerror}). Check that it runs, and that it has a data connection "
            "of type Signal K over UDP on that port."
        )

    def _fail(self, what: str) -> None:
        is_news = self.problem is None
        self.problem = f"Signal K at {self._config.host}:{self._config.port} {what}"
        self._failed_at = asyncio.get_running_loop().time()
        if is_news:
            _LOGGER.warning("%s", self.problem)
