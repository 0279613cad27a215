"""One device's state, pushed by the library."""

import asyncio
import math
from functools import cache
from typing import Any, override

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.device_registry import CONNECTION_BLUETOOTH
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator

from .const import CONF_DEADBANDS, DOMAIN, LOGGER
from .lib.aiojbd import Bank, Pack
from .lib.aiojbd.catalogue import DEFAULT_DEADBANDS, every_entity
from .lib.aiojbd.catalogue import Entity as Row
from .lib.aiojbd.catalogue.care import CHARGE_HOLD
from .lib.aiojbd.catalogue.deadband import DeadbandFilter
from .lib.aiojbd.catalogue.device import Device
from .lib.aiojbd.catalogue.sparing import SparingFilter
from .lib.aiojbd.state import AnyState

_MOST_CELLS = 32
_LONGEST_PAUSE = 10.0
_GATHER_FOR = 1.0
"""Seconds in which packs on links of their own are all read."""
_ADVISED_CURRENTS = ("advised_charge_current", "advised_discharge_current")


@cache
def _every_row() -> dict[str, Row]:
    return {row.key: row for row in every_entity(_MOST_CELLS)}


class JbdCoordinator(DataUpdateCoordinator[AnyState]):
    """Holds the state as the dead-bands let it through, together with the link's."""

    config_entry: ConfigEntry

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, device: Device, name_suffix: str) -> None:
        super().__init__(hass, LOGGER, config_entry=entry, name=device.name)
        self.device, self._name_suffix = device, name_suffix
        self.data = device.link_state
        self.turned_off: frozenset[str] = frozenset()
        """The rows of rules and advice that the options do not call for."""
        bands = DEFAULT_DEADBANDS | entry.options.get(CONF_DEADBANDS, {})
        self._deadbands = SparingFilter(bands) if isinstance(device, Pack) else DeadbandFilter(bands)
        self._remembered_rows: dict[str, Row] | None = None
        self._passed_at = -math.inf
        self._gathering: asyncio.TimerHandle | None = None
        entry.async_on_unload(self._stop_gathering)
        entry.async_on_unload(device.subscribe(self._handle_device_update))

    @property
    def default_name(self) -> str:
        return self.config_entry.title + self._name_suffix

    @property
    def is_whole(self) -> bool:
        """Whether the device's entities are all that it has, which only a reading of each pack shows."""
        return self.device.state is not None and not self.device.state.get("offline_packs")

    @property
    def _hold_row(self) -> dict[str, Row]:
        """A hold can outlast its rule, and is shown for as long as it does."""
        return {CHARGE_HOLD.key: CHARGE_HOLD} if (self.device.last_state or {}).get(CHARGE_HOLD.key) else {}

    @property
    def unwanted(self) -> frozenset[str]:
        return self.turned_off.difference(self._hold_row)

    def offers(self, key: str) -> bool:
        return key in self.device.entities or key in self._hold_row

    @property
    def rows(self) -> dict[str, Row]:
        rows, unwanted = self._known_rows() | self._hold_row, self.unwanted
        return {key: row for key, row in rows.items() if key not in unwanted} if rows.keys() & unwanted else rows

    def _known_rows(self) -> dict[str, Row]:
        """A device that is away keeps its entities, which Home Assistant would otherwise offer to delete."""
        device = self.device
        if device.available or (isinstance(device, Pack) and not device.error):
            return device.entities
        if self._remembered_rows is None:
            keys = self.registered_entities()
            self._remembered_rows = {key: row for key, row in _every_row().items() if key in keys}
        return self._remembered_rows | device.entities

    def registered_entities(self) -> dict[str, er.RegistryEntry]:
        """By their rows' keys."""
        entities = er.async_entries_for_config_entry(er.async_get(self.hass), self.config_entry.entry_id)
        named = ((*entity.unique_id.rpartition("-"), entity) for entity in entities)
        return {key: entity for device_key, _, key, entity in named if device_key == self.device.id}

    @property
    def device_facts(self) -> dict[str, Any]:
        """For the device registry. What is not known yet is left as it is there."""
        identifiers = {(DOMAIN, self.device.id)}
        facts: dict[str, Any] = {"identifiers": identifiers, "name": self.default_name, "manufacturer": "JBD"}
        if identity := self.device.identity:
            facts |= {"model": identity.model, "sw_version": identity.firmware}
        if isinstance(self.device, Pack) and (address := self.device.bus.link.bluetooth_address):
            facts["connections"] = {(CONNECTION_BLUETOOTH, address)}
        return facts

    @override
    async def _async_update_data(self) -> AnyState:
        """The library polls by itself, so a request to refresh gets what there is."""
        return self.data

    @callback
    def _handle_device_update(self) -> None:
        """A bank changes with each of its packs' readings. It is shown once an interval, unless there is news."""
        device, loop = self.device, self.hass.loop
        is_routine = isinstance(device, Bank) and device.state and not self._is_news(device.state)
        if not is_routine:
            self._update_now()
        elif not self._gathering:
            due = max(loop.time() + _GATHER_FOR, self._passed_at + min(device.insights.interval, _LONGEST_PAUSE))
            self._gathering = loop.call_at(due, self._update_now)

    def _is_news(self, state: AnyState) -> bool:
        """A charger has to hear at once that its limit has fallen."""
        has_fallen = any((state.get(key) or 0) < (self.data.get(key) or 0) for key in _ADVISED_CURRENTS)
        return has_fallen or self._deadbands.is_urgent(state)

    def _stop_gathering(self) -> None:
        if self._gathering:
            self._gathering.cancel()
            self._gathering = None

    def _update_now(self) -> None:
        self._stop_gathering()
        self._passed_at = self.hass.loop.time()
        try:
            self._pass_on()
        except Exception as error:
            self._deadbands.reset()
            self.async_set_update_error(error)  # or the last values would stand as current
            raise

    def _drop_unwanted_events(self) -> None:
        """Those of a disabled entity would wait for ever, and a bank that is reloaded would take them for news."""
        for key in {event.key for event in self.device.events}:
            if (entity := self.registered_entities().get(key)) and entity.disabled:
                list(self.device.events.take(key))

    def _pass_on(self) -> None:
        self._drop_unwanted_events()
        if self.device.state is None:
            self._deadbands.reset()
            self.async_set_updated_data(self.device.link_state)
        elif state := self._deadbands.apply(self.device.state, self.hass.loop.time()):
            self.async_set_updated_data({**state, **self.device.link_state})
