"""One simulated MOS, which need not follow its orders at once."""

import math

from .firmware import Firmware


class Mos:
    def __init__(self, name: str, firmware: Firmware) -> None:
        self.is_welded = name in firmware.welded
        self._lag, self._linger = firmware.lag, firmware.linger
        self._pre_discharge = firmware.pre_discharge if name == "discharge" else 0
        self._is_wanted: bool | None = None
        self._was_reversed = False
        self._opens_at = self._closes_at = self._lingers_until = -math.inf

    def passes(self, now: float, *, is_locked: bool, is_blocked: bool) -> bool:
        """Whether current can flow in its own direction. A protection blocks it at once; only a lock lags."""
        is_wanted = not (is_locked or is_blocked)
        if self._is_wanted is not None and is_wanted != self._is_wanted:
            if not is_wanted:
                self._opens_at = now + self._lag if now >= self._closes_at else -math.inf
            else:
                self._closes_at = now + max(self._lag, self._pre_discharge) if now >= self._opens_at else -math.inf
        self._is_wanted = is_wanted
        if is_blocked:
            self._opens_at = -math.inf
        return self.is_welded or (now >= self._closes_at if is_wanted else now < self._opens_at)

    def is_pre_discharging(self, now: float) -> bool:
        return (
            bool(self._is_wanted)
            and not self.is_welded
            and self._closes_at - self._pre_discharge <= now < self._closes_at
        )

    def is_on_for_reverse_current(self, now: float, *, is_reversed: bool) -> bool:
        """An open MOS is switched on while current flows the other way, to spare its body diode."""
        if self._was_reversed and not is_reversed:
            self._lingers_until = now + self._linger
        self._was_reversed = is_reversed
        return is_reversed or now < self._lingers_until
