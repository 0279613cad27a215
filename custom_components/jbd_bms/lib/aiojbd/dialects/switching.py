"""What a dialect offers if its boards can be switched. The control rules need no more of it."""

from abc import ABC, abstractmethod

from ..protocol.mos import Locks, MosReading

CONFIRM_PAUSES = (0.0, 0.25, 0.5, 1.0, 1.0)
"""Before each reading after a write. A board may apply a command only in its next measuring cycle."""


class Switching(ABC):
    """Its caller holds the channel's turn."""

    @property
    @abstractmethod
    def mos(self) -> MosReading | None:
        """As of the latest reading, a poll's too."""

    @abstractmethod
    async def read_mos(self, *, expects_change: bool = False) -> None:
        """Raises `LinkError`."""

    @abstractmethod
    async def write_locks(self, locks: Locks, send_by: float) -> None:
        """Set both MOS, and return once the board has acknowledged it. Nothing is sent after `send_by`."""
