"""The form that makes a bank of the packs that are set up, and what is stored of it."""

from collections.abc import Mapping
from typing import Any

import probatio
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_ID, CONF_NAME
from homeassistant.core import HomeAssistant
from homeassistant.helpers import selector

from .const import CONF_PACKS, CONF_WIRING
from .devices import member_keys, pack_devices, shown_name
from .lib.aiojbd.bank import WIRINGS

FEWEST_PACKS = 2


def schema(hass: HomeAssistant) -> probatio.Schema:
    """A list of its own, since Home Assistant's device picker would offer the banks too."""
    packs = [
        selector.SelectOptionDict(value=device.id, label=shown_name(device)) for device in pack_devices(hass).values()
    ]
    as_list = selector.SelectSelectorMode.LIST
    return probatio.Schema(
        {
            probatio.Required(CONF_NAME): selector.TextSelector(),
            # Without a default, the frontend would tick the first.
            probatio.Required(CONF_PACKS, default=[]): selector.SelectSelector(
                selector.SelectSelectorConfig(options=packs, multiple=True, mode=as_list)
            ),
            probatio.Required(CONF_WIRING, default=WIRINGS[0]): selector.SelectSelector(
                selector.SelectSelectorConfig(options=list(WIRINGS), translation_key=CONF_WIRING, mode=as_list)
            ),
        }
    )


def entry_data(hass: HomeAssistant, typed: Mapping[str, Any]) -> dict[str, Any]:
    """Each pack by its key, which outlives its device, and with a name for the day that it is deleted."""
    packs = [
        {CONF_ID: key, CONF_NAME: shown_name(device)}
        for key, device in pack_devices(hass).items()
        if device.id in typed[CONF_PACKS]
    ]
    return {CONF_WIRING: typed[CONF_WIRING], CONF_PACKS: packs}


def as_typed(hass: HomeAssistant, entry: ConfigEntry) -> dict[str, Any]:
    packs = [device.id for key, device in pack_devices(hass).items() if key in member_keys(entry.data)]
    return {CONF_NAME: entry.title, CONF_PACKS: packs, CONF_WIRING: entry.data[CONF_WIRING]}
