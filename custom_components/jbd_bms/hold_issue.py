"""The repair for a rule's hold that nothing will end, because its battery was deleted or disabled.

The hold is left on the board: ending it unasked could charge a frozen battery.
"""

from collections.abc import Iterable
from contextlib import suppress

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from .const import DOMAIN
from .devices import devices_of, shown_name
from .issues import issue_id
from .lib.aiojbd.control.holds import restore_holds
from .lib.aiojbd.storage import DAMAGE, Stored
from .storage import SWITCHES, JbdStorage

HOLD_LEFT = "hold_left"


async def async_tell_of_holds(hass: HomeAssistant, entry: ConfigEntry, pack_keys: Iterable[str]) -> None:
    """Once these packs have stopped, and before their records are removed."""
    devices = devices_of(hass, entry)
    for key in pack_keys:
        if await _async_is_held(hass, key):
            ir.async_create_issue(
                hass,
                DOMAIN,
                issue_id(HOLD_LEFT, entry, key),
                is_fixable=True,  # by a confirmation, since nothing reads that board any more
                is_persistent=True,
                severity=ir.IssueSeverity.ERROR,
                translation_key=HOLD_LEFT,
                translation_placeholders={"name": shown_name(devices[key]) if key in devices else entry.title},
            )


@callback
def async_take_hold_back(hass: HomeAssistant, entry: ConfigEntry, pack_key: str) -> None:
    ir.async_delete_issue(hass, DOMAIN, issue_id(HOLD_LEFT, entry, pack_key))


async def _async_is_held(hass: HomeAssistant, pack_key: str) -> bool:
    """By the record, as the board may be out of reach."""
    rules: set[str] = set()

    def note(stored: Stored) -> None:
        with suppress(*DAMAGE):
            rules.update(restore_holds(stored).mos["charge"].rule_holders)

    await JbdStorage(hass, pack_key, SWITCHES).load(note)
    return bool(rules)
