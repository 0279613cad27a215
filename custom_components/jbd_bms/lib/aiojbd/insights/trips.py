"""The minute before each protection tripped."""

from collections import deque
from datetime import UTC, datetime
from typing import Any, NamedTuple

from ..state import State
from ..storage import Stored
from .persistence import Record, stored_number
from .summaries import Moment, summarise

_TRIPS_KEPT = 20
_WINDOW, _SPACING = 60.0, 0.9


class Trip(NamedTuple):
    time: str
    """ISO 8601, by the wall clock."""
    protection: str
    summary: str
    samples: list[Moment]
    """Their times count up to 0, the first reading that showed the protection."""

    def as_json(self) -> dict[str, Any]:
        return self._asdict() | {"samples": [moment._asdict() for moment in self.samples]}


class TripRecorder(Record):
    def __init__(self) -> None:
        super().__init__()
        self.trips: deque[Trip] = deque(maxlen=_TRIPS_KEPT)
        """The newest last."""
        self.active: tuple[str, ...] = ()
        """The protections of the last reading, even if that was before a restart."""
        self._recent: deque[Moment] = deque()
        self._shown: State = {"last_trip": None}

    def observe(self, state: State, now: float) -> State:
        recent = self._recent
        while recent and recent[0].t < now - _WINDOW:
            recent.popleft()
        moment = Moment._make((now, *map(state.get, Moment._fields[1:])))
        if state["protections"] != self.active:
            samples = [each._replace(t=round(each.t - now, 1)) for each in (*recent, moment)]
            when = datetime.now(UTC).isoformat(timespec="seconds")
            for name in state["protections"]:
                if name not in self.active:
                    self.trips.append(Trip(when, name, summarise(name, samples), samples))
                    self._shown = {"last_trip": self.trips[-1].summary}
            self.active = state["protections"]
            self.changed.set()
        if len(recent) > 1 and recent[-1].t - recent[-2].t < _SPACING:
            recent.pop()  # fast polls are thinned, but the latest is always kept
        recent.append(moment)
        return self._shown

    def summary_of(self, protection: str) -> str | None:
        return next((trip.summary for trip in reversed(self.trips) if trip.protection == protection), None)

    def dump(self) -> Stored:
        return {"active": list(self.active), "columns": list(Moment._fields), "trips": [_dump(t) for t in self.trips]}

    def restore(self, stored: Stored) -> None:
        trips = [_restore(trip, stored["columns"]) for trip in stored["trips"]]
        self.active = tuple(map(str, stored["active"]))
        self.trips.extend(trips)
        self._shown = {"last_trip": trips[-1].summary if trips else None}


def _dump(trip: Trip) -> Stored:
    return trip._asdict() | {"samples": [list(moment) for moment in trip.samples]}


def _restore(stored: Stored, columns: list[str]) -> Trip:
    rows: list[list[Any]] = [[None if v is None else stored_number(v) for v in row] for row in stored["samples"]]
    samples = [Moment(**dict(zip(columns, row, strict=True))) for row in rows]
    return Trip(str(stored["time"]), str(stored["protection"]), str(stored["summary"]), samples)
