"""What to simulate, as `sim://` and `jbd-bms simulate` take it."""

import math
from dataclasses import dataclass, fields
from typing import Any, Self
from urllib.parse import parse_qsl

from ..errors import InvalidInputError
from ..protocol.profiles import PROFILES, BoardProfile
from ..protocol.registers import check_board_password
from ..util.text import parse_switch
from .faults import parse_faults
from .firmware import parse_firmware
from .scenarios import SCENARIOS

_CHOICES = {
    "can_request": ("remote", "data"),
    "inverter": ("pylon", "victron"),
    "scenario": tuple(SCENARIOS),
    "discharge_switch": ("closed", "open"),
}
RANGES = {
    "packs": (1, 16),
    "capacity": (1, 650),
    "soc": (0, 100),
    "load": (0, 5000),
    "charger": (0, 1000),
    "noise": (0, 50),
    "speed": (0, 10_000),
    "baud": (0, 1_000_000),
    "seed": (0, math.inf),
}


@dataclass(frozen=True)
class SimulationOptions:
    model: str
    protocol: str | None = None
    packs: int = 1
    address: int | None = None
    """Of the first pack; the others follow it."""
    can_request: str = "remote"
    inverter: str = "pylon"
    cells: int | None = None
    rating: int | None = None
    """The continuous current; by default the model's highest."""
    heater: bool = False
    discharge_switch: str | None = None
    """Fits one, in this position."""
    board_password: str | None = None
    scenario: str | None = None
    faults: str = ""
    capacity: float = 100.0
    """Ampere-hours."""
    soc: float = 70.0
    load: float = 5.0
    """Amperes, as is `charger`."""
    charger: float = 0.0
    noise: float = 1.0
    """Millivolts either way on each cell reading."""
    speed: float = 1.0
    """At 0 the battery stands still."""
    baud: int = 9600
    """Replies take as long as on a line of this rate; 0 answers at once."""
    seed: int = 0
    firmware: str = ""

    def __post_init__(self) -> None:
        low, high = self.profile.cell_range
        if self.cells is not None and not low <= self.cells <= high:
            allowed = f"{low} to {high}" if low < high else f"exactly {low}"
            raise InvalidInputError(f"The {self.profile.model} takes {allowed} cells, not {self.cells}")
        for name, (least, most) in RANGES.items():
            if not least <= (value := getattr(self, name)) <= most:
                raise InvalidInputError(f"The simulator's {name} is from {least} to {most}, not {value}")
        for name, choices in {"spoken_protocol": self.profile.protocols, **_CHOICES}.items():
            if (value := getattr(self, name)) not in (None, *choices):
                what = name.removeprefix("spoken_")
                raise InvalidInputError(
                    f"A simulated {self.profile.model}'s {what} is {' or '.join(choices)}, not {value!r}"
                )
        self._check_equipment()
        parse_faults(self.faults)
        parse_firmware(self.firmware)
        if self.spoken_protocol in ("plain", "can") and (self.packs > 1 or self.address):
            raise InvalidInputError(f"The {self.spoken_protocol} protocol has no addresses, so one pack a link")
        if self.addresses[0] < 0 or self.addresses[-1] > 15:
            raise InvalidInputError(f"Addresses go from 0 to 15, not from {self.addresses[0]} to {self.addresses[-1]}")

    def _check_equipment(self) -> None:
        profile = self.profile
        if self.rated_current not in profile.ratings:
            ratings = ", ".join(map(str, profile.ratings))
            raise InvalidInputError(f"The {profile.model} is rated for {ratings} A, not {self.rating}")
        for part in ("heater", "discharge_switch"):
            if getattr(self, part) and not getattr(profile, f"has_{part}"):
                raise InvalidInputError(f"The {profile.model} has no {part.replace('_', ' ')}")
        if self.board_password is not None:
            check_board_password(self.board_password)
            if self.spoken_protocol != "plain":
                raise InvalidInputError("Only the plain protocol has a board password")

    @property
    def cell_count(self) -> int:
        return self.cells or self.profile.usual_cells

    @property
    def rated_current(self) -> int:
        return max(self.profile.ratings) if self.rating is None else self.rating

    @property
    def spoken_protocol(self) -> str:
        return self.protocol or self.profile.protocols[0]

    @property
    def addresses(self) -> range:
        master = 1 if self.spoken_protocol == "up" and self.packs < 16 else 0
        first = master if self.address is None else self.address
        return range(first, first + self.packs)

    @property
    def profile(self) -> BoardProfile:
        try:
            return PROFILES[self.model.upper().removeprefix("JBD-")]
        except KeyError:
            raise InvalidInputError(
                f"There is no simulated {self.model!r}. Choose from {', '.join(PROFILES)}"
            ) from None

    @classmethod
    def from_url(cls, url: str) -> Self:
        model, _, query = url.partition("://")[2].partition("?")
        types = {field.name: field.type for field in fields(cls)[1:]}
        values: dict[str, Any] = {}
        for name, text in parse_qsl(query, keep_blank_values=True):
            if name not in types:
                raise InvalidInputError(f"sim:// has no option {name!r}. Choose from {', '.join(types)}")
            convert = next(kind for kind in (float, int, str, bool) if types[name] in (kind, kind | None))
            if convert is bool:
                values[name] = parse_switch(text)
                continue
            try:
                values[name] = convert(text)
            except ValueError:
                raise InvalidInputError(f"The simulator's {name} is a number, not {text!r}") from None
        return cls(model.rstrip("/"), **values)
