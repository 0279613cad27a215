"""What every config entry has: devices, with their coordinators, names and records."""

import asyncio
from collections.abc import Callable
from functools import partial

from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED, ConfigEntry
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from .care import advice_in, care_in, turned_off
from .coordinator import JbdCoordinator
from .devices import devices_of
from .issues import async_update_issues
from .lib.aiojbd import Bank
from .lib.aiojbd.catalogue.device import Device
from .lib.aiojbd.insights.persistence import Autosaver
from .storage import CARE_RECORD, JbdStorage

type JbdConfigEntry = ConfigEntry[JbdHub]


class JbdHub:
    def __init__(self, hass: HomeAssistant, entry: JbdConfigEntry) -> None:
        self._hass, self._entry = hass, entry
        self.coordinators: dict[str, JbdCoordinator] = {}
        self.entity_listeners: list[Callable[[JbdCoordinator], None]] = []
        """Called for a device that may have gained entities."""
        self._is_started = False
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._shapes: dict[str, object] = {}
        self._autosavers: dict[str, list[Autosaver]] = {}

    async def async_connect(self) -> None:
        """Before the entities are added."""
        for key in self.coordinators:
            await self._async_load_records(key)

    @callback
    def async_start(self) -> None:
        self._is_started = True
        for key, coordinator in self.coordinators.items():
            self._start(key)
            self._handle_update(coordinator)
        on_unload, hass = self._entry.async_on_unload, self._hass
        on_unload(hass.bus.async_listen(dr.EVENT_DEVICE_REGISTRY_UPDATED, self._follow_registry))
        on_unload(async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._follow_registry))

    async def async_close(self, _event: Event | None = None) -> None:
        self._is_started = False
        await self._async_stop(*self._tasks)

    async def async_remove_device(self, key: str) -> bool:
        """Whether the owner may delete it."""
        return key not in self.coordinators

    def _owners_name(self, key: str, suffix: str) -> str:
        device = devices_of(self._hass, self._entry).get(key)
        return (device and device.name_by_user) or self._entry.title + suffix

    def _create_bank(self, key: str, suffix: str, wiring: str = "parallel") -> Bank:
        """The entry's rules and advice are the bank's."""
        options = self._entry.options
        bank = Bank(self._owners_name(key, suffix), wiring=wiring, care=care_in(options), advice=advice_in(options))
        bank.id = key  # before it has packs, since their holds are stored under it
        return bank

    def _add_device(self, key: str, device: Device, suffix: str) -> None:
        """`suffix` follows the entry's title in its name."""
        device.id = key
        coordinator = self.coordinators[key] = JbdCoordinator(self._hass, self._entry, device, suffix)
        coordinator.turned_off = turned_off(self._hass, self._entry, key)
        self._shapes[key] = None
        self._entry.async_on_unload(device.subscribe(partial(self._handle_update, coordinator)))

    async def _async_load_records(self, key: str) -> None:
        records = self.coordinators[key].device.insights.records
        self._autosavers[key] = [
            Autosaver(record, JbdStorage(self._hass, key, kind)) for kind, record in records.items()
        ]
        for autosaver in self._autosavers[key]:
            await autosaver.load()
        if CARE_RECORD not in records:  # or a rule that is turned on again would go on from where it was
            await JbdStorage(self._hass, key, CARE_RECORD).remove()

    def _start(self, key: str) -> None:
        async def run() -> None:
            async with asyncio.TaskGroup() as tasks:
                for autosaver in self._autosavers[key]:
                    tasks.create_task(autosaver.run())
                await self._run(self.coordinators[key].device)

        if key not in self._tasks:
            self._tasks[key] = self._entry.async_create_background_task(self._hass, run(), key)

    async def _run(self, device: Device) -> None:
        """Whatever keeps that device current."""

    async def _async_stop(self, *names: str) -> None:
        tasks = [self._tasks.pop(name) for name in names]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        await asyncio.gather(*(autosaver.close() for name in names for autosaver in self._autosavers.pop(name, ())))

    @callback
    def _handle_update(self, coordinator: JbdCoordinator) -> None:
        device = coordinator.device
        async_update_issues(self._hass, self._entry, device)
        shape = (len(coordinator.rows), len(device.entities), coordinator.is_whole, device.identity, self._entry.title)
        if self._is_started and shape != self._shapes[device.id]:
            self._shapes[device.id] = shape
            dr.async_get(self._hass).async_get_or_create(
                config_entry_id=self._entry.entry_id, **coordinator.device_facts
            )
            for listener in self.entity_listeners:
                listener(coordinator)

    @callback
    def _follow_registry(self, *_change: object) -> None:
        """Repairs, backups and banks call a device what its owner calls it. A bank's rules give its packs entities."""
        devices = devices_of(self._hass, self._entry)
        for key, coordinator in self.coordinators.items():
            name = (key in devices and devices[key].name_by_user) or coordinator.default_name
            rows_off = turned_off(self._hass, self._entry, key)
            if (name, rows_off) != (coordinator.device.name, coordinator.turned_off):
                coordinator.device.rename(name)
                coordinator.turned_off = rows_off
                self._handle_update(coordinator)
