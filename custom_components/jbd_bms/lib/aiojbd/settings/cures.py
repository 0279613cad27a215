"""Finding the nearest change that would be accepted, for one that was refused."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from ..dialects.settings import Snapshot
from ..errors import FrameError, InvalidInputError
from ..protocol.settings import SETTINGS, Values, decode_settings, encode_settings
from ..util.phrases import Phrase, join, named, reworded
from . import rules
from .chemistry import CHEMISTRIES, clues
from .notation import show_value

_GAP_SHARES = (1, 0.2)
"""Of the present distance between a limit and its release."""

_OTHER_CELLS = Phrase(
    "cure_chemistry", "Only if the cells are {chemistry}: use the command line, where you can name the chemistry"
)
_FIRST_SET = Phrase("cure_first_set", "It would work if you first set {setting} to {value}")
_FIRST_SET_SEVERAL = Phrase("cure_first_set_several", "It would work if you first set these, in this order: {changes}")


class Cure(NamedTuple):
    values: Values
    chemistry: str | None
    """Where the change is safe only for other cells than the board seems to be on."""

    @property
    def arguments(self) -> list[str]:
        """For `jbd-bms settings set`."""
        return [f"{name}={_as_typed(name, value)}" for name, value in self.values.items()]

    def offer(self, command: str) -> str:
        if self.chemistry is None:
            return f"This would work: {command}"
        return f"Only if the cells are {CHEMISTRIES[self.chemistry].label}: {command} --chemistry {self.chemistry}"


class RefusedChangeError(InvalidInputError):
    """Its text suits a front that sets one value at a time. The command line words the `cures` itself."""

    def __init__(self, reason: str, wanted: Values, cures: Sequence[Cure]) -> None:
        super().__init__(join([reason, *(_advice(cure, wanted) for cure in cures)]))
        self.reason, self.cures = reason, cures


def _as_typed(name: str, value: float) -> str:
    return show_value(name, value) if SETTINGS[name].bit is not None else f"{value:g}"


def _advice(cure: Cure, wanted: Values) -> str:
    if cure.chemistry:
        command = f"set LINK {' '.join(cure.arguments)}" if len(wanted) == 1 else "restore LINK FILE"
        offer = cure.offer(f"jbd-bms settings {command}")
        return reworded(f"{offer}.", _OTHER_CELLS(chemistry=CHEMISTRIES[cure.chemistry].label))
    first = [(named(name), show_value(name, value)) for name, value in cure.values.items() if name not in wanted][::-1]
    if not first:
        return ""
    english = f"It would work if you first set {', then '.join(map(' to '.join, first))}."
    if len(first) == 1:
        return reworded(english, _FIRST_SET(setting=first[0][0], value=first[0][1]))
    return reworded(english, _FIRST_SET_SEVERAL(changes=join((join(change, " = ") for change in first), "; ")))


def find_cures(
    board: Snapshot, wanted: Values, chemistry: str | None, is_accepted: Callable[[Values, str | None], bool]
) -> list[Cure]:
    def cure_for(other: str | None) -> Cure | None:
        attempts = (_with_partners(board, _storable(board, wanted), share) for share in _GAP_SHARES)
        return next((Cure(values, other) for values in attempts if is_accepted(values, other or chemistry)), None)

    if plain := cure_for(None):
        return [plain]
    return [cure for other in _conceivable_chemistries(board) if other != chemistry and (cure := cure_for(other))]


def _conceivable_chemistries(board: Snapshot) -> Iterator[str]:
    """Higher voltages are offered only on evidence. A slip of the finger must not lead to a fire."""
    found, highest_cell = clues(board.model, board.values), board.state.get("cell_max") or 0
    ceiling = max((CHEMISTRIES[name].overvoltage[1] for name in found), default=0)
    for name, cells in CHEMISTRIES.items():
        is_lower = cells.overvoltage[1] < ceiling and (name != "lto" or highest_cell <= cells.overvoltage[1])
        if name in found or is_lower or ceiling < highest_cell <= cells.overvoltage[1]:
            yield name


def _storable(board: Snapshot, wanted: Values) -> Values:
    with suppress(FrameError, ValueError, OverflowError):
        stored = decode_settings(encode_settings(wanted, board.words))
        return {name: stored[name] for name in wanted}
    return wanted


def _with_partners(board: Snapshot, wanted: Values, gap_share: float) -> Values:
    """Move each release or limit that is in the way along."""
    values, old = dict(wanted), board.values
    while True:
        for order in rules.ORDERS:
            unmoved = {order.lower, order.upper} - values.keys()
            if (
                order.is_binding
                and len(unmoved) == 1
                and unmoved <= board.writable
                and order.is_broken({**old, **values})
            ):
                [name], gap = unmoved, gap_share * abs(old[order.upper] - old[order.lower])
                moved = values[order.upper] - gap if name == order.lower else values[order.lower] + gap
                values[name] = round(moved, SETTINGS[name].decimals)
                break
        else:
            return values
