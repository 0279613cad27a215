"""Dead-bands for a front that stores a row for each change. Details that only echo the load wait for the heartbeat."""

from typing import Any

from .deadband import DeadbandFilter

_CELLS = ("cell_voltages", "cell_min_number", "cell_max_number")
_TIMES = ("time_to_full", "time_to_empty")

# In dead-bands.
_CELL_AGAINST_OTHERS, _ALL_CELLS, _CAPACITY_LEAP = 2, 10, 20
_TIME_LEAP = 0.25
"""As a share of the time that is shown."""


class SparingFilter(DeadbandFilter):
    """For a pack. Its lowest and highest cell pass as ever, since automations guard the battery with them."""

    band_of_field = DeadbandFilter.band_of_field | dict.fromkeys(_CELLS, "cells") | dict.fromkeys(_TIMES, "time")

    def _has_moved(self, field: str, value: Any) -> bool:
        old, width = self._shown[field], self._widths.get(field, 0.0)
        if field == "cell_voltages" and width:
            return _have_cells_moved(value, old, width)
        if value is None or old is None:
            return super()._has_moved(field, value)
        if field in _TIMES and self._widths["remaining_capacity"]:
            return bool(abs(value - old) >= _TIME_LEAP * old)
        if field == "remaining_capacity" and width:
            return bool(abs(value - old) >= _CAPACITY_LEAP * width or not value)
        return super()._has_moved(field, value)


def _have_cells_moved(cells: tuple[float | None, ...], old: tuple[float | None, ...], width: float) -> bool:
    if [volts is None for volts in cells] != [volts is None for volts in old]:
        return True
    moves = sorted(
        now - before for now, before in zip(cells, old, strict=True) if now is not None and before is not None
    )
    common = moves[len(moves) // 2]
    return (
        abs(common) >= _ALL_CELLS * width or max(moves[-1] - common, common - moves[0]) >= _CELL_AGAINST_OTHERS * width
    )
