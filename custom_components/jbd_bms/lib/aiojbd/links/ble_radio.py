"""What the Bluetooth links of one process share: a scanner for each adapter, and the turn to connect."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from weakref import WeakKeyDictionary

from bleak import BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData

from ..errors import Cause, LinkError

Listener = Callable[[BLEDevice, AdvertisementData], None]

_CONNECT_TURN_PATIENCE = 5.0


class Radio:
    """BlueZ allows a process one scan an adapter, and fails connections that overlap."""

    def __init__(self, adapter: str | None) -> None:
        self._adapter = adapter
        self._listeners: list[Listener] = []
        self._scanner: BleakScanner | None = None
        self._scanner_lock = asyncio.Lock()
        self._connect_lock = asyncio.Lock()

    @asynccontextmanager
    async def scanning(self, listener: Listener) -> AsyncIterator[None]:
        self._listeners.append(listener)
        try:
            async with self._scanner_lock:
                if self._scanner is None:
                    self._scanner = await self._start_scanner()
            yield
        finally:
            self._listeners.remove(listener)
            async with self._scanner_lock:
                if self._scanner and not self._listeners:
                    await self._stop_scanner()

    async def find(self, address: str, timeout: float) -> tuple[BLEDevice, AdvertisementData]:
        """As soon as it advertises."""
        found: asyncio.Future[tuple[BLEDevice, AdvertisementData]] = asyncio.get_running_loop().create_future()

        def listen(device: BLEDevice, advertisement: AdvertisementData) -> None:
            if device.address.upper() == address and not found.done():
                found.set_result((device, advertisement))

        async with self.scanning(listen):
            with suppress(TimeoutError):
                return await asyncio.wait_for(found, timeout)
            # A scan dies unnoticed when the adapter is reset, and packs that take turns would keep it for ever.
            async with self._scanner_lock:
                await self._stop_scanner()
                if len(self._listeners) > 1:
                    self._scanner = await self._start_scanner()
        raise LinkError(Cause.NOT_ADVERTISING, address)

    @asynccontextmanager
    async def connect_turn(self) -> AsyncIterator[None]:
        """One after another, but nobody waits long for a pack at the edge of the range."""
        has_turn = False
        with suppress(TimeoutError):
            async with asyncio.timeout(_CONNECT_TURN_PATIENCE):
                has_turn = await self._connect_lock.acquire()
        try:
            yield
        finally:
            if has_turn:
                self._connect_lock.release()

    async def _start_scanner(self) -> BleakScanner:
        try:
            scanner = BleakScanner(self._tell_listeners, bluez={"adapter": self._adapter} if self._adapter else {})
            await scanner.start()
        except Exception as error:  # bleak lets those of D-Bus and of the system through
            reason = "no system bus" if isinstance(error, OSError) else next(iter(error.args), "")
            raise LinkError(Cause.NO_ADAPTER, str(reason).rstrip(".")) from error
        return scanner

    async def _stop_scanner(self) -> None:
        scanner, self._scanner = self._scanner, None
        if scanner:
            with suppress(Exception):  # the adapter has gone
                await scanner.stop()

    def _tell_listeners(self, device: BLEDevice, advertisement: AdvertisementData) -> None:
        for listener in self._listeners:
            listener(device, advertisement)


_radios: WeakKeyDictionary[asyncio.AbstractEventLoop, dict[str | None, Radio]] = WeakKeyDictionary()


def radio_for(adapter: str | None) -> Radio:
    radios = _radios.setdefault(asyncio.get_running_loop(), {})
    return radios.setdefault(adapter, Radio(adapter))
