"""The minute before each protection tripped."""

from collections import deque
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple

from ..state import State
from ..storage import Stored
from ..util.text import plain_words
from .board_marks import Marks, differ
from .persistence import Record, stored_number
from .summaries import Moment, summarise, summarise_unseen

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


class Change(NamedTuple):
    kind: Literal["tripped", "released"]
    protection: str
    summary: str


class TripRecorder(Record):
    """What is active outlives a restart, so that each trip is news once, also one that happened meanwhile."""

    def __init__(self) -> None:
        super().__init__()
        self.trips: deque[Trip] = deque(maxlen=_TRIPS_KEPT)
        """The newest last."""
        self.news: deque[Change] = deque(maxlen=2 * _TRIPS_KEPT)
        """For the pack to take out."""
        self.active: tuple[str, ...] = ()
        self._recent: deque[Moment] = deque()
        self._known_counts: dict[str, int] = {}
        """What the board's counters would say if no trip had gone unseen."""
        self._board_counts: Mapping[str, int] | None = None
        self._marks: Marks = {}
        self._was_away = True
        self._shown: State = {"last_trip": None}

    def note_marks(self, marks: Marks) -> None:
        if differ(self._marks, marks):
            self._known_counts = {}
        self._marks = marks

    def interrupt(self) -> None:
        self._was_away = True

    def observe(self, state: State, now: float) -> State:
        recent = self._recent
        while recent and recent[0].t < now - _WINDOW:
            recent.popleft()
        moment = Moment._make((now, *map(state.get, Moment._fields[1:])))
        if state["protections"] != self.active:
            self._follow(state["protections"], [each._replace(t=round(each.t - now, 1)) for each in (*recent, moment)])
        if (counts := state.get("trip_counts")) and counts is not self._board_counts:
            self._compare(counts, moment._replace(t=0))
        if len(recent) > 1 and recent[-1].t - recent[-2].t < _SPACING:
            recent.pop()  # fast polls are thinned, but the latest is always kept
        recent.append(moment)
        return self._shown

    def _follow(self, active: tuple[str, ...], samples: list[Moment]) -> None:
        before, self.active = self.active, active
        for name in before:
            if name not in active:
                self._note_release(name)
        for name in active:
            if name not in before:
                self._note_trip(name, summarise(name, samples), samples)
                if name in self._known_counts:
                    self._known_counts[name] += 1
        self.changed.set()

    def _compare(self, counts: Mapping[str, int], moment: Moment) -> None:
        """A trip that cut our own power, or the link's, is over by the time we are back. Only a counter tells of it."""
        known, self._was_away = self._known_counts if self._was_away else {}, False
        unseen = {name: counts.get(name, 0) - known[name] for name in known if name != "restarts"}
        # A trip that we saw may go uncounted. Any more missing, and the counters were cleared or are another board's.
        if min(unseen.values(), default=0) >= -1:
            for name, count in unseen.items():
                if count > 0 and name not in self.active:
                    self._note_trip(name, summarise_unseen(name, count), [moment])
                    self._note_release(name)
        if counts != self._known_counts:
            self.changed.set()
        self._board_counts, self._known_counts = counts, dict(counts)

    def _note_trip(self, name: str, summary: str, samples: list[Moment]) -> None:
        self.trips.append(Trip(datetime.now(UTC).isoformat(timespec="seconds"), name, summary, samples))
        self.news.append(Change("tripped", name, summary))
        self._shown = {"last_trip": summary}

    def _note_release(self, name: str) -> None:
        self.news.append(Change("released", name, f"Released: {plain_words(name)}"))

    def dump(self) -> Stored:
        return {
            "active": list(self.active),
            "columns": list(Moment._fields),
            "trips": [_dump(trip) for trip in self.trips],
            "counts": dict(self._known_counts),
            "board": dict(self._marks),
        }

    def restore(self, stored: Stored) -> None:
        trips = [_restore(trip, stored["columns"]) for trip in stored["trips"]]
        counts = {name: int(stored_number(count)) for name, count in dict(stored.get("counts", {})).items()}
        active, marks = tuple(map(str, stored["active"])), dict(stored.get("board", {}))
        self.active, self._known_counts, self._marks = active, counts, marks
        self.trips.extend(trips)
        self._shown = {"last_trip": trips[-1].summary if trips else None}


def _dump(trip: Trip) -> Stored:
    return trip._asdict() | {"samples": [list(moment) for moment in trip.samples]}


def _restore(stored: Stored, columns: list[str]) -> Trip:
    rows: list[list[Any]] = [[None if v is None else stored_number(v) for v in row] for row in stored["samples"]]
    samples = [Moment(**dict(zip(columns, row, strict=True))) for row in rows]
    return Trip(str(stored["time"]), str(stored["protection"]), str(stored["summary"]), samples)
