"""Switches. They show what the board confirmed, never what was asked."""

from typing import Any, override

from homeassistant.components.switch import SwitchEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entity import JbdEntity, async_follow_catalogue
from .hub import JbdConfigEntry

PARALLEL_UPDATES = 0  # the library takes commands in turn, and drops one that has waited too long


async def async_setup_entry(
    hass: HomeAssistant, entry: JbdConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    async_follow_catalogue(entry, async_add_entities, JbdSwitch)


class JbdSwitch(JbdEntity, SwitchEntity):
    @property
    @override
    def is_on(self) -> bool | None:
        value: bool | None = self.row_value
        return value

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        await self.async_command(True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        await self.async_command(False)
