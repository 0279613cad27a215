"""The dialog that sets a board's risky settings to safe values, and the choice of a repair's dialog."""

from typing import Any

import probatio
from homeassistant.components.repairs import ConfirmRepairFlow, RepairsFlow, RepairsFlowResult
from homeassistant.core import HomeAssistant
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers import selector

from .audit_issue import pack_of_issue
from .const import DOMAIN
from .helpers import async_warn
from .hold_issue import HOLD_LEFT
from .lib.aiojbd import JbdError, Pack
from .lib.aiojbd.settings.notation import show_value
from .lib.aiojbd.settings.plan import Change, Plan
from .lib.aiojbd.settings.safe_changes import safe_changes
from .lib.aiojbd.util.phrases import join, named
from .texts import translate, translate_error

_CHANGES = "changes"

UserInput = dict[str, Any] | None


async def async_create_fix_flow(hass: HomeAssistant, issue_id: str, data: dict[str, Any] | None) -> RepairsFlow:
    return ConfirmRepairFlow() if issue_id.startswith(HOLD_LEFT) else SafeValuesFlow()


class SafeValuesFlow(RepairsFlow):
    """Opening it sends nothing. The board is read once the owner chooses to go on, and written after a second yes."""

    def __init__(self) -> None:
        self._plans: dict[str, Plan] = {}

    @property
    def _pack(self) -> Pack | None:
        return pack_of_issue(self.hass.config_entries.async_loaded_entries(DOMAIN), self.issue_id)

    async def async_step_init(self, user_input: UserInput = None) -> RepairsFlowResult:
        """Home Assistant shows no "Ignore" button for a repair that can be fixed."""
        issue = ir.async_get(self.hass).async_get_issue(DOMAIN, self.issue_id)
        placeholders = issue.translation_placeholders if issue else None
        return self.async_show_menu(
            step_id="init", menu_options=["choose", "ignore"], description_placeholders=placeholders
        )

    async def async_step_ignore(self, user_input: UserInput = None) -> RepairsFlowResult:
        if ir.async_get(self.hass).async_get_issue(DOMAIN, self.issue_id):
            ir.async_ignore_issue(self.hass, DOMAIN, self.issue_id, True)
        return self.async_abort(reason="ignored")

    async def async_step_choose(self, user_input: UserInput = None) -> RepairsFlowResult:
        if (pack := self._pack) is None:
            return self.async_abort(reason="not_loaded")
        try:
            return await (self._offer(pack) if user_input is None else self._write(pack, user_input[_CHANGES]))
        except JbdError as error:
            placeholders = {"error": translate_error(self.hass, error)}
            return self.async_abort(reason="failed", description_placeholders=placeholders)

    async def _offer(self, pack: Pack) -> RepairsFlowResult:
        self._plans = dict(safe_changes(await pack.settings.read()))
        if not self._plans:
            return self.async_abort(reason="nothing_to_set")
        options = [
            selector.SelectOptionDict(value=name, label="; ".join(map(self._label, reversed(plan.changes))))
            for name, plan in self._plans.items()
        ]
        config = selector.SelectSelectorConfig(options=options, multiple=True, mode=selector.SelectSelectorMode.LIST)
        return self.async_show_form(
            step_id="choose",
            data_schema=probatio.Schema(
                {probatio.Required(_CHANGES, default=list(self._plans)): selector.SelectSelector(config)}
            ),
            description_placeholders={"name": pack.name},
        )

    def _label(self, change: Change) -> str:
        old, new = (translate(self.hass, show_value(change.name, value)) for value in (change.old, change.new))
        return f"{translate(self.hass, named(change.name))}: {old} → {new}"

    async def _write(self, pack: Pack, chosen: list[str]) -> RepairsFlowResult:
        if not chosen:
            return self.async_abort(reason="nothing_chosen")
        changes, board = [each for name in chosen for each in self._plans[name].changes], await pack.settings.read()
        if any(board.values.get(each.name) != each.old for each in changes):  # while the dialog stood open
            return await self._offer(pack)
        outcome = await pack.settings.set({each.name: each.new for each in changes})
        if outcome.warnings:
            async_warn(self.hass, pack.name, self.issue_id, join(outcome.warnings))
        # Ending with an entry deletes the issue, which has to stay while it lists anything.
        if ir.async_get(self.hass).async_get_issue(DOMAIN, self.issue_id):
            return self.async_abort(reason="saved")
        return self.async_create_entry(data={})
