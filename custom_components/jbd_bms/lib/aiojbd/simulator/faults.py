"""What a bad line does to an exchange."""

import random
from collections import Counter

from ..errors import InvalidInputError
from ..util.text import parse_number

USUAL_RATES = {
    "loss": 0.05,
    "corruption": 0.05,
    "echo": 1.0,
    "delay": 0.02,
    "duplicates": 0.02,
    "fragments": 1.0,
    "disconnects": 0.005,
}
"""The share of exchanges that each fault strikes, where none is given."""

_LATE_BY = (0.2, 2.5)
_FRAGMENT_PAUSE = 0.002


def parse_faults(text: str) -> dict[str, float]:
    """`loss:0.1,echo`."""
    rates = {}
    for part in filter(None, text.lower().replace(" ", "").split(",")):
        name, _, rate = part.partition(":")
        if name not in USUAL_RATES:
            raise InvalidInputError(f"There is no fault {name!r}. Choose from {', '.join(USUAL_RATES)}")
        rates[name] = parse_number(rate) if rate else USUAL_RATES[name]
        if not 0 <= rates[name] <= 1:
            raise InvalidInputError(f"A fault's rate is from 0 to 1, not {rate}")
    return rates


class Faults:
    def __init__(self, text: str, seed: int) -> None:
        self.rates = parse_faults(text)
        self.struck: Counter[str] = Counter()
        self._random = random.Random(f"faults/{seed}")

    def strikes(self, name: str, share: float = 1.0) -> bool:
        if name not in self.rates or self._random.random() >= self.rates[name] * share:
            return False
        self.struck[name] += 1
        return True

    def loses(self) -> bool:
        """Half of the losses take the request, and half the reply."""
        return self.strikes("loss", 0.5)

    def deliveries(self, reply: bytes, *, is_stream: bool) -> list[tuple[float, bytes]]:
        """What arrives of a reply, and how much later than it should. CAN delivers only whole, sound frames."""
        if self.loses():
            return []
        if is_stream and self.strikes("corruption"):
            damaged = bytearray(reply)
            for bit in self._random.sample(range(8 * len(reply)), self._random.choice((1, 1, 2, 3))):
                damaged[bit // 8] ^= 1 << bit % 8
            reply = bytes(damaged)
        late = self._random.uniform(*_LATE_BY) if self.strikes("delay") else 0.0
        chunks = [reply]
        if is_stream and self.strikes("fragments"):
            size = self._random.choice((1, 3, 8, 20, 20))
            chunks = [reply[start : start + size] for start in range(0, len(reply), size)]
        arrivals = [(late + index * _FRAGMENT_PAUSE, chunk) for index, chunk in enumerate(chunks)]
        if self.strikes("duplicates"):
            arrivals.append((arrivals[-1][0] + self._random.uniform(_FRAGMENT_PAUSE, 0.3), reply))
        return arrivals
