"""A bank's places, the packs in them, and their events."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from weakref import WeakKeyDictionary

from ..catalogue.events import Event, Events
from ..catalogue.rows import PROTECTION_EVENT, SWITCH_EVENT
from ..pack import Pack
from ..state import State
from . import wording

_PASSED_ON = (PROTECTION_EVENT.key, SWITCH_EVENT.key)


@dataclass(eq=False)
class Member:
    """A place in a bank. Without a pack it is reserved."""

    pack: Pack | None = None
    reserved_id: str = ""
    reserved_name: str = ""
    is_expected: bool = True

    @property
    def id(self) -> str:
        return self.pack.id if self.pack else self.reserved_id

    @property
    def name(self) -> str:
        return self.pack.name if self.pack else self.reserved_name

    @property
    def state(self) -> State | None:
        return self.pack.state if self.pack else None

    @property
    def is_unasked(self) -> bool:
        return self.pack is not None and not (self.pack.state or self.pack.error)

    @property
    def is_polled(self) -> bool:
        return self.pack is not None and self.pack.is_polled


class Members:
    """`on_update` is called whenever a pack calls its listeners."""

    def __init__(self, on_update: Callable[[], None], events: Events) -> None:
        self._on_update, self._events = on_update, events
        self._places: list[Member] = []
        self._stoppers: dict[Pack, tuple[Callable[[], None], ...]] = {}
        self._heard = WeakKeyDictionary[Pack, list[Event]]()
        """What still waited in a pack's queue when it left, should it come back."""

    def __iter__(self) -> Iterator[Member]:
        return iter(self._places)

    def add(self, pack: Pack) -> bool:
        """False if it is a member already."""
        if any(member.pack is pack for member in self):
            return False
        if place := next((member for member in self if not member.pack and member.id == pack.id), None):
            place.pack = pack
        else:
            self._places.append(Member(pack))
        heard = self._heard.pop(pack, [])
        for event in pack.events:
            if not any(event is each for each in heard):
                self._pass_on(pack, event)
        self._stoppers[pack] = pack.subscribe(self._on_update), pack.events.subscribe(partial(self._pass_on, pack))
        return True

    def reserve(self, pack_id: str, name: str, is_expected: bool) -> None:
        if not (place := next((member for member in self if member.id == pack_id), None)):
            self._places.append(place := Member())
        if place.pack:
            self._unfollow(place.pack)
        place.pack, place.reserved_id, place.reserved_name, place.is_expected = None, pack_id, name, is_expected

    def remove(self, pack: Pack) -> bool:
        """False if it is no member."""
        count, self._places = len(self._places), [member for member in self if member.pack is not pack]
        self._unfollow(pack)
        return len(self._places) < count

    def stop_following(self) -> None:
        for pack in tuple(self._stoppers):
            self._unfollow(pack)

    def _unfollow(self, pack: Pack) -> None:
        if stoppers := self._stoppers.pop(pack, None):
            self._heard[pack] = list(pack.events)
            for stop in stoppers:
                stop()

    def _pass_on(self, pack: Pack, event: Event) -> None:
        if event.key in _PASSED_ON:
            summary = wording.OF_PACK(pack=pack.name, text=event.attributes["summary"])
            self._events.add(event._replace(attributes=event.attributes | {"pack": pack.name, "summary": summary}))
