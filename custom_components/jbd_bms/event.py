"""An event for each protection that trips or is released."""

from typing import override

from homeassistant.components.event import EventEntity
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import JbdCoordinator
from .entity import JbdEntity, async_follow_catalogue
from .hub import JbdConfigEntry
from .lib.aiojbd import Pack
from .lib.aiojbd.catalogue import Entity as Row
from .lib.aiojbd.catalogue import plain_words

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: JbdConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    async_follow_catalogue(entry, async_add_entities, JbdProtectionEvent)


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
