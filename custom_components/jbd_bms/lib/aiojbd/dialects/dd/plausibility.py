"""Telling when a DD reading deserves a second look.

The checksum is a plain sum, so two errors can cancel. Nothing is ever rejected for its values: a surprise
is read again, and what the board repeats is believed.
"""

from collections.abc import Awaitable, Callable
from operator import sub

from ...bus.exchange import T
from ...protocol.flags import SOFTWARE_LOCK
from ...protocol.readings import CHARGE_MOS, DISCHARGE_MOS, BasicInfo

_CELL_JUMP = 0.015
"""Volts by which one cell may move against the others."""
_PROBE_JUMP, _CURRENT_JUMP = 1.5, 0.5
_CAPACITY_JUMP = 0.005


async def second_look(read: Callable[[], Awaitable[T]], last: T | None, differ: Callable[[T, T], bool]) -> T:
    first = await read()
    if last is None or not differ(last, first):
        return first
    second = await read()
    return await read() if differ(first, second) and differ(last, second) else second


def _standing(info: BasicInfo, *, is_switching: bool) -> tuple[object, ...]:
    """What seldom changes."""
    fets, protections = info.fet_bits, info.protection_bits
    if is_switching:
        fets, protections = fets & ~(CHARGE_MOS | DISCHARGE_MOS), protections & ~SOFTWARE_LOCK
    return (
        *(fets, protections, info.alarm_bits, info.cycles, info.nominal_capacity, info.full_capacity),
        *(info.date_word, info.version_byte, info.cell_count, len(info.temperatures)),
    )


def basic_infos_differ(old: BasicInfo, new: BasicInfo, *, is_noisy: bool, is_switching: bool) -> bool:
    """Current and balancing change all the time, so they count only on a line that has damaged frames."""
    if _standing(old, is_switching=is_switching) != _standing(new, is_switching=is_switching):
        return True
    if (
        is_noisy
        and not is_switching
        and (abs(new.current - old.current) > _CURRENT_JUMP or _extras(old) != _extras(new))
    ):
        return True
    moves = map(sub, _temperatures(new), _temperatures(old))
    return (
        abs(new.soc - old.soc) > 1
        or abs(new.remaining_capacity - old.remaining_capacity) > _CAPACITY_JUMP * new.nominal_capacity
        or max(map(abs, moves)) > _PROBE_JUMP
    )


def _extras(info: BasicInfo) -> tuple[object, ...]:
    return info.balancing_bits, info.humidity, info.balance_current


def _temperatures(info: BasicInfo) -> tuple[float, ...]:
    return (*info.temperatures, info.mos_temperature or 0, info.ambient_temperature or 0)


def cells_differ(old: tuple[float, ...], new: tuple[float, ...]) -> bool:
    """A load moves all cells together."""
    moves = list(map(sub, new, old))
    return len(old) != len(new) or max(moves) - min(moves) > _CELL_JUMP


class CellSum:
    """On real boards the cells add up to the pack voltage within 10 mV, unless a wire is open."""

    def __init__(self) -> None:
        self._offset = 0.0

    def is_as_before(self, voltage: float, cells: tuple[float, ...]) -> bool:
        before, self._offset = self._offset, sum(cells) - voltage
        return abs(self._offset - before) <= 0.03 + 0.002 * len(cells)
