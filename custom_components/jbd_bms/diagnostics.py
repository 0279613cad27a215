"""The diagnostics download."""

from typing import Any

from homeassistant.components.diagnostics import async_redact_data
from homeassistant.const import CONF_DEVICE, CONF_PASSWORD
from homeassistant.core import HomeAssistant

from .const import CONF_APP_KEY, CONF_BOARD_PASSWORD
from .hub import JbdConfigEntry, JbdHub
from .lib.aiojbd.report import installed_versions

TO_REDACT = {CONF_DEVICE, CONF_PASSWORD, CONF_APP_KEY, CONF_BOARD_PASSWORD}


async def async_get_config_entry_diagnostics(hass: HomeAssistant, entry: JbdConfigEntry) -> dict[str, Any]:
    report = {
        "data": async_redact_data(dict(entry.data), TO_REDACT),
        "options": async_redact_data(dict(entry.options), TO_REDACT),
        "versions": await hass.async_add_executor_job(installed_versions),
    }
    hub: JbdHub | None = getattr(entry, "runtime_data", None)
    return report | hub.reporter.report(hub.packs) if hub else report
