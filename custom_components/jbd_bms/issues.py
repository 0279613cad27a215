"""Repair issues, for faults that only the owner can mend."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from .const import DOMAIN
from .lib.aiojbd import Cause
from .lib.aiojbd.catalogue.device import Device
from .lib.aiojbd.util.text import plain_words

PAIRING_NEEDED, OPEN_SENSE_WIRE, IMPOSSIBLE_VALUES = "pairing_needed", "open_sense_wire", "impossible_values"


@callback
def async_update_issues(hass: HomeAssistant, entry: ConfigEntry, key: str, device: Device | None) -> None:
    """Raise and clear one device's issues. None stands for a device that was removed."""
    # The diagnostics download lists the issues' ids, so they must not hold a Bluetooth address.
    key = key.replace(entry.unique_id or entry.entry_id, entry.entry_id)
    state = device.state if device else {}
    if device and device.link_state.get("link_status") == Cause.PAIRING_NEEDED:
        _create(hass, PAIRING_NEEDED, key, name=device.name)
    if state is None:  # unavailable, so nothing is known to be mended
        return
    ir.async_delete_issue(hass, DOMAIN, f"{PAIRING_NEEDED}_{key}")
    if device and (state.get("open_cells") or "open_wire" in state.get("protections", ())):
        cells = ", ".join(map(str, state.get("open_cells", ()))) or "?"
        _create(hass, OPEN_SENSE_WIRE, key, name=device.name, cells=cells)
    else:
        ir.async_delete_issue(hass, DOMAIN, f"{OPEN_SENSE_WIRE}_{key}")
    if device and (impossible := state.get("impossible_values")):
        _create(hass, IMPOSSIBLE_VALUES, key, name=device.name, values=", ".join(map(plain_words, impossible)))
    else:
        ir.async_delete_issue(hass, DOMAIN, f"{IMPOSSIBLE_VALUES}_{key}")


@callback
def async_remove_issues(hass: HomeAssistant, key: str) -> None:
    for domain, issue_id in list(ir.async_get(hass).issues):
        if domain == DOMAIN and key in issue_id:
            ir.async_delete_issue(hass, DOMAIN, issue_id)


def _create(hass: HomeAssistant, kind: str, key: str, **placeholders: str) -> None:
    ir.async_create_issue(
        hass,
        DOMAIN,
        f"{kind}_{key}",
        is_fixable=False,
        severity=ir.IssueSeverity.WARNING if kind == IMPOSSIBLE_VALUES else ir.IssueSeverity.ERROR,
        translation_key=kind,
        translation_placeholders=placeholders,
    )
