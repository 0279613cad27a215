"""A pack, or the packs of a bank, as the rules and the advice see them."""

from collections.abc import Mapping, Sequence
from statistics import fmean, median
from typing import Literal, NamedTuple

from ..state import State, capacity_of

Direction = Literal["charge", "discharge"]

_HOTTEST_BELIEVED = 85.0
"""A probe that reads more is more likely shorted than right. It still counts as hot, but never as warm enough."""
_USUAL_CAPACITY = 100.0
_BLOCKING = {
    "charge": ("charge_", "cell_overvoltage", "pack_overvoltage"),
    "discharge": ("discharge_", "cell_undervoltage", "pack_undervoltage", "short_circuit"),
}


class Part(NamedTuple):
    """One pack. Its state is None while it is offline."""

    id: str
    state: State | None
    capacity: float | None = None
    """As last known."""
    chemistry: str | None = None
    """What its model's name suggests."""
    unmet_hold: str | None = None
    """A rule wants it held, and its board cannot do that."""


class Cells(NamedTuple):
    """Volts, of the cells that can be read."""

    lowest: float
    typical: float
    highest: float


class Battery:
    """At least one of its parts is online."""

    def __init__(self, parts: Sequence[Part], soc: float | None, *, is_series: bool = False) -> None:
        self.parts, self.soc, self.is_series = parts, soc, is_series
        self.states = states = [part.state for part in parts if part.state]
        capacities = [capacity_of(state) or _USUAL_CAPACITY for state in states]
        currents = [state.get("current", 0.0) for state in states]
        self.capacity = min(capacities) if is_series else sum(capacities)
        self.current = median(currents) if is_series else sum(currents)
        each = [cells for state in states if (cells := _cells_of(state))]
        self.cells: Cells | None = None
        """None if this reading lacks some."""
        if len(each) == len(states):
            lowest, typical, highest = zip(*each, strict=True)
            self.cells = Cells(min(lowest), median(typical), max(highest))

    @property
    def rate(self) -> float:
        """The current as a share of the capacity."""
        return self.current / self.capacity

    @property
    def is_whole(self) -> bool:
        return len(self.states) == len(self.parts)

    @property
    def voltage(self) -> float | None:
        volts = [voltage for state in self.states if (voltage := state.get("voltage"))]
        if len(volts) < len(self.states):
            return None
        return sum(volts) if self.is_series else fmean(volts)

    @property
    def cell_count(self) -> int | None:
        counts = [count for state in self.states if (count := _count_of(state))]
        if len(counts) < len(self.states):
            return None
        return sum(counts) if self.is_series else min(counts)

    @property
    def has_unreadable_cell(self) -> bool:
        return any(not all(state.get("cell_voltages", ())) for state in self.states)

    @property
    def is_balancing(self) -> bool:
        return any(state.get("balancing_cells") for state in self.states)

    @property
    def probes(self) -> dict[str, float | None]:
        """°C by `pack/number`, or None for a faulty one. A pack with no probe to go by is None under its id."""
        found: dict[str, float | None] = {}
        for part in self.parts:
            own = _probes_of(part.state) if part.state else {}
            found |= {f"{part.id}/{number}": celsius for number, celsius in own.items()} or {part.id: None}
        return found

    def values(self, key: str) -> list[float]:
        states: Sequence[Mapping[str, object]] = self.states
        return [value for state in states if isinstance(value := state.get(key), int | float)]

    def has_tripped(self, kind: Literal["_overvoltage", "_undervoltage"]) -> bool:
        """An open sense wire trips these too, and says nothing of the charge."""
        trusted = (state for state in self.states if not state.get("open_cells"))
        return any(name.endswith(kind) for state in trusted for name in state.get("protections", ()))

    def able_to(self, direction: Direction) -> "Battery | None":
        """The packs that can take current that way."""
        states = [(part, part.state) for part in self.parts if part.state]
        able = [part for part, state in states if not obstacle_to(direction, state)]
        if able:  # a welded MOS takes its share of whatever the others are given
            able += [part for part, state in states if direction in state.get("stuck_mos", ()) and part not in able]
        if len(able) == len(self.parts):
            return self
        return Battery(able, self.soc) if able and not self.is_series else None

    def share_of(self, whole: "Battery") -> float:
        """By capacity. A pack that was never read counts as much as the largest."""
        if self is whole:
            return 1.0
        largest = max(part.capacity or _USUAL_CAPACITY for part in whole.parts if part.capacity or part.state)
        own, of_all = (sum(part.capacity or largest for part in each.parts) for each in (self, whole))
        return own / of_all


def obstacle_to(direction: Direction, state: State) -> str | None:
    """`switched_off`, a rule's hold, or `blocked`. The MOS alone cannot tell, as reverse current closes it."""
    fields: Mapping[str, object] = state
    if fields.get(f"{direction}_enabled") is False:
        return "switched_off"
    if direction == "charge" and (hold := state.get("charge_hold")):
        return hold
    is_open = fields.get(f"{direction}_mos") is False or fields.get(f"{direction}_allowed") is False
    has_tripped = any(name.startswith(_BLOCKING[direction]) for name in state.get("protections", ()))
    return "blocked" if is_open or has_tripped else None


def _cells_of(state: State) -> Cells | None:
    if "cell_min" not in state or "cell_max" not in state:
        return None
    working = sorted(filter(None, state.get("cell_voltages") or (state["cell_min"], state["cell_max"])))
    return Cells(working[0], median(working), working[-1]) if working else None


def _count_of(state: State) -> int | None:
    """Where a board gives only its extreme cells, only if no other count would fit them."""
    if count := state.get("cell_count"):
        return count
    if not ((voltage := state.get("voltage")) and (cells := _cells_of(state))):
        return None
    fitting = [count for count in range(1, 33) if cells.lowest - 0.02 <= voltage / count <= cells.highest + 0.02]
    return fitting[0] if len(fitting) == 1 else None


def _probes_of(state: State) -> dict[int, float | None]:
    faulty = state.get("faulty_probes", ())
    # Some boards give their own extremes, in place of the list or of more probes than it has.
    listed = enumerate(state["temperatures"], 1) if "faulty_probes" in state else [(1, state.get("temperature_min"))]
    probes = {
        number: None if celsius is None or number in faulty or celsius > _HOTTEST_BELIEVED else celsius
        for number, celsius in listed
    }
    return probes if any(celsius is not None for celsius in probes.values()) else {}
