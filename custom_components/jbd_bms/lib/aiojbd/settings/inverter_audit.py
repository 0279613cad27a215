"""Judging what a rack asks of its inverter by the rack's own trips."""

from collections.abc import Iterator

from ..dialects.settings import Snapshot
from ..util.phrases import Phrase, amount, named, reworded
from .finding import Finding
from .notation import show_value

_ASKS, _TRIPS = "The pack asks its inverter to ", ", and {setting} trips at {value}"
_ASKS_TO_CHARGE = Phrase("inverter_charge_voltage", _ASKS + "charge to {volts} ({per_cell} a cell)" + _TRIPS)
_ASKS_TO_DISCHARGE = Phrase("inverter_discharge_voltage", _ASKS + "discharge to {volts} ({per_cell} a cell)" + _TRIPS)
_ASKS_FOR_CURRENT = {
    way: Phrase(f"inverter_{way}_current", _ASKS + way + " with up to {amps}" + _TRIPS)
    for way in ("charge", "discharge")
}
_ENDS_IN_A_TRIP = Phrase("inverter_ends_in_trip", "an inverter that obeys ends every charge in a trip")
_CUTS_THE_POWER = Phrase("inverter_loses_power", "the pack cuts the power before the inverter stops")
_TRIPS_THE_PACK = Phrase("inverter_trips_pack", "an inverter at full power trips the pack")
_CHARGE_LESS = Phrase("inverter_charge_less", "Have the inverter charge to less than {trip}")
_CHARGE_BETWEEN = Phrase(
    "inverter_charge_between",
    "Have the inverter charge to less than {trip}, but to at least the {full} at which the pack counts as full",
)
_STOP_EARLIER = Phrase("inverter_stop_earlier", "Have the inverter stop above {trip}")
_DRAW_LESS = Phrase("inverter_less_current", "Limit the inverter to less than {trip}")
_NEVER_FULL = " {volts} ({per_cell} a cell): the state of charge may never return to 100 %."
_ASKS_TOO_LITTLE = Phrase(
    "inverter_never_full", "{setting} is {value}, but the pack asks its inverter for only" + _NEVER_FULL
)
_TRIPS_BEFORE_FULL = Phrase("trips_before_full", "{setting} is {value}, but {limit} ends the charge at" + _NEVER_FULL)


def inverter_findings(board: Snapshot) -> Iterator[Finding]:
    if not any(key.endswith("_limit") for key in board.state):
        return
    yield from _charge_voltage(board)
    yield from _discharge_voltage(board)
    yield from _full_charge_voltage(board)
    yield from _currents(board)


def _first_trip(board: Snapshot, side: str) -> tuple[float, str]:
    """The pack voltage at which equal cells trip, and by which setting. The voltage is 0 if there is no such trip."""
    counts = {f"cell_{side}voltage": board.cells, f"pack_{side}voltage": 1}
    trips = [(round(board.values[name] * count, 3), name) for name, count in counts.items() if board.values.get(name)]
    return (min if side == "over" else max)(trips, default=(0, ""))


def _per_cell(board: Snapshot, volts: float) -> dict[str, str]:
    return {"volts": amount(volts, "V"), "per_cell": amount(volts / board.cells, "V", ".3f")}


def _setting(board: Snapshot, name: str) -> dict[str, str]:
    return {"setting": named(name), "value": show_value(name, board.values[name])}


def _against_trip(name: str, facts: str, harm: str, cure: str, *, is_equal: bool) -> Finding:
    if is_equal:  # many packs leave the factory so
        return Finding("note", name, f"{facts}, which leaves no margin. {cure}.")
    return Finding("contradiction", name, reworded(f"{facts}: {harm}. {cure}.", facts, harm, cure))


def _charge_voltage(board: Snapshot) -> Iterator[Finding]:
    asked, (trip, name) = board.state.get("charge_voltage_limit", 0), _first_trip(board, "over")
    if 0 < trip <= asked:
        full = board.values.get("full_charge_voltage", 0)
        cure = (_CHARGE_BETWEEN if 0 < full < trip else _CHARGE_LESS)(trip=amount(trip, "V"), full=amount(full, "V"))
        facts = _ASKS_TO_CHARGE(**_per_cell(board, asked), **_setting(board, name))
        yield _against_trip(name, facts, _ENDS_IN_A_TRIP(), cure, is_equal=asked == trip)


def _discharge_voltage(board: Snapshot) -> Iterator[Finding]:
    asked, (trip, name) = board.state.get("discharge_voltage_limit", 0), _first_trip(board, "under")
    if 0 < asked <= trip:
        facts = _ASKS_TO_DISCHARGE(**_per_cell(board, asked), **_setting(board, name))
        cure = _STOP_EARLIER(trip=amount(trip, "V"))
        yield _against_trip(name, facts, _CUTS_THE_POWER(), cure, is_equal=asked == trip)


def _full_charge_voltage(board: Snapshot) -> Iterator[Finding]:
    if (full := board.values.get("full_charge_voltage")) is None:
        yield Finding(
            "note", None, "The pack did not give its balancing and full-charge settings, so they were not judged."
        )
        return
    asked, (trip, name) = board.state.get("charge_voltage_limit", 0), _first_trip(board, "over")
    end = min(filter(None, (asked, trip)), default=full)
    if end < full:
        phrase = _TRIPS_BEFORE_FULL if end == trip else _ASKS_TOO_LITTLE
        message = phrase(limit=named(name), **_setting(board, "full_charge_voltage"), **_per_cell(board, end))
        yield Finding("contradiction", "full_charge_voltage", message)


def _currents(board: Snapshot) -> Iterator[Finding]:
    if (packs := board.state.get("packs_online")) != 1:  # packs may differ, so an equal share would prove nothing
        whose = "a master asks for are its whole bank's" if packs else "the pack asks for may be a whole bank's"
        yield Finding("note", None, f"The currents that {whose}, so they were not judged.")
        return
    requests = {
        "charge": board.state.get("charge_current_limit", 0),
        "discharge": board.state.get("discharge_current_limit", 0),
    }
    for way, asked in requests.items():
        stages = (f"{way}_overcurrent", f"{way}_overcurrent_2")
        trip, name = min(((board.values[name], name) for name in stages if board.values.get(name)), default=(0, ""))
        if 0 < trip <= asked:
            facts = _ASKS_FOR_CURRENT[way](amps=amount(asked, "A"), **_setting(board, name))
            cure = _DRAW_LESS(trip=amount(trip, "A"))
            yield _against_trip(name, facts, _TRIPS_THE_PACK(), cure, is_equal=asked == trip)
