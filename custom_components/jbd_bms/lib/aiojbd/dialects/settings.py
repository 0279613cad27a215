"""What a dialect offers if its boards show their settings, and perhaps take new ones. Callers hold the turn."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field
from typing import ClassVar

from ..protocol.registers import Words
from ..protocol.settings import Values
from ..state import State
from ..storage.board_file import Place


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    model: str | None
    cells: int
    values: Values
    writable: frozenset[str] = frozenset()
    words: Words = field(default_factory=dict)
    chip_type: int = 0
    notes: Mapping[str, str] = field(default_factory=dict)
    """What the board says of itself besides, such as its barcode."""
    state: State = field(default_factory=State)
    """The battery at that moment."""
    place: Place | None = None


class FactoryMode(ABC):
    """The mode in which a board takes settings."""

    def __init__(self) -> None:
        self.may_be_entered = False
        self.on_change: Callable[[bool], Awaitable[None]] | None = None
        """Awaited with True before the board is asked to enter, and with False once it has left."""

    @abstractmethod
    def entered(self) -> AbstractAsyncContextManager[None]:
        """Enter, and leave without saving whatever happens."""

    @abstractmethod
    async def save(self) -> None:
        """It leaves factory mode too."""

    @abstractmethod
    async def leave(self) -> None:
        """If it fails, `may_be_entered` stays set, and a later reading tries again."""


class Store(ABC):
    """A board's settings, as numbered words."""

    needs_factory_mode_to_read: ClassVar[bool]

    @abstractmethod
    def readable(self) -> AbstractAsyncContextManager[None]:
        """Reads succeed in here."""

    @abstractmethod
    async def read(self, parameters: Iterable[int]) -> dict[int, int]:
        """At least these."""

    @abstractmethod
    def companions(self, parameter: int) -> tuple[int, ...]:
        """The parameters that one write sets together."""

    @abstractmethod
    async def write(self, parameter: int, words: Words) -> None:
        """In factory mode."""


class SettingsReader(ABC):
    @abstractmethod
    async def read(self) -> Snapshot: ...

    def forget(self) -> None:  # noqa: B027
        """The board may be another one by now."""


class SettingsWriter(ABC):
    factory_mode: FactoryMode
    commands: frozenset[str]
    """The names of the settings that such a board takes, and of the methods below that it has."""

    @abstractmethod
    async def store(self) -> Store:
        """The board must be awake."""

    @abstractmethod
    async def set_soc(self, percent: float) -> None: ...

    @abstractmethod
    async def clear_alarms(self) -> None: ...

    @abstractmethod
    def note_write(self) -> None:
        """Saving may have cleared what the dialect remembers of the board."""
