"""The diagnostics download."""

from typing import Any

from homeassistant.components.diagnostics import async_redact_data
from homeassistant.const import CONF_DEVICE, CONF_ID, CONF_NAME, CONF_PASSWORD
from homeassistant.core import HomeAssistant

from .const import CONF_APP_KEY, CONF_BOARD_PASSWORD
from .hub import JbdConfigEntry
from .lib.aiojbd import Bank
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
    for coordinator in hub.coordinators.values() if hub else ():
        if isinstance(bank := coordinator.device, Bank):
            report["bank"] = async_redact_data(dict(bank.state or {}), _NAMES_IN_A_BANK)
    return report | hub.reporter.report(hub.packs) if isinstance(hub, LinkHub) else report
