"""JBD (Jiabaida, Xiaoxiang, Overkill) battery boards."""

from homeassistant.const import EVENT_HOMEASSISTANT_STOP, Platform
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ConfigEntryAuthFailed, ConfigEntryNotReady
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.device_registry import DeviceEntry
from homeassistant.helpers.typing import ConfigType

from .bank_hub import BankHub
from .card import async_register_card
from .const import CONF_ADDRESSES, DOMAIN, LOGIN_CAUSES
from .devices import BANK, device_key, is_bank_entry, key_in, pack_keys
from .hold_issue import async_tell_of_holds
from .hub import JbdConfigEntry, JbdHub
from .issues import async_remove_issues
from .lib.aiojbd import Cause, LinkError
from .link_hub import LinkHub
from .services import async_setup_services
from .storage import async_remove_records

PLATFORMS = (Platform.BINARY_SENSOR, Platform.BUTTON, Platform.EVENT, Platform.NUMBER, Platform.SENSOR, Platform.SWITCH)
CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Register the actions and the card."""
    async_setup_services(hass)
    await async_register_card(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: JbdConfigEntry) -> bool:
    """Set up a battery, a rack or a bank."""
    if entry.unique_id:  # the first release put the Bluetooth address into its issues' ids
        async_remove_issues(hass, entry.unique_id)
    hub = BankHub(hass, entry) if is_bank_entry(entry) else LinkHub(hass, entry)
    entry.async_on_unload(hub.async_close)  # also runs when this set-up fails
    try:
        await hub.async_connect()
    except LinkError as error:
        # Only a rejected secret is final. That one is needed is inferred from silence, which may pass.
        failure = ConfigEntryAuthFailed if error.cause is Cause.WRONG_PASSWORD else ConfigEntryNotReady
        if error.cause in LOGIN_CAUSES:
            entry.async_start_reauth(hass)
        raise failure(translation_domain=DOMAIN, translation_key=error.cause.value) from error

    entry.runtime_data = hub
    entry.async_on_unload(hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, hub.async_close))
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    hub.async_start()
    return True


async def async_unload_entry(hass: HomeAssistant, entry: JbdConfigEntry) -> bool:
    """Stop polling and free the link."""
    await entry.runtime_data.async_close()
    if entry.disabled_by:
        await _async_give_up(hass, entry)
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: JbdConfigEntry) -> None:
    """Leave nothing behind, but for word of a hold that stays on a board."""
    await _async_give_up(hass, entry)
    for place in (None, BANK, *entry.data.get(CONF_ADDRESSES, ())):
        await async_remove_records(hass, device_key(entry, place))


async def _async_give_up(hass: HomeAssistant, entry: JbdConfigEntry) -> None:
    async_remove_issues(hass, entry.entry_id)
    if not is_bank_entry(entry):  # its packs go on, and end its holds themselves
        await async_tell_of_holds(hass, entry, pack_keys(entry))


async def async_remove_config_entry_device(hass: HomeAssistant, entry: JbdConfigEntry, device: DeviceEntry) -> bool:
    """Let the owner remove a rack pack that is gone."""
    hub: JbdHub | None = getattr(entry, "runtime_data", None)
    return hub is not None and await hub.async_remove_device(key_in(device.identifiers))
