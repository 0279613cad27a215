"""The settings audit as a repair. It judges the settings that were last read, and asks the board nothing."""

from dataclasses import replace
from datetime import datetime

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.util import dt as dt_util

from .const import DOMAIN
from .issues import issue_id
from .lib.aiojbd import Pack
from .lib.aiojbd.settings.audit import audit, safe_values
from .lib.aiojbd.util.phrases import named
from .texts import translate

_KIND = "risky_settings"
_WORST = "charge_undertemperature"
"""It is listed first: one frosty morning can do lasting harm."""


class AuditIssue:
    """One for all of a pack's findings. Once ignored, it returns only for a setting that it did not list."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, pack: Pack) -> None:
        self._hass, self._pack, self._id = hass, pack, issue_id(_KIND, entry, pack.id)
        self._judged: object = None

    @callback
    def update(self) -> None:
        pack, last = self._pack, self._pack.insights.settings
        language = translate(self._hass, named(_WORST))  # as a new one is loaded only some time after it is chosen
        basis = (last.board, last.read_at, last.is_of_another_board, pack.name, language)
        if pack.state is None or basis == self._judged:
            return
        self._judged = basis
        if last.board is None and not last.is_of_another_board:  # after a failed write, nothing is known to be mended
            return
        board = last.board and replace(last.board, state=last.board.state or pack.state)
        findings = [finding for finding in audit(board) if finding.kind != "note"] if board else []
        findings.sort(key=lambda finding: finding.setting != _WORST)
        settings = {finding.setting or "" for finding in findings}
        earlier = ir.async_get(self._hass).async_get_issue(DOMAIN, self._id)
        listed = set(str(earlier.data["settings"]).split(" ")) if earlier and earlier.data else set()
        if not findings or settings - listed:
            ir.async_delete_issue(self._hass, DOMAIN, self._id)
        if not (board and findings and last.read_at):
            return
        is_fixable = "read_settings" in pack.entities and bool(safe_values(board))
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            self._id,
            data={"settings": " ".join(sorted(settings))},
            is_fixable=is_fixable,
            is_persistent=True,
            severity=ir.IssueSeverity.WARNING,
            translation_key=f"{_KIND}_fixable" if is_fixable else _KIND,
            translation_placeholders={
                "name": pack.name,
                "date": dt_util.as_local(datetime.fromisoformat(last.read_at)).date().isoformat(),
                "findings": "\n".join(f"- {translate(self._hass, finding.message)}" for finding in findings),
            },
        )


def pack_of_issue(entries: list[ConfigEntry], its_id: str) -> Pack | None:
    """Among these loaded entries."""
    devices = ((entry, each.device) for entry in entries for each in entry.runtime_data.coordinators.values())
    packs = (device for entry, device in devices if issue_id(_KIND, entry, device.id) == its_id)
    return next((pack for pack in packs if isinstance(pack, Pack)), None)
