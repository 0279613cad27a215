"""What the fronts see of a pack or a bank."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from ..control.log import CommandLog
from ..dialects.sample import Identity
from ..insights import Insights
from ..state import LinkState, State
from ..util.bug_log import BugLog
from . import Entity, Features, entities_for
from .acceptance import has_outliers
from .events import Events


class Device(ABC):
    """Something with a state, and entities that show it."""

    def __init__(self, name: str, insights: Insights) -> None:
        self.name, self.insights = name, insights
        self.id = name
        """What its front knows it by. A bank lists its packs so."""
        self.read_at = -math.inf
        """On the event loop's clock."""
        self.state: State | None = None
        """The latest reading; None while the device is unavailable, so never a stale one."""
        self.last_state: State | None = None
        """The latest reading, however old."""
        self.entities: dict[str, Entity] = {}
        """By key. It only grows: a value that goes missing is unknown, not gone."""
        self.events = Events()
        self.command_log, self._bugs = CommandLog(name), BugLog(name)
        self._listeners: list[Callable[[], None]] = []
        self._shape: object = None

    @property
    def available(self) -> bool:
        return self.state is not None

    @property
    @abstractmethod
    def identity(self) -> Identity | None:
        """None until the device has been read."""

    @property
    def link_state(self) -> LinkState:
        """The values that are known even while the device is unavailable."""
        return {}

    @abstractmethod
    async def command(self, key: str, value: object, *, origin: str = "a program") -> str | None:
        """Set the entity with that key. Returns once the board has confirmed it, with a warning if there is one."""

    def rename(self, name: str) -> None:
        self.name = self.command_log.name = self._bugs.name = name

    def subscribe(self, listener: Callable[[], None]) -> Callable[[], None]:
        """Call `listener` after every reading and change of availability. Returns the way to stop."""
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    def _show(self, state: State | None, features: Features) -> None:
        self.state, self.last_state = state, state or self.last_state
        known: State = state or {}
        cells, probes = len(known.get("cell_voltages", ())), len(known.get("temperatures", ()))
        shape = (tuple(known), cells, probes, has_outliers(known), features.care)
        if shape != self._shape:
            self._shape = shape
            found = {entity.key: entity for entity in entities_for({**known, **self.link_state}, features)}
            if found.keys() - self.entities.keys():
                self.entities = {**self.entities, **found}
        for listener in tuple(self._listeners):
            try:
                listener()
            except Exception as error:  # noqa: BLE001
                self._bugs.note(error, "a listener failed")
