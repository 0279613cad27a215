"""What has happened to a device, kept until its front can announce it."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from .rows import COMMAND_EVENT

_KEPT = 20


class Event(NamedTuple):
    key: str
    """Of its entity."""
    type: str
    attributes: dict[str, Any]


def command_event(event_type: str, command: str, summary: str) -> Event:
    """A command was `refused`, or was done with a `warning`."""
    return Event(COMMAND_EVENT.key, event_type, {"command": command[:60], "summary": summary})


class Events:
    """Each entity has a queue of its own, so that a flood of refusals cannot push out a trip."""

    def __init__(self) -> None:
        self._waiting = defaultdict[str, deque[Event]](lambda: deque(maxlen=_KEPT))
        self._listeners: list[Callable[[Event], None]] = []

    def __iter__(self) -> Iterator[Event]:
        """Those that still wait. They stay."""
        return (event for queue in self._waiting.values() for event in queue)

    def add(self, event: Event) -> None:
        self._waiting[event.key].append(event)
        for listener in tuple(self._listeners):
            listener(event)

    def take(self, key: str | None = None) -> Iterator[Event]:
        """Those of one entity, or of all, oldest first."""
        for queue in (self._waiting[key],) if key else tuple(self._waiting.values()):
            while queue:
                yield queue.popleft()

    def subscribe(self, listener: Callable[[Event], None]) -> Callable[[], None]:
        """Hear of each new event without taking it. Returns the way to stop."""
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)
