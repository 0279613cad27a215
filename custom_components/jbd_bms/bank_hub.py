"""The config entry of a bank that the owner has made of other entries' packs."""

from typing import override

from homeassistant.const import CONF_ID, CONF_NAME
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from .const import CONF_PACKS, CONF_WIRING
from .devices import device_key, pack_devices, shown_name
from .hub import JbdConfigEntry, JbdHub
from .issues import async_update_lost_packs
from .lib.aiojbd import Bank
from .running_packs import PACKS_CHANGED, running_packs


class BankHub(JbdHub):
    """A pack whose entry is not loaded, or was deleted, counts as offline. Dropping it would falsify the sums."""

    def __init__(self, hass: HomeAssistant, entry: JbdConfigEntry) -> None:
        super().__init__(hass, entry)
        key = device_key(entry)
        self._names: dict[str, str] = {pack[CONF_ID]: pack[CONF_NAME] for pack in entry.data[CONF_PACKS]}
        self._bank = Bank(self._owners_name(key, ""), wiring=entry.data[CONF_WIRING])
        entry.async_on_unload(self._bank.close)
        for pack_key, name in self._names.items():
            self._bank.reserve(pack_key, name)
        self._add_device(key, self._bank, "")

    @override
    async def async_connect(self) -> None:
        await super().async_connect()
        self._entry.async_on_unload(async_dispatcher_connect(self._hass, PACKS_CHANGED, self._follow_packs))
        self._follow_packs()

    @callback
    @override
    def _follow_registry(self, *_change: object) -> None:
        super()._follow_registry()
        self._follow_packs()

    @callback
    def _follow_packs(self) -> None:
        running, devices = running_packs(self._hass), pack_devices(self._hass)
        followed = {pack.id: pack for pack in self._bank.packs}
        for key, last_name in self._names.items():
            name = self._names[key] = shown_name(devices[key]) if key in devices else last_name
            if followed.get(key) is not running.get(key) or (key not in running and name != last_name):
                self._bank.reserve(key, name)
                if key in running:
                    self._bank.add(running[key])
        lost = [name for key, name in self._names.items() if key not in devices and key not in running]
        async_update_lost_packs(self._hass, self._entry, self._bank.name, lost)
