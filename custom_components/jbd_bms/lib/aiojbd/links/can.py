"""`can://INTERFACE/CHANNEL`, through python-can. Each message of this link is one encoded `CanFrame`."""

import re
import sys
from functools import partial

from ..errors import Cause, InvalidInputError, LinkError
from ..protocol.can import CanFrame
from .base import Link, Receiver
from .can_connection import STOP_CHECK, Connection, PolledConnection, WatchedConnection
from .can_faults import CanFaults


class CanLink(Link):
    kind = "can"
    reply_timeout = 0.2
    silence_cause = Cause.CAN_SILENT

    def __init__(self, url: str, bitrate: int) -> None:
        self.name, self._bitrate = url, bitrate
        self._interface, _, self._channel = url.partition("://")[2].partition("/")
        if not (self._interface and self._channel):
            interface = self._interface if re.fullmatch(r"[a-z]*can\d+", self._interface) else "can0"
            port = f"/{self._channel}" if self._channel.startswith("dev/") else "/dev/ttyACM0"
            raise InvalidInputError(f"Write a CAN link as can://socketcan/{interface} or can://slcan/{port}")
        try:
            from can import VALID_INTERFACES
        except ImportError:
            raise InvalidInputError("CAN needs python-can. Run pip install '.[can]' in the checkout") from None
        if self._interface not in VALID_INTERFACES:
            raise InvalidInputError(f"python-can has no interface {self._interface!r}. Try socketcan or slcan")
        self._connection: Connection | None = None

    @property
    def _can_be_watched(self) -> bool:
        """Some other interfaces have a descriptor too, but their `recv(0)` may block or keep frames back."""
        if self._interface == "slcan" and sys.platform != "win32":
            return "://" not in self._channel or self._channel.lower().startswith("socket://")
        return self._interface == "socketcan"

    async def open(self, receiver: Receiver) -> None:
        import can

        open_bus = partial(can.Bus, self._channel, self._interface, ignore_config=True, bitrate=self._bitrate)
        if self._interface == "slcan":
            # How long one read of the port waits. The default, 1 ms, wakes a thread a thousand times a second.
            open_bus = partial(open_bus, timeout=0 if self._can_be_watched else STOP_CHECK)
        faults = CanFaults(self.name, self._channel if self._interface == "socketcan" else None, self._bitrate)
        self._connection = (WatchedConnection if self._can_be_watched else PolledConnection)(faults, receiver)
        await self._connection.open(open_bus)

    async def send(self, data: bytes) -> None:
        import can

        if not data:
            return
        if self._connection is None:
            raise LinkError(Cause.LINK_LOST)
        frame = CanFrame.decode(data)
        message = can.Message(
            arbitration_id=frame.id,
            is_extended_id=False,
            is_remote_frame=frame.is_remote,
            dlc=len(frame.data),
            data=frame.data,
        )
        await self._connection.send(message)

    async def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            await connection.close()
