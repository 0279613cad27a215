"""One row of the catalogue."""

from dataclasses import dataclass
from typing import Any, Literal

from ..state import AnyState

Platform = Literal["sensor", "binary_sensor", "switch", "number", "button", "event"]


@dataclass(frozen=True)
class Entity:
    """How one value is shown. Classes, units and categories use Home Assistant's words."""

    key: str
    name: str
    platform: Platform = "sensor"
    unit: str | None = None
    device_class: str | None = None
    state_class: str | None = None
    precision: int | None = None
    category: Literal["diagnostic", "config"] | None = None
    icon: str | None = None
    enabled: bool = True
    """False for what is rarely wanted: it exists, but users turn it on themselves."""
    source: str | None = None
    """The state key that holds the value, where it differs from `key`."""
    item: int | str | None = None
    """The part of that value: a list's index, a mapping's key, or a name whose presence means on."""
    deadband: str | None = None
    """The dead-band that the value is held back by."""
    follows: bool = False
    """It is updated with the others of its dead-band, but its own changes do not count."""

    bounds: tuple[float, float] | None = None
    """Of a number that can be set. Its step follows from `precision`."""
    options: tuple[str, ...] | None = None
    """All values of an enum, or all types of an event."""
    null_means: str | None = None
    """The option that a null stands for, where that is not "unknown"."""
    attributes: tuple[tuple[str, str], ...] = ()
    """Each attribute's name, and the state key that holds it."""
    is_about_link: bool = False
    """It reads the link's state, so it stays available when the pack is not."""

    first_name: str | None = None
    """The name that it was released with, if it has another now."""

    number: int | None = None
    """Of a cell or probe. It ends the key, and stands in the name."""

    @property
    def family(self) -> str:
        """The key that all cells, or all probes, have in common."""
        return self.key if self.number is None else self.key.rpartition("_")[0]

    @property
    def id_words(self) -> str:
        """What its entity id is made of, whatever it is called today and in whatever language."""
        return self.first_name or self.name

    @property
    def step(self) -> float:
        return 10.0 ** -(self.precision or 0)

    @property
    def field(self) -> str:
        return self.source or self.key

    def value(self, state: AnyState) -> Any:
        """The value in a state, or None where it is unknown."""
        value = state.get(self.field)
        if value is None or self.platform == "button":
            return self.null_means if self.field in state else None
        if self.platform in ("binary_sensor", "switch"):
            return bool(value) if self.item is None else self.item in value
        if isinstance(self.item, int):
            return value[self.item] if self.item < len(value) else None
        return value if self.item is None else value.get(self.item)
