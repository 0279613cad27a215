"""Events: a protection that trips or is released, a lock that the board has lost, and a command that is refused."""

from typing import override

from homeassistant.components.event import EventEntity
from homeassistant.core import CoreState, HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.start import async_at_started

from .coordinator import JbdCoordinator
from .entity import JbdEntity, async_follow_catalogue
from .hub import JbdConfigEntry
from .lib.aiojbd.catalogue import Entity as Row
from .lib.aiojbd.catalogue.rows import COMMAND_EVENT
from .texts import translate

PARALLEL_UPDATES = 0

_AUTOMATIONS_LISTEN_AFTER = 2.0
"""Seconds. They attach their triggers at the same start, and in no fixed order."""


async def async_setup_entry(
    hass: HomeAssistant, entry: JbdConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    async_follow_catalogue(entry, async_add_entities, JbdEvent)


class JbdEvent(JbdEntity, EventEntity):
    """Events wait until automations can hear them: Home Assistant has started, and the entity has a state."""

    def __init__(self, coordinator: JbdCoordinator, row: Row) -> None:
        super().__init__(coordinator, row)
        self._attr_event_types = list(row.options or ())
        self._is_heard = False

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        device = self.coordinator.device
        self.async_on_remove(device.subscribe(self._announce))
        if self.row is COMMAND_EVENT:
            self.async_on_remove(device.events.subscribe(lambda _: self._announce()))
        if self.hass.state is CoreState.running:
            self.async_on_remove(self.hass.loop.call_soon(self._begin).cancel)
        else:
            self.async_on_remove(async_at_started(self.hass, self._wait_for_automations))

    @callback
    def _wait_for_automations(self, hass: HomeAssistant) -> None:
        self.async_on_remove(hass.loop.call_later(_AUTOMATIONS_LISTEN_AFTER, self._begin).cancel)

    def _begin(self) -> None:
        self._is_heard = True
        self._announce()

    @callback
    def _announce(self) -> None:
        if not (self._is_heard and self.available):
            return
        for event in self.coordinator.device.events.take(self.row.key):
            self._trigger_event(
                event.type, event.attributes | {"summary": translate(self.hass, event.attributes["summary"])}
            )
            self.async_write_ha_state()
