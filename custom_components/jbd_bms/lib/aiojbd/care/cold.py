"""Whether a battery is too cold, where probes fail and packs fall silent."""

from collections.abc import Mapping


class ColdWatch:
    """Once it is cold, only readings end that: each probe that worked then has to show that it is warm."""

    def __init__(self, limit: float, margin: float) -> None:
        self.is_cold = False
        self.excused: frozenset[str] = frozenset()
        """The probes and packs that were unreadable before the cold came. Many a board has a socket with no probe."""
        self.awaited: frozenset[str] = frozenset()
        """Those that alone keep it from counting as warm."""
        self._limit, self._warm = limit, limit + margin

    def observe(self, probes: Mapping[str, float | None]) -> bool:
        """Sets `is_cold`, and returns whether that may end. Ending it is up to the caller."""
        readings = {key: celsius for key, celsius in probes.items() if celsius is not None}
        unreadable = frozenset(probes.keys() - readings.keys())
        if not self.is_cold and readings and min(readings.values()) < self._limit:
            self.is_cold, self.excused = True, unreadable
        if not self.is_cold:
            return False
        if self.excused:
            of_absent_packs = {key for key in unreadable if _pack_of(key) in self.excused}
            self.excused = (self.excused | of_absent_packs) - {*readings, *map(_pack_of, readings)}
        is_rest_warm = all(celsius >= self._warm for celsius in readings.values())
        self.awaited = (unreadable - self.excused if readings else unreadable) if is_rest_warm else frozenset()
        return is_rest_warm and bool(readings) and not self.awaited

    def end(self) -> None:
        self.is_cold, self.excused, self.awaited = False, frozenset(), frozenset()


def _pack_of(key: str) -> str:
    return key.rpartition("/")[0] if "/" in key else key
