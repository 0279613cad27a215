"""What the bus needs of a link."""

import asyncio
import errno
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..errors import Cause, LinkError

if TYPE_CHECKING:
    from .ble_signs import Advertisement

KINDS = ("serial", "ble", "can")

_CAUSE_BY_ERRNO = {
    errno.ENOENT: Cause.NO_SUCH_PORT,
    errno.ENODEV: Cause.NO_SUCH_PORT,
    errno.ENXIO: Cause.NO_SUCH_PORT,
    errno.EACCES: Cause.NO_PERMISSION,
    errno.EPERM: Cause.NO_PERMISSION,
    errno.EBUSY: Cause.PORT_IN_USE,
}


@dataclass(frozen=True)
class Receiver:
    """Where an open link delivers what arrives, and the news of its loss."""

    on_data: Callable[[bytes], None]
    on_lost: Callable[[LinkError], None]


class Release:
    """Offered by a link whose board takes one client, so that the phone app can have it for a while."""

    def __init__(self) -> None:
        self._until = -math.inf

    @property
    def is_active(self) -> bool:
        return asyncio.get_running_loop().time() < self._until

    def begin(self, seconds: float) -> None:
        self._until = asyncio.get_running_loop().time() + seconds

    def end(self) -> None:
        self._until = -math.inf


@dataclass
class Signal:
    """Offered by a radio link."""

    rssi: int | None = None
    """dBm, as last advertised: a module does not advertise while connected."""
    advertisement: "Advertisement | None" = None


class Link(ABC):
    """Moves bytes to and from a board. It can be opened again after it was closed or lost."""

    name: str
    """The link as the user wrote it, without secrets."""
    canonical_url: str | None = None
    """The one spelling, for a link that can be written in several ways."""
    kind = "serial"
    """One of `KINDS`. Dialects list those that carry them, and a capture file names it."""
    release: Release | None = None
    signal: Signal | None = None
    bluetooth_address: str | None = None
    recorded_address: int | None = None
    """Offered by a recording, for a pack that is given no address."""
    reaches_racks = True
    """False where it leads to one board, or to a master that knows the others, so that a search can be short."""
    baud: int | None = None
    """Offered by a link that sets the line's rate itself. A change holds from the next opening."""
    reply_timeout = 1.0
    wake_up_time: float | None = None
    """Seconds after which a read that may only have woken the board is sent again. Not where replies can collide."""
    is_paced = False
    """It waits for its own turn on the air, which gives the board a pause between a reply and the next request."""
    silence_cause = Cause.SILENCE
    outlives_us = True
    """False for a board that ends with this process, so that nothing is stored about it."""

    @property
    def location(self) -> str:
        """The name as another program, started in another folder, would give it."""
        return self.name

    @abstractmethod
    async def open(self, receiver: Receiver) -> None:
        """Raises `LinkError`, leaving nothing open."""

    @abstractmethod
    async def send(self, data: bytes) -> None:
        """Raises `LinkError`, or tells the receiver of it. Empty data only marks the start of listening."""

    @abstractmethod
    async def close(self) -> None:
        """Never fails, and may be called in any state."""


def explain_open_failure(error: BaseException, name: str) -> LinkError:
    for each in (error, error.__cause__):
        if cause := _CAUSE_BY_ERRNO.get(getattr(each, "errno", 0)):
            return LinkError(cause, name)
    return LinkError(Cause.CANNOT_OPEN, f"{name}: {getattr(error, 'strerror', None) or str(error) or 'timed out'}")
