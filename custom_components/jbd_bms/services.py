"""Backing up and restoring a board's settings, for administrators."""

from pathlib import Path

import probatio
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import HomeAssistant, ServiceCall, ServiceResponse, SupportsResponse, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.service import async_get_device_and_config_entry, async_register_admin_service

from .const import CONF_CONTROL, DOMAIN
from .devices import key_in
from .helpers import async_warn, translated_errors
from .lib.aiojbd import Pack
from .lib.aiojbd.settings.backup import keep_backup, read_backup
from .lib.aiojbd.util.phrases import join

ATTR_FILE, ATTR_FORCE = "file", "force"

_BACKUP = probatio.Schema({probatio.Required(ATTR_DEVICE_ID): cv.string})
_RESTORE = _BACKUP.extend(
    {probatio.Required(ATTR_FILE): cv.string, probatio.Optional(ATTR_FORCE, default=False): cv.boolean}
)


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    for name, action, schema in (("backup_settings", _backup, _BACKUP), ("restore_settings", _restore, _RESTORE)):
        async_register_admin_service(hass, DOMAIN, name, action, schema, SupportsResponse.OPTIONAL)


def _pack_of(call: ServiceCall) -> Pack:
    device, entry = async_get_device_and_config_entry(call.hass, DOMAIN, call.data[ATTR_DEVICE_ID])
    coordinator = entry.runtime_data.coordinators.get(key_in(device.identifiers))
    if coordinator is None or not isinstance(pack := coordinator.device, Pack):
        raise ServiceValidationError(translation_domain=DOMAIN, translation_key="not_a_pack")
    if entry.options.get(CONF_CONTROL) != "settings":
        raise ServiceValidationError(translation_domain=DOMAIN, translation_key="settings_not_allowed")
    return pack


async def _backup(call: ServiceCall) -> ServiceResponse:
    pack = _pack_of(call)
    with translated_errors():
        board = await pack.settings.read()
        path = await call.hass.async_add_executor_job(keep_backup, board, pack.settings.backup_dir, pack.name)
    return {ATTR_FILE: path.name, "settings": dict(board.values)}


async def _restore(call: ServiceCall) -> ServiceResponse:
    pack, name = _pack_of(call), call.data[ATTR_FILE]
    if Path(name).name != name or not name.isprintable():
        raise ServiceValidationError(translation_domain=DOMAIN, translation_key="not_a_file_name")
    with translated_errors():
        backup = await call.hass.async_add_executor_job(read_backup, pack.settings.backup_dir / name)
        outcome = await pack.settings.restore(backup, force=call.data[ATTR_FORCE])
    board = outcome.plan.before
    remarks = [*outcome.warnings, *backup.remarks(board)]
    if remarks and not call.return_response:
        async_warn(call.hass, pack.name, call.data[ATTR_DEVICE_ID], join(remarks))
    return {
        "changes": [str(change) for change in outcome.plan.changes],
        "warnings": [*remarks, *backup.left_out(board)],
        "ignored": dict(backup.imported.ignored(board)) if backup.imported else {},
        "earlier_settings": outcome.backup.name if outcome.backup else None,
    }
