"""Serial ports with no descriptor: `memory:///NAME`, a serialx backend with a simulation behind it."""

import errno
from contextlib import contextmanager

from serialx.common import BaseSerial, BaseSerialTransport, register_uri_handler

from aiojbd.simulator import SimulatedPort

SCHEME = "memory://"


class _Transport(BaseSerialTransport):
    simulations = in_use = _port = None

    async def _connect(self, *, path, **_):
        if path in self.in_use:  # as with a real port, which is opened exclusively
            raise OSError(errno.EBUSY, "Device or resource busy")
        self.in_use.add(path)
        self._path, self._port = path, SimulatedPort(self.simulations[path], self._protocol.data_received, self.close)
        self._protocol.connection_made(self)

    def write(self, data):
        self._port.receive(bytes(data))

    def close(self):
        port, self._port = self._port, None
        if port:
            port.close()
            self.in_use.remove(self._path)
            self._loop.call_soon(self._protocol.connection_lost, None)

    abort = close

    async def wait_closed(self):
        """It closes at once."""


@contextmanager
def memory_ports():
    """Yields a dictionary, to be filled with a simulation for each URL."""
    transport = type("Transport", (_Transport,), {"simulations": {}, "in_use": set()})
    unregister = register_uri_handler(
        scheme=SCHEME, unique_scheme=SCHEME, sync_cls=BaseSerial, async_transport_cls=transport
    )
    try:
        yield transport.simulations
    finally:
        unregister()
