"""Thresholds, the state of charge and the accepted cell. They show what holds, never what was asked."""

from typing import override

from homeassistant.components.number import NumberDeviceClass, NumberEntity, NumberMode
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
    async_follow_catalogue(entry, async_add_entities, JbdNumber)


class JbdNumber(JbdEntity, NumberEntity):
    _attr_mode = NumberMode.BOX

    def __init__(self, coordinator: JbdCoordinator, row: Row) -> None:
        super().__init__(coordinator, row)
        self._attr_device_class = NumberDeviceClass(row.device_class) if row.device_class else None
        self._attr_native_unit_of_measurement = row.unit
        self._attr_native_min_value, self._attr_native_max_value = row.bounds or (0, 0)
        self._attr_native_step = row.step

    @property
    @override
    def native_value(self) -> float | None:
        value: float | None = self.row_value
        return value

    @override
    async def async_set_native_value(self, value: float) -> None:
        await self.async_command(value)
