"""Repair issues, for faults that only the owner can mend."""

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from .const import DOMAIN
from .lib.aiojbd import Cause
from .lib.aiojbd.catalogue.device import Device

PAIRING_NEEDED, OPEN_SENSE_WIRE = "pairing_needed", "open_sense_wire"


@callback
def async_update_issues(hass: HomeAssistant, key: str, device: Device | None) -> None:
    """Raise and clear one device's issues. None stands for a device that was removed."""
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


@callback
def async_remove_issues(hass: HomeAssistant, entry_key: str) -> None:
    for domain, issue_id in list(ir.async_get(hass).issues):
        if domain == DOMAIN and entry_key in issue_id:
            ir.async_delete_issue(hass, DOMAIN, issue_id)


def _create(hass: HomeAssistant, kind: str, key: str, **placeholders: str) -> None:
    ir.async_create_issue(
        hass,
        DOMAIN,
        f"{kind}_{key}",
        is_fixable=False,
        severity=ir.IssueSeverity.ERROR,
        translation_key=kind,
        translation_placeholders=placeholders,
    )
