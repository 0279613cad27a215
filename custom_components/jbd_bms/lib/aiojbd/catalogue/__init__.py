"""The one list of entities behind every front."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ..dialects import DIALECTS
from ..insights.problems import FAULTS, NO_PROBLEM
from ..protocol import flags
from ..state import AnyState
from . import rows
from .acceptance import ACCEPTANCE, has_outliers
from .care import CARE
from .controls import CONTROLS
from .entity import Entity
from .rows import DEFAULT_DEADBANDS, named, numbered

__all__ = ["DEFAULT_DEADBANDS", "Entity", "Features", "entities_for", "every_entity"]


class Features(NamedTuple):
    """What decides on entities besides the state."""

    protections: tuple[str, ...] = ()
    alarms: tuple[str, ...] = ()
    controls: tuple[str, ...] = ()
    care: tuple[str, ...] = ()


def entities_for(state: AnyState, features: Features) -> list[Entity]:
    fields = {*state, *state.get("impossible_values", ())}
    return [entity for entity in _candidates(state, features) if entity.field in fields]


def every_entity(count: int = 1) -> list[Entity]:
    """Whatever any device can have, with that many cells and probes."""
    alarms = dict.fromkeys(name for dialect in DIALECTS.values() for name in dialect.alarms)
    state: AnyState = {
        "cell_voltages": (0,) * count,
        "weak_cells": (1,),
        "temperatures": (0,) * count,
        "trip_counts": dict.fromkeys(flags.TRIP_COUNTERS, 0),
    }
    return list(_candidates(state, Features(_every_protection(), tuple(alarms), tuple(CONTROLS), tuple(CARE))))


def _every_protection() -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for dialect in DIALECTS.values() for name in dialect.protections))


def _candidates(state: AnyState, features: Features) -> Iterator[Entity]:
    yield from rows.READINGS
    yield replace(rows.PROBLEM_REASON, options=(NO_PROBLEM, *_every_protection(), *FAULTS))
    yield from rows.LINK
    yield from (rows.PROTECTION_EVENT, rows.SWITCH_EVENT, rows.COMMAND_EVENT)
    if has_outliers(state):
        yield from ACCEPTANCE.values()
    yield from (CONTROLS[key] for key in features.controls)
    yield from (CARE[key] for key in features.care)
    cells, probes = len(state.get("cell_voltages", ())), len(state.get("temperatures", ()))
    for template, count in (
        (rows.CELL, cells),
        (rows.PROBE, probes),
        (rows.CELL_BALANCING, cells),
        (rows.RESISTANCE, cells),
    ):
        yield from (numbered(template, number) for number in range(1, count + 1))
    yield from (named(rows.PROTECTION, name) for name in features.protections)
    yield from (named(rows.ALARM, name) for name in features.alarms)
    yield from (named(rows.TRIP_COUNT, name) for name in state.get("trip_counts", ()))
