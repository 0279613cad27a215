"""The config entry of a bank that the owner has made of other entries' packs."""

from typing import NamedTuple, override

from homeassistant.const import CONF_ID, CONF_NAME
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from .const import CONF_PACKS, CONF_WIRING
from .devices import device_key, pack_devices, shown_name
from .hub import JbdConfigEntry, JbdHub
from .issues import async_update_lost_packs
from .lib.aiojbd import Pack
from .running_packs import PACKS_CHANGED, running_packs

_ONLY_IN = {
    "parallel": ("voltage_spread", "voltage_mismatch", "pack_idle"),
    "series": ("pack_drift", "charge_mos", "discharge_mos"),
}


class _Place(NamedTuple):
    name: str
    is_expected: bool = True
    pack: Pack | None = None


class BankHub(JbdHub):
    """A pack that is not loaded, disabled or deleted counts as offline. Dropping it would falsify the sums."""

    def __init__(self, hass: HomeAssistant, entry: JbdConfigEntry) -> None:
        super().__init__(hass, entry)
        key = device_key(entry)
        self._places = {pack[CONF_ID]: _Place(pack[CONF_NAME]) for pack in entry.data[CONF_PACKS]}
        self._bank = self._create_bank(key, "", entry.data[CONF_WIRING])
        entry.async_on_unload(self._bank.close)
        for pack_key, place in self._places.items():
            self._bank.reserve(pack_key, place.name)
        self._add_device(key, self._bank, "")

    @override
    async def async_connect(self) -> None:
        await super().async_connect()
        self._remove_entities_of_other_wirings()
        self._entry.async_on_unload(async_dispatcher_connect(self._hass, PACKS_CHANGED, self._follow_packs))
        self._follow_packs()

    def _remove_entities_of_other_wirings(self) -> None:
        registered = self.coordinators[self._bank.id].registered_entities()
        for wiring, keys in _ONLY_IN.items():
            for key in registered.keys() & keys if wiring != self._bank.wiring else ():
                er.async_get(self._hass).async_remove(registered[key].entity_id)

    @callback
    @override
    def _follow_registry(self, *_change: object) -> None:
        super()._follow_registry()
        self._follow_packs()

    @callback
    def _follow_packs(self) -> None:
        running, devices = running_packs(self._hass), pack_devices(self._hass)
        for key, (last_name, *_) in self._places.items():
            device = devices.get(key)
            is_expected = not device.disabled if device else key in running
            place = _Place(
                shown_name(device) if device else last_name, is_expected, running.get(key) if is_expected else None
            )
            # A pack that runs knows its own name.
            if place.pack is not self._places[key].pack or (not place.pack and place != self._places[key]):
                self._bank.reserve(key, place.name, is_expected=is_expected)
                if place.pack:
                    self._bank.add(place.pack)
            self._places[key] = place
        lost = [place.name for key, place in self._places.items() if key not in devices and key not in running]
        async_update_lost_packs(self._hass, self._entry, self._bank.name, lost)
