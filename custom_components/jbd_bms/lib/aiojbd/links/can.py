"""`can://INTERFACE/CHANNEL`, through python-can. Each message of this link is one encoded `CanFrame`."""

import asyncio
import threading
from contextlib import suppress
from typing import TYPE_CHECKING

from ..errors import Cause, InvalidInputError, LinkError
from ..protocol.can import CanFrame
from .base import Link, Receiver, explain_open_failure

if TYPE_CHECKING:
    from can import BusABC

_SEND_TIMEOUT = 0.5
_STOP_CHECK = 0.1


class CanLink(Link):
    kind = "can"
    reply_timeout = 0.2
    silence_cause = Cause.CAN_SILENT

    def __init__(self, url: str, bitrate: int) -> None:
        self.name, self._bitrate = url, bitrate
        self._interface, _, self._channel = url.partition("://")[2].partition("/")
        if not (self._interface and self._channel):
            raise InvalidInputError("Write a CAN link as can://socketcan/can0 or can://slcan//dev/ttyACM0")
        try:
            from can import VALID_INTERFACES
        except ImportError:
            raise InvalidInputError("CAN needs python-can. Run pip install '.[can]' in the checkout") from None
        if self._interface not in VALID_INTERFACES:
            raise InvalidInputError(f"python-can has no interface {self._interface!r}. Try socketcan or slcan")
        self._bus: BusABC | None = None
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None

    async def open(self, receiver: Receiver) -> None:
        loop = asyncio.get_running_loop()
        opened: asyncio.Future[BusABC] = loop.create_future()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve, args=(loop, opened, receiver, self._stop), daemon=True)
        self._thread.start()
        try:
            self._bus = await opened
        except BaseException:
            self._stop.set()
            raise

    def _serve(
        self,
        loop: asyncio.AbstractEventLoop,
        opened: "asyncio.Future[BusABC]",
        receiver: Receiver,
        stop: threading.Event,
    ) -> None:
        """python-can blocks, so one thread opens the bus, reads it and shuts it down."""
        import can

        def report(event: "BusABC | LinkError | bytes") -> None:
            if stop.is_set() or opened.cancelled():
                return
            if isinstance(event, bytes):
                receiver.on_data(event)
            elif not isinstance(event, LinkError):
                opened.set_result(event)
            elif opened.done():
                receiver.on_lost(event)
            else:
                opened.set_exception(event)

        bus = None
        try:
            with can.Bus(self._channel, self._interface, ignore_config=True, bitrate=self._bitrate) as bus:
                loop.call_soon_threadsafe(report, bus)
                while not stop.is_set():
                    if message := _receive(bus):
                        loop.call_soon_threadsafe(report, message)
        except Exception as error:  # noqa: BLE001 - each interface raises its own
            failure = explain_open_failure(error, self.name) if bus is None else LinkError(Cause.LINK_LOST, str(error))
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(report, failure)

    async def send(self, data: bytes) -> None:
        import can

        if not data:
            return
        if self._bus is None:
            raise LinkError(Cause.LINK_LOST)
        frame = CanFrame.decode(data)
        message = can.Message(
            arbitration_id=frame.id,
            is_extended_id=False,
            is_remote_frame=frame.is_remote,
            dlc=len(frame.data),
            data=frame.data,
        )
        try:
            await asyncio.to_thread(self._bus.send, message, _SEND_TIMEOUT)
        except (can.CanError, OSError, ValueError) as error:
            raise LinkError(Cause.LINK_LOST, str(error)) from error

    async def close(self) -> None:
        self._stop.set()
        thread, self._thread, self._bus = self._thread, None, None
        if thread:
            await asyncio.to_thread(thread.join, 1.0)


def _receive(bus: "BusABC") -> bytes | None:
    try:
        message = bus.recv(_STOP_CHECK)
    except (ValueError, IndexError):  # a serial adapter's damaged line
        return None
    if message is None or message.is_extended_id or message.is_error_frame or message.is_remote_frame:
        return None
    return CanFrame(message.arbitration_id, bytes(message.data)).encode()
