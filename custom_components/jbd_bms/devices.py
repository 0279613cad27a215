"""Our devices in Home Assistant's registry, and the keys that they are known by."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_ID
from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr

from .const import CONF_ADDRESSES, CONF_PACKS, DOMAIN

BANK = "bank"


def device_key(entry: ConfigEntry, place: int | str | None = None) -> str:
    """A device's lasting identity. `place` is an address in a rack, or its bank."""
    base = entry.unique_id or entry.entry_id
    return base if place is None else f"{base}_{place}"


def key_in(identifiers: set[tuple[str, str]]) -> str:
    return dict(identifiers)[DOMAIN]


def is_bank_entry(entry: ConfigEntry) -> bool:
    return CONF_PACKS in entry.data


def is_rack_entry(entry: ConfigEntry) -> bool:
    return CONF_ADDRESSES in entry.data


def member_keys(bank_data: Mapping[str, Any]) -> set[str]:
    return {pack[CONF_ID] for pack in bank_data.get(CONF_PACKS, ())}


def pack_keys(entry: ConfigEntry) -> set[str]:
    """Those of its battery, its rack's packs or its bank's members."""
    if is_bank_entry(entry):
        return member_keys(entry.data)
    return {device_key(entry, address) for address in entry.data.get(CONF_ADDRESSES, [None])}


def devices_of(hass: HomeAssistant, entry: ConfigEntry) -> dict[str, dr.DeviceEntry]:
    return {
        key_in(device.identifiers): device
        for device in dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id)
    }


def pack_devices(hass: HomeAssistant) -> dict[str, dr.DeviceEntry]:
    """Those of all entries, loaded or not, that are no bank."""
    return {
        key: device
        for entry in hass.config_entries.async_entries(DOMAIN)
        if not is_bank_entry(entry)
        for key, device in devices_of(hass, entry).items()
        if key != device_key(entry, BANK)
    }


def shown_name(device: dr.DeviceEntry) -> str:
    return device.name_by_user or device.name or ""
