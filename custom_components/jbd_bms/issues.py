"""Repair issues, for faults that only the owner can mend."""

from collections.abc import Iterable

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from .const import DOMAIN
from .lib.aiojbd import Cause, Pack
from .lib.aiojbd.catalogue.device import Device
from .lib.aiojbd.util.text import plain_words

_SEVERITIES = {
    "pairing_needed": ir.IssueSeverity.ERROR,
    "open_sense_wire": ir.IssueSeverity.ERROR,
    "hold_read_only": ir.IssueSeverity.ERROR,
    "impossible_values": ir.IssueSeverity.WARNING,
    "weak_cell": ir.IssueSeverity.WARNING,
    "lost_packs": ir.IssueSeverity.WARNING,
}


def issue_id(kind: str, entry: ConfigEntry, device_key: str) -> str:
    """The diagnostics download lists the ids, so they must not hold a Bluetooth address."""
    return f"{kind}_{device_key.replace(entry.unique_id or entry.entry_id, entry.entry_id)}"


@callback
def async_update_issues(hass: HomeAssistant, entry: ConfigEntry, device: Device) -> None:
    """Raise and clear one pack's issues."""
    if not isinstance(device, Pack):
        return

    def update(kind: str, is_present: object, **placeholders: str) -> None:
        _update(hass, kind, issue_id(kind, entry, device.id), bool(is_present), name=device.name, **placeholders)

    needs_pairing = device.link_state["link_status"] == Cause.PAIRING_NEEDED
    if needs_pairing or device.available:
        update("pairing_needed", needs_pairing)
    if (state := device.state) is None:  # nothing is known to be mended
        return
    open_cells, impossible = state.get("open_cells", ()), state.get("impossible_values", ())
    update("open_sense_wire", open_cells or "open_wire" in state.get("protections", ()), cells=_listed(open_cells))
    update("impossible_values", impossible, values=_listed(map(plain_words, impossible)))
    update("hold_read_only", device.control == "none" and state.get("charge_hold"))
    if "weak_cells" in state:  # or a poll that lacks the cells would end an "Ignore"
        update("weak_cell", state["weak_cells"], cells=_listed(state["weak_cells"]))


@callback
def async_update_lost_packs(hass: HomeAssistant, entry: ConfigEntry, bank: str, packs: list[str]) -> None:
    _update(hass, "lost_packs", f"lost_packs_{entry.entry_id}", bool(packs), name=bank, packs=_listed(packs))


@callback
def async_remove_device_issues(hass: HomeAssistant, entry: ConfigEntry, device_key: str) -> None:
    for domain, each in list(ir.async_get(hass).issues):
        if domain == DOMAIN and each.endswith(issue_id("", entry, device_key)):
            ir.async_delete_issue(hass, DOMAIN, each)


@callback
def async_remove_issues(hass: HomeAssistant, key: str) -> None:
    for domain, each in list(ir.async_get(hass).issues):
        if domain == DOMAIN and key in each:
            ir.async_delete_issue(hass, DOMAIN, each)


def _listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items)) or "?"


def _update(hass: HomeAssistant, kind: str, its_id: str, is_present: bool, **placeholders: str) -> None:
    if not is_present:
        ir.async_delete_issue(hass, DOMAIN, its_id)
        return
    ir.async_create_issue(
        hass,
        DOMAIN,
        its_id,
        is_fixable=False,
        severity=_SEVERITIES[kind],
        translation_key=kind,
        translation_placeholders=placeholders,
    )
