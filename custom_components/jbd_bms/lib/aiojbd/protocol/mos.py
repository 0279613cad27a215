"""The two MOS, whatever the frames that carry them."""

from typing import NamedTuple


class Locks(NamedTuple):
    """Which MOS a command holds off."""

    charge: bool
    discharge: bool


class MosReading(NamedTuple):
    """What one reading says of the two MOS."""

    charge_mos: bool
    discharge_mos: bool
    current: float
    protections: tuple[str, ...]
    lock_bit: bool
