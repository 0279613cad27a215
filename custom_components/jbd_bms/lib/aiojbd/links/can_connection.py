"""One opening of a python-can bus, with its blocking calls kept off the event loop."""

import asyncio
import select
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import TYPE_CHECKING

from ..errors import Cause, LinkError
from ..protocol.can import CanFrame
from .base import Receiver
from .can_faults import CanFaults

if TYPE_CHECKING:
    from can import BusABC, Message

STOP_CHECK = 0.1
_SEND_TIMEOUT = 0.5
_CLOSE_TIMEOUT = 1.0
_READS_IN_A_ROW = 32
"""Then the loop's other work has its turn, however busy the bus is."""
_BACKLOG = 1000
"""Frames that may wait for the loop. Later ones are dropped, as by a driver whose buffer is full."""


class Connection(ABC):
    """A thread opens the bus, does `_work` with it and shuts it down. The rest runs on the loop."""

    def __init__(self, faults: CanFaults, receiver: Receiver) -> None:
        self._faults, self._receiver = faults, receiver
        self._loop = asyncio.get_running_loop()
        self._opened: asyncio.Future[None] = self._loop.create_future()
        self._stopped = threading.Event()
        self._thread: threading.Thread | None = None
        self._bus: BusABC | None = None

    async def open(self, open_bus: "Callable[[], BusABC]") -> None:
        thread = threading.Thread(target=self._serve, args=(open_bus,), daemon=True)
        thread.start()
        self._thread = thread
        try:
            await self._opened
        except BaseException:
            self._stop()
            raise

    @abstractmethod
    async def send(self, message: "Message") -> None: ...

    async def close(self) -> None:
        self._stop()
        if self._thread:
            await asyncio.to_thread(self._thread.join, _CLOSE_TIMEOUT)

    def _serve(self, open_bus: "Callable[[], BusABC]") -> None:
        bus = None
        try:
            with open_bus() as bus:
                self._loop.call_soon_threadsafe(self._on_opened, bus)
                self._work(bus)
        except Exception as error:  # noqa: BLE001 - each interface raises its own
            self._report(self._faults.explain_opening(error) if bus is None else self._faults.explain_loss(error))

    @abstractmethod
    def _work(self, bus: "BusABC") -> None:
        """In the thread, until stopped."""

    def _report(self, failure: LinkError) -> None:
        """From the thread."""
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self._fail, failure)

    def _on_opened(self, bus: "BusABC") -> None:
        if self._opened.done():
            return
        try:
            self._start(bus)
        except Exception as error:  # noqa: BLE001 - or `open` would wait for ever
            self._fail(self._faults.explain_opening(error))
        else:
            self._opened.set_result(None)

    def _fail(self, failure: LinkError) -> None:
        if not self._opened.done():
            self._opened.set_exception(failure)
        elif self._bus is not None:
            self._stop()
            self._receiver.on_lost(failure)

    def _start(self, bus: "BusABC") -> None:
        self._bus = bus

    def _stop(self) -> None:
        self._bus = None
        self._stopped.set()
        if not self._opened.done():
            self._opened.set_exception(LinkError(Cause.LINK_LOST, "closed while opening"))


class WatchedConnection(Connection):
    """The loop reads when the bus's descriptor has something, so nothing runs while the bus is idle.

    The thread sends, since slcan waits until the port has drained. A failure to send is reported as a loss.
    """

    def __init__(self, faults: CanFaults, receiver: Receiver) -> None:
        super().__init__(faults, receiver)
        self._outbox: SimpleQueue[Message | None] = SimpleQueue()
        self._descriptor = -1

    async def send(self, message: "Message") -> None:
        if self._bus is None:
            raise LinkError(Cause.LINK_LOST)
        self._outbox.put(message)

    def _work(self, bus: "BusABC") -> None:
        while (message := self._outbox.get()) is not None and not self._stopped.is_set():
            try:
                bus.send(message, _SEND_TIMEOUT)
            except Exception as error:  # noqa: BLE001 - the bus must stay open until the loop stops watching it
                self._report(self._faults.explain_loss(error))

    def _start(self, bus: "BusABC") -> None:
        self._descriptor = bus.fileno()
        self._loop.add_reader(self._descriptor, self._read, bus)
        super()._start(bus)

    def _stop(self) -> None:
        if self._bus is not None:
            self._loop.remove_reader(self._descriptor)
        super()._stop()
        self._outbox.put(None)

    def _read(self, bus: "BusABC") -> None:
        # Over socket://, each call gets only one byte further into a frame.
        for _ in range(_READS_IN_A_ROW):
            try:
                frame = _receive(bus, 0)
            except Exception as error:  # noqa: BLE001 - each interface raises its own
                self._fail(self._faults.explain_loss(error))
                return
            if frame:
                self._receiver.on_data(frame)
                return
            if not select.select([self._descriptor], [], [], 0)[0]:
                return


class PolledConnection(Connection):
    """For any interface: the thread reads. Nothing can interrupt `recv`, so it times out to check for a stop."""

    async def send(self, message: "Message") -> None:
        import can

        if self._bus is None:
            raise LinkError(Cause.LINK_LOST)
        try:
            await asyncio.to_thread(self._bus.send, message, _SEND_TIMEOUT)
        except (can.CanError, OSError, ValueError) as error:
            raise self._faults.explain_loss(error) from error

    def _work(self, bus: "BusABC") -> None:
        room = threading.Semaphore(_BACKLOG)

        def deliver(frame: bytes) -> None:
            room.release()
            if self._bus is not None:
                self._receiver.on_data(frame)

        while not self._stopped.is_set():
            if (frame := _receive(bus, STOP_CHECK)) and room.acquire(blocking=False):
                self._loop.call_soon_threadsafe(deliver, frame)


def _receive(bus: "BusABC", timeout: float) -> bytes | None:
    try:
        message = bus.recv(timeout)
    except (ValueError, IndexError):  # a serial adapter's damaged line
        return None
    if message is None or message.is_extended_id or message.is_error_frame or message.is_remote_frame:
        return None
    return CanFrame(message.arbitration_id, bytes(message.data)).encode()
