"""Our devices in Home Assistant's registry, and the keys that they are known by."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr

from .const import CONF_PACKS, DOMAIN

BANK = "bank"


def device_key(entry: ConfigEntry, place: int | str | None = None) -> str:
    """A device's lasting identity. `place` is an address in a rack, or its bank."""
    base = entry.unique_id or entry.entry_id
    return base if place is None else f"{base}_{place}"


def key_in(identifiers: set[tuple[str, str]]) -> str:
    return dict(identifiers)[DOMAIN]


def is_bank_entry(entry: ConfigEntry) -> bool:
    return CONF_PACKS in entry.data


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
