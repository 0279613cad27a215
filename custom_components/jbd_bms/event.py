"""Events: a protection that trips or is released, and a lock that the board has lost."""

from typing import override

from homeassistant.components.event import EventEntity
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import JbdCoordinator
from .entity import JbdEntity, async_follow_catalogue
from .hub import JbdConfigEntry
from .lib.aiojbd import Pack
from .lib.aiojbd.catalogue import Entity as Row
from .lib.aiojbd.catalogue.rows import PROTECTION_EVENT
from .lib.aiojbd.util.text import plain_words

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: JbdConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    async_follow_catalogue(entry, async_add_entities, _create)


def _create(coordinator: JbdCoordinator, row: Row) -> JbdEntity:
    return (JbdProtectionEvent if row is PROTECTION_EVENT else JbdSwitchEvent)(coordinator, row)


class JbdSwitchEvent(JbdEntity, EventEntity):
    def __init__(self, coordinator: JbdCoordinator, row: Row) -> None:
        super().__init__(coordinator, row)
        self._attr_event_types = list(row.options or ())

    @override
    async def async_added_to_hass(self) -> None:
        """What the very first reading found is announced at the next, when the entity has a state to change."""
        await super().async_added_to_hass()
        self.async_on_remove(self.coordinator.device.subscribe(self._announce))

    @callback
    def _announce(self) -> None:
        device = self.coordinator.device
        while device.events and device.available:
            event = device.events.popleft()
            self._trigger_event(event.type, event.attributes)
            self.async_write_ha_state()


class JbdProtectionEvent(JbdEntity, EventEntity):
    def __init__(self, coordinator: JbdCoordinator, row: Row) -> None:
        super().__init__(coordinator, row)
        self._attr_event_types = list(row.options or ())
        self._active: tuple[str, ...] = coordinator.data.get(row.field, ())

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        super()._handle_coordinator_update()
        before, self._active = self._active, self.coordinator.data.get(self.row.field, self._active)
        for name in before:
            if name not in self._active:
                self._fire("released", name, f"Released: {plain_words(name)}")
        for name in self._active:
            if name not in before:
                device = self.coordinator.device
                summary = device.insights.trips.summary_of(name) if isinstance(device, Pack) else None
                self._fire("tripped", name, summary or f"Tripped: {plain_words(name)}")

    def _fire(self, event_type: str, protection: str, summary: str) -> None:
        self._trigger_event(event_type, {"protection": protection, "summary": summary})
        self.async_write_ha_state()
