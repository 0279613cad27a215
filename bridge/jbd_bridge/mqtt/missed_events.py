"""Events are not retained, so Home Assistant misses those of a time in which it was down."""

from collections import deque

from aiojbd.catalogue.events import Event
from aiojbd.catalogue.rows import COMMAND_EVENT

_KEPT = 20


class MissedEvents:
    """Follows Home Assistant's status, and gives back what it cannot have heard once it is online again."""

    def __init__(self) -> None:
        self.due: deque[Event] = deque(maxlen=_KEPT)
        self._kept: deque[Event] = deque(maxlen=_KEPT)
        self._is_online: bool | None = None
        """None if it has said nothing on this connection. If it then says online, it was down all along."""

    def note_published(self, event: Event) -> None:
        if not self._is_online and event.key != COMMAND_EVENT.key:
            self._kept.append(event._replace(attributes=event.attributes | {"repeated": True}))

    def note_status(self, is_online: bool | None) -> None:
        """None for a new connection to the broker."""
        if is_online:
            self.due.extend(self._kept)
        if is_online or self._is_online is None:  # in the second case it was probably there, and heard them
            self._kept.clear()
        if is_online is not None or self._is_online:
            self._is_online = is_online
