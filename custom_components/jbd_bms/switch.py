"""Switches. They show what the board confirmed, never what was asked."""

from typing import Any, override

from homeassistant.components.homeassistant.exposed_entities import async_expose_entity
from homeassistant.components.switch import SwitchEntity
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entity import JbdEntity, async_follow_catalogue
from .hub import JbdConfigEntry

PARALLEL_UPDATES = 0  # the library takes commands in turn, and drops one that has waited too long


async def async_setup_entry(
    hass: HomeAssistant, entry: JbdConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    _hide_from_assistants(hass, entry)
    async_follow_catalogue(entry, async_add_entities, JbdSwitch)


@callback
def _hide_from_assistants(hass: HomeAssistant, entry: JbdConfigEntry) -> None:
    """A switch that was registered without a category was exposed unasked, and would stay so. This acts once."""
    registry = er.async_get(hass)
    for switch in er.async_entries_for_config_entry(registry, entry.entry_id):
        if switch.domain == Platform.SWITCH and switch.entity_category is None:
            registry.async_update_entity(switch.entity_id, entity_category=EntityCategory.CONFIG)
            for assistant, options in switch.options.items():
                if options.get("should_expose"):
                    async_expose_entity(hass, assistant, switch.entity_id, False)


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
