"""Short circuit and second-level over-current, which each front-end chip stores as steps of its own."""

from collections.abc import Sequence
from typing import NamedTuple


class Steps(NamedTuple):
    """Thresholds in millivolts across the shunt; the delays in µs and in ms."""

    short_circuit: Sequence[float]
    short_circuit_delay: Sequence[float]
    discharge_overcurrent_2: Sequence[float]
    discharge_overcurrent_2_delay: Sequence[float]


def _linear(start: float, step: float) -> list[float]:
    return [start + step * index for index in range(16)]


_TI = Steps(
    (22, 33, 44, 56, 67, 78, 89, 100),
    (70, 100, 200, 400),
    (8, 11, 14, 17, 19, 22, 25, 28, 31, 33, 36, 39, 42, 44, 47, 50),
    (8, 20, 40, 80, 160, 320, 640, 1280),
)
_TI_DOUBLED = _TI._replace(
    short_circuit=(44, 67, 89, 111, 133, 155, 178, 200),
    discharge_overcurrent_2=(17, 22, 28, 33, 39, 44, 50, 56, 61, 67, 72, 78, 83, 89, 94, 100),
)
DOUBLED = 0x80
_OTHERS = {
    # The vendor leaves the last column blank, and the phone app's figures contradict the datasheets.
    1: Steps(_linear(20, 20), _linear(62.5, 62.5), _linear(5, 10), ()),
    2: Steps(_linear(20, 40), _linear(31.25, 62.5), _linear(10, 20), _linear(10, 20)),
    3: Steps(
        (50, 80, 110, 140, 170, 200, 230, 260, 290, 320, 350, 400, 500, 600, 800, 1000),
        _linear(0, 64),
        (*range(20, 141, 10), 160, 180, 200),
        (50, 100, 200, 400, 600, 800, 1000, 2000, 4000, 6000, 8000, 10000, 15000, 20000, 30000, 40000),
    ),
    4: Steps((100, 200, 300, 400), (50, 100, 300, 500), (20, 30, 40, 50), (50, 100, 200, 400)),
    5: Steps(
        (19, 30, 41, 53, 64, 75, 87, 98, 110, 120, 132, 143, 155, 166, 177, 190),
        (560, 800, 1600, 3200),
        (4, 10, 16, 21, 28, 33, 38, 44, 50, 55, 61, 67, 73, 78, 84, 90),
        (32, 80, 160, 320, 640, 1280, 2560, 5120),
    ),
    6: Steps(_linear(40, 40), _linear(62.5, 62.5), _linear(10, 10), _linear(2, 2)),
    7: Steps(
        (80, 100, 140, 160, 200, 240, 300, 400),
        (128, 256, 320, 512),
        (40, 50, 70, 80, 100, 120, 150, 200),
        (50, 100, 200, 500),
    ),
}


def steps_of(chip_type: int, *, doubled: bool) -> Steps:
    return _OTHERS.get(chip_type, Steps((), (), (), ())) if chip_type else _TI_DOUBLED if doubled else _TI


def decode_fast_limits(chip_type: int, short: int, second: int, milliohms: float) -> dict[str, float]:
    """From parameters 41 and 40, in A, µs and ms. What no table explains is left out."""
    if chip_type:
        indexes = short >> 4 & 15, short & 15, second >> 4 & 15, second & 15
    else:
        indexes = short >> 4 & 7, short & 3, second >> 4 & 15, second & 7
    values = {}
    for name, steps, index in zip(
        Steps._fields, steps_of(chip_type, doubled=bool(short & DOUBLED)), indexes, strict=True
    ):
        if index < len(steps) and (name.endswith("_delay") or milliohms):
            values[name] = steps[index] if name.endswith("_delay") else round(steps[index] / milliohms)
    return values
