"""The base entity, and the way a catalogue row becomes one."""

from collections.abc import Callable
from typing import Any, override

from homeassistant.const import EntityCategory
from homeassistant.core import callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback, async_get_current_platform
from homeassistant.helpers.update_coordinator import CoordinatorEntity

from .const import DOMAIN
from .coordinator import JbdCoordinator
from .helpers import async_warn, translated_errors
from .hub import JbdConfigEntry
from .lib.aiojbd import JbdError
from .lib.aiojbd.catalogue import Entity as Row
from .lib.aiojbd.catalogue.events import command_event
from .lib.aiojbd.util.phrases import Text, text_of
from .origin import async_origin_of
from .texts import translate


class JbdEntity(CoordinatorEntity[JbdCoordinator]):
    """Shows one row of the library's catalogue."""

    _attr_has_entity_name = True

    def __init__(self, coordinator: JbdCoordinator, row: Row) -> None:
        super().__init__(coordinator)
        self.row = row
        self._attr_unique_id = f"{coordinator.device.id}-{row.key}"
        self._attr_device_info = DeviceInfo(
            identifiers={(DOMAIN, coordinator.device.id)}, name=coordinator.default_name
        )
        self._attr_translation_key = row.family
        self._attr_translation_placeholders = {"number": str(row.number)} if row.number else {}
        self._attr_entity_category = EntityCategory(row.category) if row.category else None
        self._attr_entity_registry_enabled_default = row.enabled
        self._written: object = None

    @property
    def row_value(self) -> Any:
        return self.row.value(self.coordinator.data)

    @property
    @override
    def suggested_object_id(self) -> str:
        return self.row.id_words

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        found = {name: self.coordinator.data.get(field) for name, field in self.row.attributes}
        return {name: translate(self.hass, each) if isinstance(each, Text) else each for name, each in found.items()}

    @property
    @override
    def available(self) -> bool:
        device = self.coordinator.device
        return self.row.is_about_link or (
            device.available and self.coordinator.offers(self.row.key) and super().available
        )

    async def async_command(self, value: object) -> None:
        device, origin = self.coordinator.device, await async_origin_of(self.hass, self._context)
        with translated_errors():
            try:
                warning = await device.command(self.row.key, value, origin=origin)
            except JbdError as error:
                device.events.add(command_event("refused", self.row.key, text_of(error)))
                raise
        if warning:
            device.events.add(command_event("warning", self.row.key, warning))
            async_warn(self.hass, device.name, self.unique_id, warning)

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        """A rack has a thousand entities, and most do not change from one poll to the next."""
        if (current := (self.available, self.row_value, self.extra_state_attributes)) != self._written:
            self._written = current
            self.async_write_ha_state()


@callback
def async_follow_catalogue(
    entry: JbdConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
    create: Callable[[JbdCoordinator, Row], JbdEntity],
) -> None:
    """Add this platform's entities now, and whenever a pack appears or gives more."""
    platform = async_get_current_platform()
    added: dict[JbdCoordinator, set[str]] = {}

    @callback
    def add_new(coordinator: JbdCoordinator) -> None:
        known = added.setdefault(coordinator, set())
        rows = [row for row in coordinator.rows.values() if row.platform == platform.domain]
        async_add_entities([create(coordinator, row) for row in rows if row.key not in known])
        known.update(row.key for row in rows)
        _remove_withdrawn(coordinator, platform.domain, known)

    entry.runtime_data.entity_listeners.append(add_new)
    for coordinator in entry.runtime_data.coordinators.values():
        add_new(coordinator)


def _remove_withdrawn(coordinator: JbdCoordinator, domain: str, added: set[str]) -> None:
    """After a rule was turned off or the control level lowered. A missing reading may return, so its entity stays."""
    has_all = coordinator.is_whole and domain not in ("sensor", "binary_sensor", "event")
    unwanted = coordinator.unwanted
    for key, entity in coordinator.registered_entities().items():
        if entity.domain == domain and (key in unwanted or (has_all and key not in coordinator.device.entities)):
            er.async_get(coordinator.hass).async_remove(entity.entity_id)
            added.discard(key)
