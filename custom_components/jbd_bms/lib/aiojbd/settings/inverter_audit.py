"""Judging what a rack asks of its inverter by the rack's own trips."""

from collections.abc import Iterator

from ..dialects.settings import Snapshot
from .finding import Finding
from .notation import show_value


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


def _per_cell(board: Snapshot, volts: float) -> str:
    return f"{volts:g} V ({volts / board.cells:.3f} V a cell)"


def _against_trip(board: Snapshot, name: str, request: str, harm: str, cure: str, *, is_equal: bool) -> Finding:
    facts = f"The pack asks its inverter to {request}, and {name} trips at {show_value(name, board.values[name])}"
    if is_equal:  # many packs leave the factory so
        return Finding("note", name, f"{facts}, which leaves no margin. {cure}.")
    return Finding("contradiction", name, f"{facts}: {harm}. {cure}.")


def _charge_voltage(board: Snapshot) -> Iterator[Finding]:
    asked, (trip, name) = board.state.get("charge_voltage_limit", 0), _first_trip(board, "over")
    if 0 < trip <= asked:
        cure = f"Have the inverter charge to less than {trip:g} V"
        if 0 < (full := board.values.get("full_charge_voltage", 0)) < trip:
            cure += f", but to at least the {full:g} V at which the pack counts as full"
        harm = "an inverter that obeys ends every charge in a trip"
        yield _against_trip(board, name, f"charge to {_per_cell(board, asked)}", harm, cure, is_equal=asked == trip)


def _discharge_voltage(board: Snapshot) -> Iterator[Finding]:
    asked, (trip, name) = board.state.get("discharge_voltage_limit", 0), _first_trip(board, "under")
    if 0 < asked <= trip:
        harm, cure = "the pack cuts the power before the inverter stops", f"Have the inverter stop above {trip:g} V"
        yield _against_trip(board, name, f"discharge to {_per_cell(board, asked)}", harm, cure, is_equal=asked == trip)


def _full_charge_voltage(board: Snapshot) -> Iterator[Finding]:
    if (full := board.values.get("full_charge_voltage")) is None:
        yield Finding(
            "note", None, "The pack did not give its balancing and full-charge settings, so they were not judged."
        )
        return
    asked, (trip, name) = board.state.get("charge_voltage_limit", 0), _first_trip(board, "over")
    ends = ((asked, "the pack asks its inverter for only"), (trip, f"{name} ends the charge at"))
    end, cause = min((each for each in ends if each[0]), default=(full, ""))
    if end < full:
        message = (
            f"full_charge_voltage is {show_value('full_charge_voltage', full)}, but {cause} {_per_cell(board, end)}: "
            "the state of charge may never return to 100 %."
        )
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
            harm, cure = "an inverter at full power trips the pack", f"Limit the inverter to less than {trip:g} A"
            yield _against_trip(board, name, f"{way} with up to {asked:g} A", harm, cure, is_equal=asked == trip)
