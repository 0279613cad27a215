"""An entry's options."""

from typing import Any

from homeassistant.config_entries import ConfigFlowResult, OptionsFlowWithReload
from homeassistant.const import CONF_DEVICE

from . import forms
from .connection import BLE_SCHEME
from .const import CONF_BOARD_PASSWORD, CONF_DEADBANDS, DEFAULT_OPTIONS
from .devices import is_bank_entry
from .lib.aiojbd import InvalidInputError
from .lib.aiojbd.catalogue import DEFAULT_DEADBANDS
from .lib.aiojbd.protocol.registers import check_board_password


class JbdOptionsFlow(OptionsFlowWithReload):
    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        errors = {}
        if user_input is not None:
            try:
                if password := user_input.get(CONF_BOARD_PASSWORD):
                    check_board_password(password)
            except InvalidInputError:
                errors[CONF_BOARD_PASSWORD] = "invalid_board_password"
            else:
                return self.async_create_entry(data=user_input)
        entry = self.config_entry
        if is_bank_entry(entry):
            schema = forms.BANK_OPTIONS
        else:
            schema = forms.options(is_bluetooth=entry.data[CONF_DEVICE].startswith(BLE_SCHEME))
        current = {**DEFAULT_OPTIONS, **entry.options}
        current[CONF_DEADBANDS] = DEFAULT_DEADBANDS | entry.options.get(CONF_DEADBANDS, {})
        schema = self.add_suggested_values_to_schema(schema, user_input or current)
        return self.async_show_form(step_id="init", data_schema=schema, errors=errors)
