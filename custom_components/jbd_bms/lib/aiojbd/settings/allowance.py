"""Keeping an automation that runs in a loop from wearing out a board."""

import asyncio
import math

from ..errors import CommandError
from ..util.phrases import Phrase

# At this rate an EEPROM's usual 100,000 cycles last more than five years.
_AT_ONCE, _SECONDS_EACH = 20, 1800


class Allowance:
    def __init__(self, refusal: Phrase) -> None:
        """`refusal` takes the `minutes` to wait."""
        self._refusal = refusal
        self._used_until = -math.inf

    def take(self) -> None:
        now = asyncio.get_running_loop().time()
        used_until = max(self._used_until, now) + _SECONDS_EACH
        if (wait := used_until - now - _AT_ONCE * _SECONDS_EACH) > 0.001:
            raise CommandError(self._refusal(minutes=math.ceil(wait / 60)))
        self._used_until = used_until
