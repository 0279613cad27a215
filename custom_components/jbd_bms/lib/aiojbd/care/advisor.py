"""The three advised limits, and their reason in words."""

import math

from ..state import State, resting_current
from ..util.phrases import join
from . import wording
from .battery import Battery, Direction
from .chemistry import LTO, Chemistry
from .currents import Allowance, Currents
from .options import Advice
from .ramp import Ramp
from .stages import BULK, FLOAT
from .voltage import ChargeVoltage, Measured

_BRIDGED_FOR = 10.0
"""Seconds for which the last advice stands in for a reading that lacks something, as after one lost frame."""
_BOARD_STARTS_WITHIN = 15.0
_AT_THE_LIMIT, _UNUSED_BELOW = 0.9, 0.5
_ALWAYS_OFFERED = 0.25
"""Of what is allowed, since a charger may not start on very little."""


class Advisor:
    def __init__(self, advice: Advice) -> None:
        self.is_throttling = False
        """The advised current, and not a full cell, is what keeps the current low."""
        self._charge = Currents("charge", advice.max_charge_current)
        self._discharge = Currents("discharge", advice.max_discharge_current)
        self._charge_ramp, self._discharge_ramp, self._voltage = Ramp(), Ramp(), ChargeVoltage()
        self._cell_count: int | None = None
        self._last: State = {}
        self._last_hold: str | None = None
        self._advised_at = -math.inf
        self._dark_since: float | None = None

    def interrupt(self) -> None:
        self._advised_at, self._dark_since = -math.inf, None
        for part in (self._charge_ramp, self._discharge_ramp, self._voltage):
            part.interrupt()

    def advise(
        self, battery: Battery, chemistry: Chemistry | None, stage: str, hold: str | None, now: float, seconds: float
    ) -> State:
        """`hold` is that of the battery's own rules, which counts even where nothing can be switched."""
        if battery.is_series and not battery.is_whole:
            return self._unknown(wording.INCOMPLETE())
        if self._may_be_starting(battery, now):
            return self._unknown(wording.STARTING())
        if not (measured := self._measure(battery)):
            still_holds = now - self._advised_at <= _BRIDGED_FOR and hold == self._last_hold
            return self._last if still_holds else self._unknown(wording.INCOMPLETE())
        if chemistry is None or chemistry is LTO:
            return self._unknown(wording.NO_CHEMISTRY())
        allowed = self._charge.allowed(battery, chemistry)
        allowed = Allowance(0.0, hold) if hold else allowed
        charge = self._charge_ramp.follow(self._unless_unused(allowed, battery.current), seconds)
        discharge = self._discharge_ramp.follow(self._discharge.allowed(battery, chemistry), seconds)
        is_at_limit = battery.current >= _AT_THE_LIMIT * charge.amperes - resting_current(battery.capacity)
        self.is_throttling = allowed.cause != "high_cell" and (is_at_limit or not charge.amperes)
        is_stopped = not allowed.amperes and allowed.cause != "high_cell"
        # The cells of a pack that is offline may be fuller than those that are seen.
        ceiling = chemistry.bulk if battery.is_whole else chemistry.floating
        if not battery.is_series:
            ceiling = min(
                [ceiling, *(volts / measured.cells for volts in battery.values("charge_voltage_limit") if volts)]
            )
        volts = self._voltage.follow(
            measured, chemistry, ceiling, seconds, floats=stage == FLOAT, is_stopped=is_stopped
        )
        self._advised_at, self._last_hold = now, hold
        self._last = {
            "advised_charge_voltage": round(volts * measured.cells, 2),
            "advised_charge_current": _rounded_down(charge.amperes),
            "advised_discharge_current": _rounded_down(discharge.amperes),
            "charge_stage": stage,
            "advice_reason": _reason(stage, charge, discharge),
        }
        return self._last

    def _unless_unused(self, allowed: Allowance, current: float) -> Allowance:
        """A nearly full cell sinks when the current does, as under a cloud. That is no reason to allow it more."""
        limit = self._charge_ramp.limit
        if not limit or allowed.cause != "high_cell" or current >= _UNUSED_BELOW * limit.amperes:
            return allowed
        return allowed._replace(amperes=min(allowed.amperes, max(limit.amperes, _ALWAYS_OFFERED * allowed.amperes)))

    def _measure(self, whole: Battery) -> Measured | None:
        self._cell_count = count = whole.cell_count or self._cell_count
        battery = whole.able_to("charge") or whole
        lacks_probe = any(
            state.get("temperature_min", 0) is None and not state["faulty_probes"] for state in whole.states
        )
        if not (count and whole.cells and battery.cells and (voltage := battery.voltage)) or lacks_probe:
            return None
        return Measured(count, voltage / count, battery.cells.highest, battery.rate)

    def _may_be_starting(self, battery: Battery, now: float) -> bool:
        """Both MOS are then open for some seconds. A discharge limit of 0 would set off an inverter's alarm."""
        is_dark = (any if battery.is_series else all)(
            state.get("charge_mos") is state.get("discharge_mos") is False
            and not state.get("protections")
            and state.get("discharge_enabled") is not False
            for state in battery.states
        )
        if not is_dark or self._dark_since is None:
            self._dark_since = now if is_dark else None
        return self._dark_since is not None and now - self._dark_since < _BOARD_STARTS_WITHIN

    def _unknown(self, reason: str) -> State:
        self.is_throttling, self._advised_at = False, -math.inf
        return {
            "advised_charge_voltage": None,
            "advised_charge_current": None,
            "advised_discharge_current": None,
            "charge_stage": None,
            "advice_reason": reason,
        }


def _rounded_down(amperes: float) -> float:
    return math.floor(amperes * 10 + 1e-6) / 10


def _reason(stage: str, charge: Allowance, discharge: Allowance) -> str:
    """After bulk a low charge current is normal, and the stage says more."""
    is_normal = not charge.cause or (stage != BULK and charge.cause in ("high_cell", "rising"))
    sentences = [wording.STAGES[stage]()] if is_normal else _limitation("charge", charge)
    if not is_normal and charge.cause == discharge.cause:
        sentences.pop()
    return join([*sentences, *_limitation("discharge", discharge)])


def _limitation(direction: Direction, limit: Allowance) -> list[str]:
    if not limit.cause:
        return []
    return [(wording.REDUCED if limit.amperes else wording.STOPPED)[direction](), wording.CAUSES[limit.cause]()]
