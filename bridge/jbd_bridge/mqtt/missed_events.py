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

    def note_connection(self) -> None:
        """To the broker."""
        if self._is_online is None:  # it was probably there, and heard them
            self._kept.clear()
        elif self._is_online:
            self._is_online = None

    def note_status(self, *, is_online: bool, is_retained: bool = False) -> None:
        if is_online:
            self.due.extend(self._kept)
        if is_online or not is_retained:  # what goes offline just now was there
            self._kept.clear()
        self._is_online = is_online
