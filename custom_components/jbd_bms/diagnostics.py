"""The diagnostics download."""

from typing import Any

from homeassistant.components.diagnostics import async_redact_data
from homeassistant.const import CONF_DEVICE, CONF_ID, CONF_NAME, CONF_PASSWORD
from homeassistant.core import HomeAssistant

from .bank_hub import BankHub
from .const import CONF_APP_KEY, CONF_BOARD_PASSWORD
from .devices import device_key
from .hub import JbdConfigEntry
from .lib.aiojbd.report import installed_versions
from .link_hub import LinkHub

TO_REDACT = {CONF_DEVICE, CONF_PASSWORD, CONF_APP_KEY, CONF_BOARD_PASSWORD, CONF_ID, CONF_NAME}
_NAMES_IN_A_BANK = {"cell_min_pack", "cell_max_pack", "offline_packs", "idle_packs"}


async def async_get_config_entry_diagnostics(hass: HomeAssistant, entry: JbdConfigEntry) -> dict[str, Any]:
    report = {
        "data": async_redact_data(dict(entry.data), TO_REDACT),
        "options": async_redact_data(dict(entry.options), TO_REDACT),
        "versions": await hass.async_add_executor_job(installed_versions),
    }
    hub = getattr(entry, "runtime_data", None)
    if isinstance(hub, BankHub):
        state = hub.coordinators[device_key(entry)].device.state
        return report | {"bank": async_redact_data(dict(state or {}), _NAMES_IN_A_BANK)}
    return report | hub.reporter.report(hub.packs) if isinstance(hub, LinkHub) else report
