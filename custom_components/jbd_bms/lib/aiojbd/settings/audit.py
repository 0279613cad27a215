"""Judging a board's settings by its chemistry, by each other and by its datasheet."""

from collections.abc import Iterator
from typing import Literal

from ..dialects.settings import Snapshot
from ..protocol.profiles import profile_of
from ..protocol.settings import SETTINGS, Values
from ..util.phrases import Phrase, amount, named, reworded, with_full_stop
from . import rules
from .chemistry import CHEMISTRIES, Chemistry, clues
from .finding import Finding
from .inverter_audit import inverter_findings
from .notation import show_range, show_value

_CHIP_STEP = 0.25
"""A chip's nearest step may miss the datasheet's figure by this share."""

_IS = "{setting} is {value}: "
_COLD_CHARGE = Phrase("risk_cold_charge", _IS + "charging {chemistry} below {limit} harms the cells for good.")
_DEEP_DISCHARGE = Phrase("risk_low_voltage", _IS + "{chemistry} cells are rated down to {limit}.")
_FLAT_CURVE = Phrase(
    "risk_flat_curve", _IS + "below {limit} the curve is flat, so balancing there can unbalance the cells."
)
_OVERCHARGE = Phrase("risk_high_voltage", _IS + "{chemistry} cells are rated up to {limit}.")
_HOT_CHARGE = Phrase("risk_hot_charge", _IS + "{chemistry} cells are rated for charging up to {limit}.")
_HOT_DISCHARGE = Phrase("risk_hot_discharge", _IS + "cells are rated for discharging up to {limit} at most.")
_OUT_OF_RANGE = Phrase("risk_out_of_range", _IS + "{cells} {chemistry} cells call for {low} to {high}.")
_OVER_RATING = Phrase("risk_over_rating", _IS + "the board is rated for {rating}.")
_NOT_AS_DATASHEET = Phrase("risk_datasheet", _IS + "the datasheet has {usual}.")
_NO_BALANCER = Phrase(
    "risk_no_balancer", _IS + "the cells will drift apart.", "The balancer is off, so the cells will drift apart."
)
_NO_PROBES = Phrase(
    "risk_no_probes",
    _IS + "no temperature limit can act.",
    "The board is set to use no temperature probe, so no temperature limit can act.",
)
_COLD_BY_DEFAULT = Phrase(
    "risk_cold_by_default",
    "{setting} cannot be read, and is {value} by default: charging lithium cells below {limit} harms them for good.",
)
_OTHER_CHEMISTRY = Phrase(
    "other_chemistry",
    "The board's model and limits point to {seeming}, not to {chemistry}. "
    "Limits for the wrong chemistry can ruin the cells or start a fire.",
)
_SEVERAL_CHEMISTRIES = Phrase(
    "several_chemistries",
    "The model and the voltage limits point to {english}.",
    "The model and the voltage limits point to different chemistries: {chemistries}.",
)
_NEVER_FULL = Phrase("never_full", "{setting} ends the charge before {cells} cells reach {full}.")
_OTHER_CELL_COUNT = Phrase("other_cell_count", "{setting} is {value}, but the board reports {cells} cells.")


def audit(board: Snapshot, *, chemistry: str | None = None, rating: int | None = None) -> list[Finding]:
    found = [chemistry] if chemistry else clues(board.model, board.values)
    rating = rules.known_rating(board.model, rating)
    findings = [*_equipment_risks(board, rating), *_contradictions(board, found), *inverter_findings(board)]
    findings += _datasheet_notes(board, rating)
    findings += filter(None, [chemistry_mismatch(board, chemistry)])
    if not found:
        return [*findings, Finding("note", None, "The chemistry is unknown, so it was not judged. Give --chemistry.")]
    return [*_chemistry_risks(board, CHEMISTRIES[found[0]]), *findings]


def chemistry_mismatch(board: Snapshot, chemistry: str | None) -> Finding | None:
    """Where nothing on the board bears out the chemistry that was given."""
    found = clues(board.model, board.values)
    if not (chemistry and found) or chemistry in found:
        return None
    labels = [CHEMISTRIES[name].label for name in found]
    seeming = reworded(" or ".join(labels), *labels, separator=" / ")
    message = _OTHER_CHEMISTRY(seeming=seeming, chemistry=CHEMISTRIES[chemistry].label)
    return Finding("contradiction", "cell_overvoltage", message)


def _finding(kind: Literal["risk", "note"], board: Snapshot, name: str, phrase: Phrase, **values: object) -> Finding:
    return Finding(kind, name, phrase(setting=named(name), value=show_value(name, board.values[name]), **values))


def safe_values(board: Snapshot) -> Values:
    """For each risk that the setting alone decides, the nearest value that is none."""
    found = clues(board.model, board.values)
    beyond = _beyond_rating(board, CHEMISTRIES[found[0]]) if found else {}
    safe = {name: limit for name, (limit, _) in beyond.items()}
    return safe if board.values.get("balancer", True) else safe | {"balancer": True}


