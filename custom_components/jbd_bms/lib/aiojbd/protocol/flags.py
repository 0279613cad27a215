"""The names of protection and alarm bits. A name means the same on every kind of board."""

from collections.abc import Iterable

SOFTWARE_LOCK = 1 << 12
"""Set among the protection bits while a command holds a MOS off. It is not a fault."""


class Flags:
    """The names of a word's bits, lowest first; None where a bit reports no condition."""

    def __init__(self, *names: str | None) -> None:
        self._by_bit = names
        self.names = tuple(dict.fromkeys(name for name in names if name))

    def decode(self, word: int) -> tuple[str, ...]:
        if not word:
            return ()
        return tuple(dict.fromkeys(name for bit, name in enumerate(self._by_bit) if name and word >> bit & 1))

    def encode(self, names: Iterable[str]) -> int:
        """Names that this word has no bit for are left out."""
        return sum(1 << self._by_bit.index(name) for name in set(names) if name in self._by_bit)


def cells_in(mask: int) -> tuple[int, ...]:
    """Cell numbers, from 1, of a mask whose lowest bit is cell 1."""
    return tuple(bit + 1 for bit in range(mask.bit_length()) if mask >> bit & 1) if mask else ()


def mask_of(cells: Iterable[int]) -> int:
    return sum(1 << (cell - 1) for cell in cells)


VOLTAGE_LIMITS = ("cell_overvoltage", "cell_undervoltage", "pack_overvoltage", "pack_undervoltage")
TEMPERATURE_LIMITS = (
    "charge_overtemperature",
    "charge_undertemperature",
    "discharge_overtemperature",
    "discharge_undertemperature",
)
CURRENT_LIMITS = ("charge_overcurrent", "discharge_overcurrent")
AMBIENT_LIMITS = ("ambient_overtemperature", "ambient_undertemperature")
COMMON_PROTECTIONS = (
    *VOLTAGE_LIMITS,
    *TEMPERATURE_LIMITS,
    *CURRENT_LIMITS,
    "short_circuit",
    "frontend_error",
)

PLAIN_PROTECTIONS = Flags(*COMMON_PROTECTIONS, None, "charge_mos_fault", "discharge_mos_fault", "mos_overtemperature")
ADDRESSED_PROTECTIONS = Flags(*COMMON_PROTECTIONS, None, *AMBIENT_LIMITS, "mos_overtemperature")

# Sources disagree on bit 13. Bit 15 is always set on healthy boards, so it has no name.
PLAIN_ALARMS = Flags(
    *VOLTAGE_LIMITS,
    *TEMPERATURE_LIMITS,
    *CURRENT_LIMITS,
    "cell_imbalance",
    "low_capacity",
    "disconnection",
    "unspecified",
    "heater_fault",
)
ADDRESSED_ALARMS = Flags(
    "cell_undervoltage",
    "cell_overvoltage",
    "pack_undervoltage",
    "pack_overvoltage",
    *CURRENT_LIMITS,
    *TEMPERATURE_LIMITS,
    *AMBIENT_LIMITS,
    "mos_overtemperature",
    "cell_imbalance",
    "low_capacity",
)

TRIP_COUNTERS = (
    "short_circuit",
    *CURRENT_LIMITS,
    "cell_overvoltage",
    "cell_undervoltage",
    *TEMPERATURE_LIMITS,
    "pack_overvoltage",
    "pack_undervoltage",
    "restarts",
)
