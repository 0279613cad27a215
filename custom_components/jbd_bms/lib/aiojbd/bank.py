"""Packs in parallel, shown as one battery."""

import asyncio
import logging
from collections.abc import Callable, Iterable
from statistics import fmean
from typing import Any, Final, NoReturn

from .catalogue import Features
from .catalogue.device import Device
from .dialects.sample import Identity
from .errors import InvalidInputError
from .insights import Insights
from .insights.problems import problems_of
from .pack import Pack
from .state import State, capacity_of, resting_current

_LOGGER = logging.getLogger(__name__)

_JOINING_LIMIT = 3.0
"""Volts. The datasheets forbid joining packs that differ by this much."""
_WORKING_CURRENT = 0.02
"""As a share of a pack's capacity. Below it, parallel packs share the current very unevenly."""
_IDLE_FOR = 60.0
"""Packs are read one after another, so after each load step some seem idle for a moment."""
_SUMMED: Final = ("current", "power", "remaining_capacity", "nominal_capacity", "full_capacity")
_JOINED: Final = ("protections", "alarms")
_FEATURES = Features()


class Bank(Device):
    """It is available while any of its packs is, and counts only those."""

    def __init__(self, name: str, packs: Iterable[Pack] = ()) -> None:
        if not isinstance(name, str):
            raise InvalidInputError('A bank takes its name first: Bank("House", packs)')
        super().__init__(name, Insights())
        self._members: dict[Pack, Callable[[], None]] = {}
        """Each with the way to stop following it."""
        self._idle_since: dict[Pack, float] = {}
        for pack in packs:
            self._follow(pack)
        self._update()

    @property
    def packs(self) -> tuple[Pack, ...]:
        return tuple(self._members)

    @property
    def identity(self) -> Identity:
        return Identity(protocol="bank", model="Bank")

    async def command(self, key: str, value: object, *, origin: str = "a program") -> NoReturn:
        error = InvalidInputError("A bank takes no commands. Switch its packs one by one.")
        self.command_log.failed(key, origin, error)
        raise error

    def add(self, pack: Pack) -> None:
        """Adding a member again changes nothing."""
        if pack not in self._members:
            self._follow(pack)
            if pack.state or pack.error:  # one that is still to be asked is not announced as offline
                self._update()

    def remove(self, pack: Pack) -> None:
        if pack not in self._members:
            raise InvalidInputError(f"That pack is not in the bank {self.name}")
        self._members.pop(pack)()
        self._update()

    def _follow(self, pack: Pack) -> None:
        if pack not in self._members:
            self._members[pack] = pack.subscribe(self._update)

    def _update(self) -> None:
        try:
            self._sum_up()
        except Exception as error:  # noqa: BLE001 - the last sums must not stand as current
            self._bugs.note(error, "the bank is unavailable after an unexpected error")
            self._show(None, _FEATURES)

    def _sum_up(self) -> None:
        online = {pack: pack.state for pack in self.packs if pack.state}
        # At the start, a part of the bank is not shown as the whole while the others are still to be asked.
        if not online or not (self.available or all(pack.state or pack.error for pack in self.packs)):
            self.insights.interrupt()
            if self.available:
                self._show(None, _FEATURES)
            return
        try:
            now = asyncio.get_running_loop().time()
        except RuntimeError:  # the loop that read the packs has ended
            now = max(pack.read_at for pack in online)
        self.read_at = min(pack.read_at for pack in online)
        state = _totals(list(online.values())) | _extremes(online)
        state |= {
            "packs_online": len(online),
            "packs_total": len(self.packs),
            "offline_packs": tuple(pack.name for pack in self.packs if pack not in online),
            "idle_packs": self._idle_packs(online, now),
            "voltage_mismatch": (state["voltage_spread"] or 0) >= _JOINING_LIMIT,
        }
        state |= problems_of(state, *(why for each in online.values() for why in each.get("problem_reasons", ())))
        self._warn(state)
        if self.state and state["offline_packs"] != self.state["offline_packs"]:
            self.insights.interrupt()
        self.insights.interval = max(pack.insights.interval for pack in online)
        # The time left counts only the packs that can take part.
        mos = "charge_mos" if state.get("current", 0) > 0 else "discharge_mos"
        able = [each for each in online.values() if each.get(mos) is not False]
        in_use: State = _totals(able) if 0 < len(able) < len(online) else {}
        in_use.pop("power", None)  # the energy counts them all
        self._show(state | self.insights.observe(state | in_use, now), _FEATURES)

    def _idle_packs(self, online: dict[Pack, State], now: float) -> tuple[str, ...]:
        loads = {
            pack: (abs(state["current"]), capacity_of(state) or 100)
            for pack, state in online.items()
            if state.get("current") is not None
        }
        resting = [pack for pack, (amperes, capacity) in loads.items() if amperes < resting_current(capacity)]
        others_work = any(amperes >= _WORKING_CURRENT * capacity for amperes, capacity in loads.values())
        self._idle_since = {pack: self._idle_since.get(pack, now) for pack in resting if others_work}
        return tuple(pack.name for pack, since in self._idle_since.items() if now - since >= _IDLE_FOR)

    def _warn(self, state: State) -> None:
        before: State = self.state or {}
        if state["voltage_mismatch"] and not before.get("voltage_mismatch"):
            _LOGGER.warning("%s: its packs are %.1f V apart. Do not join them.", self.name, state["voltage_spread"])
        for name in set(state["idle_packs"]) - set(before.get("idle_packs", ())):
            _LOGGER.warning("%s: %s carries no current while others do. Check its MOS and cables.", self.name, name)


def _totals(states: list[State]) -> State:
    """A sum that lacks a pack's share would mislead, so it is left out."""
    totals: State = {}
    for key in _SUMMED:
        if all(key in state for state in states):
            totals[key] = round(sum(state[key] for state in states), 2) + 0.0
    volts = [voltage for state in states if (voltage := state.get("voltage")) is not None]
    totals["voltage"] = round(fmean(volts), 2) if volts else None
    totals["voltage_spread"] = round(max(volts) - min(volts), 2) if volts else None
    shares: list[Any] = [(state.get("soc"), capacity_of(state)) for state in states]
    is_known = all(soc is not None and capacity for soc, capacity in shares)
    totals["soc"] = round(fmean(*zip(*shares, strict=True)), 1) if is_known else None
    for names in _JOINED:
        if lists := [state[names] for state in states if names in state]:
            totals[names] = tuple(dict.fromkeys(name for each in lists for name in each))
    return totals


def _extremes(online: dict[Pack, State]) -> State:
    found: State = {}
    if with_cells := [(pack.name, state) for pack, state in online.items() if {"cell_min", "cell_max"} <= state.keys()]:
        low_pack, low = min(with_cells, key=lambda each: each[1]["cell_min"])
        high_pack, high = max(with_cells, key=lambda each: each[1]["cell_max"])
        found |= {
            "cell_min": low["cell_min"],
            "cell_min_pack": low_pack,
            "cell_min_number": low.get("cell_min_number"),
            "cell_max": high["cell_max"],
            "cell_max_pack": high_pack,
            "cell_max_number": high.get("cell_max_number"),
            "cell_delta": round(high["cell_max"] - low["cell_min"], 3),
        }
    if coldest := [celsius for state in online.values() if (celsius := state.get("temperature_min")) is not None]:
        found["temperature_min"] = min(coldest)
    if hottest := [celsius for state in online.values() if (celsius := state.get("temperature_max")) is not None]:
        found["temperature_max"] = max(hottest)
    return found
