"""What is wrong with the bridge itself, as opposed to a pack that is offline."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from aiojbd.catalogue.device import Device

STATUSES = ("ok", "degraded", "down")

_IN_GENERAL = {
    "broker": "The bridge is not connected to the MQTT broker.",
    "discovery": "The MQTT broker's access list seems to drop Home Assistant's discovery messages.",
    "access": "The MQTT broker's access list seems to drop the packs' values.",
    "ownership": "Another bridge on the MQTT broker has the id of a pack or bank.",
    "victron": "Victron gets no readings, or gets those of two batteries.",
    "signalk": "The readings do not reach the Signal K server.",
    "state_dir": "The state folder is not usable: the disk is full or read-only, or a file cannot be read or written.",
    "history": "The history is not being stored.",
    "config": "The changed config was refused, so the earlier one is still running.",
    "totals": "A pack or bank seems to have been renamed, and its energy totals have restarted at 0.",
}


class Reason(NamedTuple):
    code: str
    message: str
    """Cause and cure. It may name hosts, paths and packs."""

    def for_anyone(self) -> "Reason":
        general = _IN_GENERAL.get(self.code, "A part of the bridge has a fault.")
        return Reason(self.code, f"{general} The dashboard and the log give the cure.")


class Health:
    def __init__(self) -> None:
        self._watched: list[tuple[str, Callable[[], str | None]]] = []

    def watch(self, code: str, problem: Callable[[], str | None]) -> None:
        """`problem` is asked at each request, so it must be quick. It returns None while all is well."""
        self._watched.append((code, problem))

    @property
    def codes(self) -> list[str]:
        return list(dict.fromkeys(code for code, _ in self._watched))

    def reasons(self) -> list[Reason]:
        return [Reason(code, message) for code, problem in self._watched if (message := problem())]


def status_of(devices: Iterable[Device], reasons: list[Reason]) -> str:
    online = [device.available for device in devices]
    return "down" if not any(online) else "degraded" if reasons or not all(online) else "ok"
