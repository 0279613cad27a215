"""The diagnostics download."""

from dataclasses import asdict
from typing import Any

from homeassistant.components.diagnostics import async_redact_data
from homeassistant.const import CONF_DEVICE, CONF_PASSWORD
from homeassistant.core import HomeAssistant

from .const import CONF_APP_KEY, CONF_BOARD_PASSWORD
from .hub import JbdConfigEntry, JbdHub

# A link's message names its address.
TO_REDACT = {CONF_DEVICE, CONF_PASSWORD, CONF_APP_KEY, CONF_BOARD_PASSWORD, "message"}


async def async_get_config_entry_diagnostics(hass: HomeAssistant, entry: JbdConfigEntry) -> dict[str, Any]:
    report: dict[str, Any] = {"data": dict(entry.data), "options": dict(entry.options)}
    hub: JbdHub | None = getattr(entry, "runtime_data", None)
    if hub:
        now = hass.loop.time()
        report |= {
            "link_kind": hub.bus.link.kind,
            "packs": [
                {
                    "dip_address": address,
                    "identity": pack.identity and asdict(pack.identity),
                    "link": dict(pack.link_state),
                    "state": pack.state,
                    "trips": [trip.as_json() for trip in pack.insights.trips.trips],
                }
                for address, pack in hub.packs.items()
            ],
            "frames": [{"t": round(time - now, 3), direction: data.hex()} for time, direction, data in hub.bus.traffic],
        }
    return async_redact_data(report, TO_REDACT)
