"""Working out a change, and everything that speaks against it, before anything is sent."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..dialects.settings import Snapshot
from ..errors import FrameError, InvalidInputError
from ..protocol.registers import FUNCTION_BITS, Words
from ..protocol.settings import SETTINGS, Values, decode_settings, encode_settings
from ..util.phrases import Phrase, amount, named, reworded, with_full_stop
from . import rules
from .audit import audit, chemistry_mismatch
from .chemistry import CHEMISTRIES, clues
from .cures import RefusedChangeError, find_cures
from .notation import show_range, show_value

NOTHING_WRITTEN = Phrase("nothing_written", "Nothing was written")
_STOPS_CHARGING = Phrase("stops_charging", "{setting} stops charging at once, as the battery reads {reading}.")
_WOULD_TRIP = Phrase("would_trip", "{setting} would trip at once, as the battery reads {reading}.")
_NEVER_WRITTEN = Phrase(
    "never_written", "{setting} is never written: a wrong value can strand the board or spoil its readings."
)
_NOT_WRITABLE = Phrase(
    "not_writable",
    "{setting} cannot be written on this board: no source shows how it is stored there.",
    "{setting} cannot be written on this board: it is not known how it is stored there.",
)
_CHEMISTRY_UNCLEAR = Phrase(
    "chemistry_unclear",
    "the board's model and settings do not agree on its chemistry. Name it with jbd-bms settings --chemistry",
    "The board's model and settings do not agree on the chemistry of its cells. "
    "This change needs the command line, where you can name the chemistry.",
)
_SAFE = "{setting} is safe from {low} to {high}"
_RANGE = Phrase("safe_range", _SAFE + ", not at {value}")
_RANGE_FOR_CELLS = Phrase("safe_range_for_cells", _SAFE + " for {chemistry}, not at {value}")
_RANGE_FOR_RATING = Phrase("safe_range_for_rating", _SAFE + " for a {rating} board, not at {value}")
_RANGE_UNRATED = Phrase(
    "safe_range_unrated",
    _SAFE + " while the board's rating is unknown (jbd-bms settings --rating), not at {value}",
    _SAFE + " while the board's rated current is unknown, not at {value}. "
    "Raising it needs the command line, where you can give that current.",
)
_CANNOT_STORE = Phrase("cannot_store", "the board cannot store {value} as {setting}")
_COARSER_STEPS = Phrase(
    "coarser_steps", "the board stores {setting} in coarser steps; the nearest to {value} is {nearest}"
)


class Change(NamedTuple):
    name: str
    old: float
    new: float

    def __str__(self) -> str:
        return f"{self.name}: {show_value(self.name, self.old)} -> {show_value(self.name, self.new)}"


@dataclass(frozen=True)
class Plan:
    before: Snapshot
    changes: tuple[Change, ...]
    """In an order that keeps each release on the right side of its trip all along."""
    words: Words
    """All parameters, as they are to be."""
    warnings: tuple[str, ...]
    trips: tuple[str, ...]
    """Warnings of new limits that would cut the power at once."""
    unsafe: tuple[str, ...]
    """Warnings of values from outside the safe ranges, which only a person who is there may bring back."""

    @property
    def after(self) -> Snapshot:
        values = {**self.before.values, **{change.name: change.new for change in self.changes}}
        return replace(self.before, values=values, words=self.words)

    @property
    def dependencies(self) -> set[int]:
        """The parameters that were judged, or that set a unit."""
        changed = {change.name for change in self.changes}
        related = {name for order in rules.ORDERS if changed & set(order[:2]) for name in (order.lower, order.upper)}
        return self.before.words.keys() & {FUNCTION_BITS, *(SETTINGS[name].parameter for name in changed | related)}


def differences(snapshot: Snapshot, wanted: Values) -> list[Change]:
    present = snapshot.values
    return [Change(name, present[name], new) for name, new in wanted.items() if present.get(name, new) != new]


def plan_change(
    before: Snapshot, wanted: Values, *, chemistry: str | None = None, rating: int | None = None, is_undo: bool = False
) -> Plan:
    """Raises `InvalidInputError` with every objection. What the board holds already is not judged.

    `is_undo` says that this pack has held these very values, so only a voltage out of range stops them.
    """
    for name in wanted:
        _check_writable(name, before)

    def is_accepted(values: Values, cells: str | None) -> bool:
        return not _judge(before, values, cells, rating, is_undo).objections

    objections, excused, advice = _judge(before, wanted, chemistry, rating, is_undo)
    if objections:
        objections = list(dict.fromkeys(objections))
        # One refused value needs no such preface, and a lone sentence is shown in each user's own language.
        preface = NOTHING_WRITTEN() if len(wanted) > 1 else ""
        reason = reworded(f"{NOTHING_WRITTEN()}: {'; '.join(objections)}.", preface, *objections)
        raise RefusedChangeError(reason, wanted, find_cures(before, wanted, chemistry, is_accepted))
    changes = differences(before, wanted)
    trips = {
        name: (_STOPS_CHARGING if name in rules.STOP_ONLY_CHARGING else _WOULD_TRIP)(
            setting=named(name), reading=reading
        )
        for name, _, new in changes
        if (reading := rules.would_trip(name, new, before.state))
    }
    return Plan(
        before,
        tuple(_in_safe_order(changes, before.values)),
        encode_settings({change.name: change.new for change in changes}, before.words),
        (
            *_risks(before, changes, chemistry, rating),
            *map(with_full_stop, advice),
            *(text for name, text in trips.items() if name in rules.STOP_ONLY_CHARGING),
        ),
        tuple(text for name, text in trips.items() if name not in rules.STOP_ONLY_CHARGING),
        tuple(map(with_full_stop, excused)),
    )


class _Verdict(NamedTuple):
    objections: list[str]
    excused: list[str]
    advice: list[str]


def _judge(before: Snapshot, wanted: Values, chemistry: str | None, rating: int | None, is_undo: bool) -> _Verdict:
    changes, after = differences(before, wanted), {**before.values, **wanted}
    changed = {change.name for change in changes}
    broken = [order for order in rules.ORDERS if changed & {order.lower, order.upper} and order.is_broken(after)]
    found = [(change.name, text) for change in changes for text in _objections(change, before, chemistry, rating)]
    excused = [text for name, text in found if is_undo and SETTINGS[name].unit in ("A", "°C", "s")]
    objections = [text for _, text in found if text not in excused]
    objections = objections or [order.explain(after) for order in broken if order.is_binding]
    return _Verdict(objections, excused, [order.explain(after) for order in broken])


def _risks(before: Snapshot, changes: list[Change], chemistry: str | None, rating: int | None) -> Iterator[str]:
    """What `audit` would say of the new values."""
    new = {change.name: change.new for change in changes}
    if any(map(rules.depends_on_chemistry, new)) and (mismatch := chemistry_mismatch(before, chemistry)):
        yield mismatch.message
    for finding in audit(replace(before, values={**before.values, **new}), chemistry=chemistry, rating=rating):
        if finding.kind == "risk" and finding.setting in new:
            yield finding.message


def _check_writable(name: str, board: Snapshot) -> None:
    if not SETTINGS[name].is_writable:
        raise InvalidInputError(_NEVER_WRITTEN(setting=named(name)))
    if name not in board.writable:
        raise InvalidInputError(_NOT_WRITABLE(setting=named(name)))


def _objections(change: Change, board: Snapshot, chemistry: str | None, rating: int | None) -> Iterator[str]:
    name, old, new = change
    found = [chemistry] if chemistry else clues(board.model, board.values)
    if len(found) != 1 and rules.depends_on_chemistry(name):
        yield _CHEMISTRY_UNCLEAR()
        return
    cells, unit = CHEMISTRIES[found[0] if found else "lifepo4"], SETTINGS[name].unit
    setting, value = named(name), amount(new, unit, is_bare=True)
    if unit != "A":
        limits = rules.safe_range(name, cells, board.cells)
        refusal = _RANGE_FOR_CELLS if rules.depends_on_chemistry(name) else _RANGE
    elif rating := rules.known_rating(board.model, rating):
        limits, refusal = (1, round(rules.highest_overcurrent(rating))), _RANGE_FOR_RATING
    else:
        limits, refusal = (1, old), _RANGE_UNRATED
    if not math.isfinite(new) or (limits and not limits[0] <= new <= limits[1]):
        safe = show_range(limits or (0, 1), unit)
        yield refusal(setting=setting, value=value, chemistry=cells.label, rating=f"{rating} A", **safe)
        return
    try:
        stored = decode_settings(encode_settings({name: new}, board.words))[name]
    except FrameError:
        yield _CANNOT_STORE(setting=setting, value=show_value(name, new))
        return
    if stored != new:
        yield _COARSER_STEPS(setting=setting, value=value, nearest=show_value(name, stored))


def _in_safe_order(changes: list[Change], values: Values) -> Iterator[Change]:
    """A board may act on each value as it arrives, and the link may fail after any."""
    present, waiting = dict(values), list(changes)

    def harm(change: Change) -> int:
        return sum(order.is_broken(present | {change.name: change.new}) for order in rules.ORDERS if order.is_binding)

    while waiting:
        waiting.remove(change := min(waiting, key=harm))
        present[change.name] = change.new
        yield change
