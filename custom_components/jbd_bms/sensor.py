"""Sensors."""

from datetime import datetime
from textwrap import shorten
from typing import Any, override

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorStateClass
from homeassistant.const import MAX_LENGTH_STATE_STATE, UnitOfTime
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import JbdCoordinator
from .entity import JbdEntity, async_follow_catalogue
from .hub import JbdConfigEntry
from .lib.aiojbd.catalogue import Entity as Row
from .lib.aiojbd.util.phrases import Text
from .texts import translate

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: JbdConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    async_follow_catalogue(entry, async_add_entities, JbdSensor)


class JbdSensor(JbdEntity, SensorEntity):
    def __init__(self, coordinator: JbdCoordinator, row: Row) -> None:
        super().__init__(coordinator, row)
        self._attr_device_class = SensorDeviceClass(row.device_class) if row.device_class else None
        self._attr_state_class = SensorStateClass(row.state_class) if row.state_class else None
        self._attr_native_unit_of_measurement = row.unit
        self._attr_suggested_display_precision = row.precision
        self._attr_options = list(row.options) if row.options else None
        if self._attr_device_class is SensorDeviceClass.DURATION:  # minutes are shown as "840m", hours as "14h"
            self._attr_suggested_unit_of_measurement = UnitOfTime.HOURS
            self._attr_suggested_display_precision = 2

    @property
    @override
    def row_value(self) -> Any:
        value = super().row_value
        if isinstance(value, Text):  # Home Assistant shows a longer state as unknown
            text = translate(self.hass, value)
            return (
                text if len(text) <= MAX_LENGTH_STATE_STATE else shorten(text, MAX_LENGTH_STATE_STATE, placeholder="…")
            )
        return value

    @property
    @override
    def native_value(self) -> float | str | datetime | None:
        if self._attr_device_class is SensorDeviceClass.TIMESTAMP and self.row_value:
            return datetime.fromisoformat(self.row_value)
        value: float | str | None = self.row_value
        return value
