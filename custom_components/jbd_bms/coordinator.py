"""One device's state, pushed by the library."""

from typing import Any, override

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.device_registry import CONNECTION_BLUETOOTH
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator

from .const import CONF_DEADBANDS, DOMAIN, LOGGER
from .lib.aiojbd import Pack
from .lib.aiojbd.catalogue import DEFAULT_DEADBANDS
from .lib.aiojbd.catalogue.deadband import DeadbandFilter
from .lib.aiojbd.catalogue.device import Device
from .lib.aiojbd.state import AnyState


class JbdCoordinator(DataUpdateCoordinator[AnyState]):
    """Holds the state as the dead-bands let it through, together with the link's."""

    config_entry: ConfigEntry

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, key: str, device: Device) -> None:
        """`key` is the device's lasting identity."""
        super().__init__(hass, LOGGER, config_entry=entry, name=device.name)
        self.key, self.device = key, device
        self.data = device.link_state
        self._deadbands = DeadbandFilter(DEFAULT_DEADBANDS | entry.options.get(CONF_DEADBANDS, {}))
        entry.async_on_unload(device.subscribe(self._handle_device_update))

    @property
    def device_facts(self) -> dict[str, Any]:
        """For the device registry. What is not known yet is left as it is there."""
        facts: dict[str, Any] = {"identifiers": {(DOMAIN, self.key)}, "name": self.device.name, "manufacturer": "JBD"}
        if identity := self.device.identity:
            facts |= {"model": identity.model, "sw_version": identity.firmware}
        if isinstance(self.device, Pack) and (address := self.device.bus.link.bluetooth_address):
            facts["connections"] = {(CONNECTION_BLUETOOTH, address)}
        return facts

    @override
    async def _async_update_data(self) -> AnyState:
        """The library polls by itself, so a request to refresh gets what there is."""
        return self.data

    @callback
    def _handle_device_update(self) -> None:
        try:
            self._pass_on()
        except Exception as error:
            self._deadbands.reset()
            self.async_set_update_error(error)  # or the last values would stand as current
            raise

    def _pass_on(self) -> None:
        if self.device.state is None:
            self._deadbands.reset()
            self.async_set_updated_data(self.device.link_state)
        elif state := self._deadbands.apply(self.device.state, self.hass.loop.time()):
            self.async_set_updated_data({**state, **self.device.link_state})
