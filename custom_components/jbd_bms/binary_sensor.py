"""Binary sensors."""

from typing import override

from homeassistant.components.binary_sensor import BinarySensorDeviceClass, BinarySensorEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import JbdCoordinator
from .entity import JbdEntity, async_follow_catalogue
from .hub import JbdConfigEntry
from .lib.aiojbd.catalogue import Entity as Row

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: JbdConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    async_follow_catalogue(entry, async_add_entities, JbdBinarySensor)


class JbdBinarySensor(JbdEntity, BinarySensorEntity):
    def __init__(self, coordinator: JbdCoordinator, row: Row) -> None:
        super().__init__(coordinator, row)
        self._attr_device_class = BinarySensorDeviceClass(row.device_class) if row.device_class else None

    @property
    @override
    def is_on(self) -> bool | None:
        value: bool | None = self.row_value
        return value
