"""What a pack needs of a dialect."""

from abc import ABC, abstractmethod
from collections import Counter
from typing import Any, ClassVar

from ..bus.channel import Channel
from ..bus.exchange import Query, T
from ..errors import LinkError, RefusedError
from ..storage.board_file import Place
from ..util.phrases import Phrase
from .sample import Identity, Sample
from .settings import SettingsReader, SettingsWriter
from .switching import Switching

_OPTIONAL_READ_TRIES = 3

NO_SETTINGS = Phrase(
    "no_settings", "Settings cannot be read in this protocol.", "The settings cannot be read on this connection."
)


class Dialect(ABC):
    """Knows what to ask one kind of board. Its caller holds the channel's turn."""

    protocol: ClassVar[str]
    link_kinds: ClassVar[tuple[str, ...]] = ("serial", "ble")
    """The kinds of link that carry it; `detected_on` has those on which `auto` tries it."""
    detected_on: ClassVar[tuple[str, ...]] = ("serial", "ble")
    last_resort_on: ClassVar[tuple[str, ...]] = ()
    """On these kinds of link `auto` tries it last, and a board that answers plainly in another dialect keeps that."""
    has_addresses: ClassVar[bool] = False
    """Several such boards can share a link."""
    default_address: ClassVar[int] = 0
    unused_address: ClassVar[int | None] = None
    """No DIP switch can set it, so a board that answers there only mimics this protocol."""
    protections: tuple[str, ...] = ()
    """Every protection that such a board can report; `alarms` likewise."""
    alarms: tuple[str, ...] = ()

    # What it offers besides readings.
    switching: Switching | None = None
    settings_reader: SettingsReader | None = None
    settings_writer: SettingsWriter | None = None
    why_no_settings: ClassVar[str] = NO_SETTINGS()

    def __init__(self, channel: Channel, address: int | None) -> None:
        self.channel = channel
        self.address = self.default_address if address is None else address
        self.identity = Identity(protocol=self.protocol)
        self._optional_reads: Counter[bytes] = Counter()

    @classmethod
    def addresses_to_try(cls, address: int | None, *, is_shared: bool) -> list[int]:
        """For detection, given the address that the user named."""
        if cls.has_addresses:
            return [address or 0]
        return [] if address or is_shared else [0]

    @property
    def place(self) -> Place:
        return Place(self.channel.bus.link.location, self.address if self.has_addresses else None)

    @property
    def latest_sample(self) -> Sample | None:
        """For a dialect that takes commands: the last poll's values, and over them what was read since."""
        return None

    @abstractmethod
    def presence_queries(self) -> list[Query[Any]]:
        """Reads of which such a board answers at least one."""

    @abstractmethod
    async def read(self) -> Sample:
        """Read the board, and its identity while that is unknown. Raises `LinkError`."""

    async def read_essentials(self) -> Sample:
        """For a first state, which should come soon."""
        return await self.read()

    async def read_status(self) -> None:
        """The shortest reading that wakes the board and renews `latest_sample`."""
        await self.read()

    async def may_be_newer_rack(self) -> bool:
        """Such a board answers the older protocols too, and drops their writes."""
        return False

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