def _beyond_rating(board: Snapshot, cells: Chemistry) -> dict[str, tuple[float, Phrase]]:
    (empty, full), (cold, hot) = cells.rated_voltages, cells.rated_charge_temperatures
    floors = {
        "charge_undertemperature": (cold, _COLD_CHARGE),
        "cell_undervoltage": (empty, _DEEP_DISCHARGE),
        "balance_start_voltage": (cells.steep_above, _FLAT_CURVE),
    }
    ceilings = {
        "cell_overvoltage": (full, _OVERCHARGE),
        "charge_overtemperature": (hot, _HOT_CHARGE),
        "discharge_overtemperature": (65, _HOT_DISCHARGE),
    }
    too_low = {name: row for name, row in floors.items() if board.values.get(name, row[0]) < row[0]}
    return too_low | {name: row for name, row in ceilings.items() if board.values.get(name, row[0]) > row[0]}


def _chemistry_risks(board: Snapshot, cells: Chemistry) -> Iterator[Finding]:
    beyond = _beyond_rating(board, cells)
    for name, value in board.values.items():
        unit = SETTINGS[name].unit
        safe = rules.safe_range(name, cells, board.cells) if unit in ("V", "°C") else None
        if name in beyond:
            limit, phrase = beyond[name]
            shown = amount(limit, unit, ".2f" if unit == "V" else "g")
            yield _finding("risk", board, name, phrase, chemistry=cells.label, limit=shown)
        elif safe and not safe[0] <= value <= safe[1]:
            limits = show_range(safe, unit)
            yield _finding("risk", board, name, _OUT_OF_RANGE, cells=board.cells, chemistry=cells.label, **limits)


def _equipment_risks(board: Snapshot, rating: int | None) -> Iterator[Finding]:
    for name in ("charge_overcurrent", "discharge_overcurrent"):
        if rating and board.values.get(name, 0) > rules.highest_overcurrent(rating):
            yield _finding("risk", board, name, _OVER_RATING, rating=amount(rating, "A"))
    for name, phrase in (("balancer", _NO_BALANCER), ("probe_count", _NO_PROBES)):
        if not board.values.get(name, True):
            yield _finding("risk", board, name, phrase)


def _contradictions(board: Snapshot, chemistries: list[str]) -> Iterator[Finding]:
    values = board.values
    if len(chemistries) > 1:
        labels = [CHEMISTRIES[name].label for name in chemistries]
        message = _SEVERAL_CHEMISTRIES(english=" and to ".join(labels), chemistries=", ".join(labels))
        yield Finding("contradiction", "cell_overvoltage", message)
    for order in rules.ORDERS:
        if order.is_broken(values):
            yield Finding("contradiction", order.lower, with_full_stop(order.explain(values)))
    if values.get("pack_overvoltage", 1000) < round(board.cells * values.get("full_cell_voltage", 0), 2):
        message = _NEVER_FULL(setting=named("pack_overvoltage"), cells=board.cells, full=named("full_cell_voltage"))
        yield Finding("contradiction", "pack_overvoltage", message)
    if values.get("cell_count", board.cells) != board.cells:
        message = _OTHER_CELL_COUNT(setting=named("cell_count"), value=f"{values['cell_count']:g}", cells=board.cells)
        yield Finding("contradiction", "cell_count", message)


def _datasheet_notes(board: Snapshot, rating: int | None) -> Iterator[Finding]:
    if (profile := profile_of(board.model)) is None:
        yield Finding("note", None, f"No datasheet is known for {board.model or 'a board without a model'}.")
        return
    defaults = profile.default_settings(rating)
    for name, value in board.values.items():
        if defaults.get(name, value) != value:
            yield _finding("note", board, name, _NOT_AS_DATASHEET, usual=show_value(name, defaults[name]))
    if currents := profile.ratings.get(rating or 0):
        for name, usual in zip(("discharge_overcurrent_2", "short_circuit"), currents[1:], strict=True):
            if abs((ratio := board.values.get(name, usual) / usual) - 1) > _CHIP_STEP:
                yield _finding(
                    "risk" if ratio > 1 else "note", board, name, _NOT_AS_DATASHEET, usual=amount(usual, "A")
                )
    if unread := defaults.keys() - board.values.keys() - {name for name in defaults if not SETTINGS[name].is_writable}:
        message = f"{len(unread)} of the datasheet's settings cannot be read on this board, so they were not judged."
        if (cold := defaults[name := "charge_undertemperature"]) < 0 and name in unread:
            risk = _COLD_BY_DEFAULT(setting=named(name), value=amount(cold, "°C"), limit=amount(0, "°C"))
            yield Finding("risk", name, risk)
        yield Finding("note", None, message)
