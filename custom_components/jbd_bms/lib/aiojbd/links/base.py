"""What the bus needs of a link."""

import errno
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from ..errors import Cause, LinkError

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


class Link(ABC):
    """Moves bytes to and from a board. It can be opened again after it was closed or lost."""

    name: str
    """The link as the user wrote it, without secrets."""
    kind = "serial"
    rssi: int | None = None
    """dBm, as last advertised: a module does not advertise while connected."""
    reply_timeout = 1.0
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
        """Raises `LinkError`. Empty data only marks the start of listening."""

    @abstractmethod
    async def close(self) -> None:
        """Never fails, and may be called in any state."""


def explain_open_failure(error: BaseException, name: str) -> LinkError:
    for each in (error, error.__cause__):
        if cause := _CAUSE_BY_ERRNO.get(getattr(each, "errno", 0)):
            return LinkError(cause, name)
    return LinkError(Cause.CANNOT_OPEN, f"{name}: {getattr(error, 'strerror', None) or str(error) or 'timed out'}")
