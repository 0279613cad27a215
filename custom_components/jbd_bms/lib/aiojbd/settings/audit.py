"""Judging a board's settings by its chemistry, by each other and by its datasheet."""

from collections.abc import Iterator
from typing import Literal

from ..dialects.settings import Snapshot
from ..protocol.profiles import profile_of
from ..protocol.settings import SETTINGS
from . import rules
from .chemistry import CHEMISTRIES, Chemistry, clues
from .finding import Finding
from .inverter_audit import inverter_findings
from .notation import show_value

_CHIP_STEP = 0.25
"""A chip's nearest step may miss the datasheet's figure by this share."""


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
    seeming = " or ".join(CHEMISTRIES[name].label for name in found)
    message = (
        f"The board's model and limits point to {seeming}, not to {CHEMISTRIES[chemistry].label}. "
        "Limits for the wrong chemistry can ruin the cells or start a fire."
    )
    return Finding("contradiction", "cell_overvoltage", message)


def _finding(kind: Literal["risk", "note"], board: Snapshot, name: str, text: str) -> Finding:
    return Finding(kind, name, f"{name} is {show_value(name, board.values[name])}: {text}.")


def _chemistry_risks(board: Snapshot, cells: Chemistry) -> Iterator[Finding]:
    (empty, full), (cold, hot) = cells.rated_voltages, cells.rated_charge_temperatures
    floors = {
        "charge_undertemperature": (cold, f"charging {cells.label} below {cold:g} °C harms the cells for good"),
        "cell_undervoltage": (empty, f"{cells.label} cells are rated down to {empty:.2f} V"),
        "balance_start_voltage": (
            cells.steep_above,
            f"below {cells.steep_above:.2f} V the curve is flat, so balancing there can unbalance the cells",
        ),
    }
    ceilings = {
        "cell_overvoltage": (full, f"{cells.label} cells are rated up to {full:.2f} V"),
        "charge_overtemperature": (hot, f"{cells.label} cells are rated for charging up to {hot:g} °C"),
        "discharge_overtemperature": (65, "cells are rated for discharging up to 65 °C at most"),
    }
    for name, value in board.values.items():
        safe = rules.safe_range(name, cells, board.cells) if SETTINGS[name].unit in ("V", "°C") else None
        if name in floors and value < floors[name][0]:
            yield _finding("risk", board, name, floors[name][1])
        elif name in ceilings and value > ceilings[name][0]:
            yield _finding("risk", board, name, ceilings[name][1])
        elif safe and not safe[0] <= value <= safe[1]:
            text = f"{board.cells} {cells.label} cells call for {safe[0]:g} to {safe[1]:g} {SETTINGS[name].unit}"
            yield _finding("risk", board, name, text)


def _equipment_risks(board: Snapshot, rating: int | None) -> Iterator[Finding]:
    for name in ("charge_overcurrent", "discharge_overcurrent"):
        if rating and board.values.get(name, 0) > rules.highest_overcurrent(rating):
            yield _finding("risk", board, name, f"the board is rated for {rating} A")
    for name, text in (("balancer", "the cells will drift apart"), ("probe_count", "no temperature limit can act")):
        if not board.values.get(name, True):
            yield _finding("risk", board, name, text)


def _contradictions(board: Snapshot, chemistries: list[str]) -> Iterator[Finding]:
    values = board.values
    if len(chemistries) > 1:
        kinds = " and to ".join(CHEMISTRIES[name].label for name in chemistries)
        yield Finding("contradiction", "cell_overvoltage", f"The model and the voltage limits point to {kinds}.")
    for order in rules.ORDERS:
        if order.is_broken(values):
            yield Finding("contradiction", order.lower, f"{order.explain(values)}.")
    if values.get("pack_overvoltage", 1000) < round(board.cells * values.get("full_cell_voltage", 0), 2):
        message = f"pack_overvoltage ends the charge before {board.cells} cells reach full_cell_voltage."
        yield Finding("contradiction", "pack_overvoltage", message)
    if values.get("cell_count", board.cells) != board.cells:
        message = f"cell_count is {values['cell_count']:g}, but the board reports {board.cells} cells."
        yield Finding("contradiction", "cell_count", message)


def _datasheet_notes(board: Snapshot, rating: int | None) -> Iterator[Finding]:
    if (profile := profile_of(board.model)) is None:
        yield Finding("note", None, f"No datasheet is known for {board.model or 'a board without a model'}.")
        return
    defaults = profile.default_settings(rating)
    for name, value in board.values.items():
        if defaults.get(name, value) != value:
            yield _finding("note", board, name, f"the datasheet has {show_value(name, defaults[name])}")
    if currents := profile.ratings.get(rating or 0):
        for name, usual in zip(("discharge_overcurrent_2", "short_circuit"), currents[1:], strict=True):
            if abs((ratio := board.values.get(name, usual) / usual) - 1) > _CHIP_STEP:
                yield _finding("risk" if ratio > 1 else "note", board, name, f"the datasheet has {usual:g} A")
    if unread := defaults.keys() - board.values.keys() - {name for name in defaults if not SETTINGS[name].is_writable}:
        message = f"{len(unread)} of the datasheet's settings cannot be read on this board, so they were not judged."
        if (cold := defaults["charge_undertemperature"]) < 0 and "charge_undertemperature" in unread:
            yield Finding(
                "risk",
                "charge_undertemperature",
                f"charge_undertemperature cannot be read, and is {cold:g} °C by default: "
                "charging lithium cells below 0 °C harms them for good.",
            )
        yield Finding("note", None, message)
