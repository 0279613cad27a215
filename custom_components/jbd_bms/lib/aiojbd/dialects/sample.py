"""One reading of a pack, whatever its dialect, and the state that every front shows of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, cast

from ..protocol.impossible import find_impossible
from ..state import State
from ..util.text import plain_words

# An open or shorted probe reads the very end of the board's range.
_PROBE_RANGE_ENDS = (-30.0, 150.0)
_PROBE_AGREEMENT = 10.0


@dataclass(frozen=True, kw_only=True)
class Identity:
    """What a board says of itself. Many boards share all of it, so it cannot tell packs apart."""

    protocol: str
    model: str | None = None
    firmware: str | None = None
    manufacture_date: date | None = None


class Sample(NamedTuple):
    """A field's name is its state key. None means that the board did not say."""

    voltage: float | None = None
    current: float | None = None
    soc: float | None = None
    soh: int | None = None
    cycles: int | None = None
    remaining_capacity: float | None = None
    nominal_capacity: float | None = None
    full_capacity: float | None = None
    cell_voltages: tuple[float | None, ...] | None = None
    temperatures: tuple[float | None, ...] | None = None
    mos_temperature: float | None = None
    ambient_temperature: float | None = None
    humidity: int | None = None
    balancing_cells: tuple[int, ...] | None = None
    balance_current: float | None = None
    protections: tuple[str, ...] | None = None
    alarms: tuple[str, ...] | None = None
    charge_mos: bool | None = None
    discharge_mos: bool | None = None
    heating: bool | None = None
    limiter: bool | None = None
    trip_counts: Mapping[str, int] | None = None
    fully_charged: bool | None = None
    charge_voltage_limit: float | None = None
    charge_current_limit: float | None = None
    discharge_voltage_limit: float | None = None
    discharge_current_limit: float | None = None
    charge_allowed: bool | None = None
    discharge_allowed: bool | None = None
    packs_online: int | None = None
    # Only where a board gives the extremes instead of the lists.
    cell_min: float | None = None
    cell_max: float | None = None
    temperature_min: float | None = None
    temperature_max: float | None = None


def state_of(sample: Sample) -> State:
    """The sample's values, and those that follow from them. What cannot be is left out, or None in a list."""
    state, cells, probes = _known_values(sample), sample.cell_voltages, sample.temperatures
    if unknown := find_impossible(state):
        sample = sample._replace(**unknown)
        state = _known_values(sample) | {"impossible_values": tuple(sorted(unknown))}
    if sample.voltage is not None and sample.current is not None:
        state["power"] = round(sample.voltage * sample.current, 1) + 0.0  # never -0.0
    if cells:
        state["cell_count"] = len(cells)
        state.update(_cell_summary(cells, sample.cell_voltages or ()))
    elif sample.cell_min is not None and sample.cell_max is not None:
        state["cell_delta"] = round(sample.cell_max - sample.cell_min, 3)
    if probes and sample.temperature_min is None:
        state.update(_probe_summary(probes, sample.temperatures or ()))
    if sample.protections is not None:
        is_blind = state.get("open_cells") or state.get("faulty_probes") or "cell_voltages" in unknown
        state["problem"] = bool(sample.protections or is_blind)
    return state


def _known_values(sample: Sample) -> State:
    return cast("State", {key: value for key, value in zip(sample._fields, sample, strict=True) if value is not None})


def explain_impossible(keys: Sequence[str]) -> str:
    return (
        f"The board sends values that cannot be, and they are shown as unknown: {', '.join(map(plain_words, keys))}. "
        "Please send a capture with a bug report: the file from 'jbd-bms doctor LINK --report FILE', "
        "or Home Assistant's diagnostics download."
    )


def _cell_summary(reported: Sequence[float | None], cells: Sequence[float | None]) -> State:
    """In `cells` an impossible one is None. It may stay so for ever, and must not hide another that is low."""
    open_cells = tuple(n for n, volts in enumerate(cells, 1) if volts == 0) if 0 in cells else ()
    known = [volts for volts in cells if volts is not None]
    if None in reported or not known:  # a cell in a lost frame may be the extreme one
        return {"open_cells": open_cells}
    lowest, highest = min(known), max(known)
    return {
        "cell_min": lowest,
        "cell_max": highest,
        "cell_delta": round(highest - lowest, 3),
        "cell_min_number": cells.index(lowest) + 1,
        "cell_max_number": cells.index(highest) + 1,
        "open_cells": open_cells,
    }


def _probe_summary(reported: Sequence[float | None], probes: Sequence[float | None]) -> State:
    """In `probes` an impossible one is None. It counts as faulty, which one in a lost frame does not."""
    trusted = [celsius for celsius in probes if celsius is not None and celsius not in _PROBE_RANGE_ENDS]
    faulty = []
    if len(trusted) < len(probes):
        for number, celsius in enumerate(reported, 1):
            if celsius is None or celsius in trusted:
                continue
            if celsius in probes and any(abs(celsius - other) <= _PROBE_AGREEMENT for other in trusted):
                trusted.append(celsius)
            else:
                faulty.append(number)
    complete = trusted and None not in reported
    return {
        "temperature_min": min(trusted) if complete else None,
        "temperature_max": max(trusted) if complete else None,
        "faulty_probes": tuple(faulty),
    }
