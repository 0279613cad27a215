"""An entry's options."""

from functools import cached_property
from typing import Any

from homeassistant.config_entries import ConfigFlowResult, OptionsFlowWithReload
from homeassistant.const import CONF_DEVICE

from . import care_form, forms
from .care import Options, why_rules_are_idle
from .connection import BLE_SCHEME
from .const import CONF_BOARD_PASSWORD, CONF_DEADBANDS, DEFAULT_OPTIONS
from .devices import is_bank_entry
from .lib.aiojbd import InvalidInputError
from .lib.aiojbd.catalogue import DEFAULT_DEADBANDS
from .lib.aiojbd.protocol.registers import check_board_password


class JbdOptionsFlow(OptionsFlowWithReload):
    @cached_property
    def _unit(self) -> str:
        """Of temperatures, as the form first showed it."""
        return self.hass.config.units.temperature_unit

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        entry, errors = self.config_entry, {}
        if user_input is not None:
            options = care_form.as_stored(user_input, self._unit)
            if not (errors := self._errors_in(options)):
                return self.async_create_entry(data=options)
        care = care_form.sections(self._unit)
        if is_bank_entry(entry):
            schema = forms.bank_options(care)
        else:
            schema = forms.options(care, is_bluetooth=entry.data[CONF_DEVICE].startswith(BLE_SCHEME))
        current = DEFAULT_OPTIONS | care_form.as_typed(entry.options, self._unit)
        current[CONF_DEADBANDS] = DEFAULT_DEADBANDS | entry.options.get(CONF_DEADBANDS, {})
        schema = self.add_suggested_values_to_schema(schema, user_input or current)
        return self.async_show_form(step_id="init", data_schema=schema, errors=errors)

    def _errors_in(self, options: Options) -> dict[str, str]:
        try:
            if password := options.get(CONF_BOARD_PASSWORD):
                check_board_password(password)
        except InvalidInputError:
            return {CONF_BOARD_PASSWORD: "invalid_board_password"}
        error = care_form.error_in(options) or why_rules_are_idle(self.hass, self.config_entry, options)
        return {"base": error} if error else {}
