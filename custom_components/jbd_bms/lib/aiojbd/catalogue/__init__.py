"""The one list of entities behind every front."""

from collections.abc import Iterator
from typing import NamedTuple

from ..protocol import flags, inverter, up_blocks
from ..state import State
from . import rows
from .controls import CONTROLS
from .entity import Entity
from .rows import DEFAULT_DEADBANDS, named, numbered

__all__ = ["DEFAULT_DEADBANDS", "Entity", "Features", "entities_for", "every_entity"]


class Features(NamedTuple):
    """What decides on entities besides the state."""

    protections: tuple[str, ...] = ()
    alarms: tuple[str, ...] = ()
    controls: tuple[str, ...] = ()


def entities_for(state: State, features: Features) -> list[Entity]:
    return [entity for entity in _candidates(state, features) if entity.field in state]


def every_entity() -> list[Entity]:
    """Whatever any device can have, with one cell and one probe for all."""
    broadcasts = inverter.PYLON_BITS, inverter.VICTRON_BITS
    protections = flags.PLAIN_PROTECTIONS, flags.ADDRESSED_PROTECTIONS, up_blocks.PROTECTIONS, *broadcasts
    alarms = flags.PLAIN_ALARMS, flags.ADDRESSED_ALARMS, up_blocks.ALARMS, *broadcasts
    names = [tuple(dict.fromkeys(name for word in words for name in word.names)) for words in (protections, alarms)]
    state = {"cell_voltages": (0,), "temperatures": (0,), "trip_counts": flags.TRIP_COUNTERS}
    return list(_candidates(state, Features(names[0], names[1], tuple(CONTROLS))))


def _candidates(state: State, features: Features) -> Iterator[Entity]:
    yield from rows.READINGS
    yield from rows.LINK
    yield from (rows.PROTECTION_EVENT, rows.SWITCH_EVENT)
    yield from (CONTROLS[key] for key in features.controls)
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
