"""What a pack needs of a dialect."""

from abc import ABC, abstractmethod
from collections import Counter
from typing import Any, ClassVar

from ..bus.channel import Channel
from ..bus.exchange import Query, T
from ..errors import LinkError, RefusedError
from .sample import Identity, Sample

_OPTIONAL_READ_TRIES = 3


class Dialect(ABC):
    """Knows what to ask one kind of board. Its caller holds the channel's turn."""

    protocol: ClassVar[str]
    link_kinds: ClassVar[tuple[str, ...]] = ("serial", "ble")
    default_address: ClassVar[int] = 0
    protections: tuple[str, ...] = ()
    """Every protection that such a board can report; `alarms` likewise."""
    alarms: tuple[str, ...] = ()

    def __init__(self, channel: Channel, address: int | None) -> None:
        self.channel = channel
        self.address = self.default_address if address is None else address
        self.identity = Identity(protocol=self.protocol)
        self._optional_reads: Counter[bytes] = Counter()

    @abstractmethod
    def presence_queries(self) -> list[Query[Any]]:
        """Reads of which such a board answers at least one."""

    @abstractmethod
    async def read(self) -> Sample:
        """Read the board, and its identity while that is unknown. Raises `LinkError`."""

    async def read_essentials(self) -> Sample:
        """For a first state, which should come soon."""
        return await self.read()

    async def ask_optional(self, query: Query[T], *, is_known_to_work: bool = False) -> T | None:
        """Ask once for something that clones refuse or ignore. After a few such calls, stop asking."""
        if not is_known_to_work:
            if self._optional_reads[query.request] >= _OPTIONAL_READ_TRIES:
                return None
            self._optional_reads[query.request] += 1
        try:
            return await self.channel.bus.exchange(query)
        except (LinkError, RefusedError):
            return None
