"""A current limit that falls at once and rises slowly, so that a charger which lags does not hunt."""

from .currents import Allowance

_WAIT = 30.0
_TIME_CONSTANT = 60.0
"""Seconds. It has to be several times a charger's lag."""
_WORTH_RISING = 1.1
_SLOWEST_RISE, _SLOWEST_RISE_TO_CEILING = 0.001, 0.005
"""Shares of what is allowed, each second."""


class Ramp:
    def __init__(self) -> None:
        self.limit: Allowance | None = None
        self._waited = 0.0

    def interrupt(self) -> None:
        self._waited = 0.0

    def follow(self, allowed: Allowance, seconds: float) -> Allowance:
        """It starts at what is allowed. A start from 0 would switch an inverter off at each restart."""
        limit = self.limit
        if limit is None or allowed.amperes <= limit.amperes:
            limit, self._waited = allowed, 0.0
        elif self._waited < _WAIT and allowed.cause and allowed.amperes < limit.amperes * _WORTH_RISING:
            limit, self._waited = limit._replace(cause=allowed.cause), 0.0
        elif self._waited < _WAIT:
            self._waited += seconds
            if not limit.amperes:  # what stopped it has ended. A reduced limit keeps its cause, which would flicker
                limit = limit._replace(cause="rising")
        else:
            slowest = allowed.amperes * (_SLOWEST_RISE if allowed.cause else _SLOWEST_RISE_TO_CEILING)
            amperes = limit.amperes + seconds * max((allowed.amperes - limit.amperes) / _TIME_CONSTANT, slowest)
            limit = allowed if amperes >= allowed.amperes else Allowance(amperes, allowed.cause or "rising")
        self.limit = limit
        return limit
