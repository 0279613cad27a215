"""One config entry: a connection and the packs on it."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from homeassistant.config_entries import SOURCE_REAUTH, ConfigEntry
from homeassistant.const import CONF_PROTOCOL
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from .connection import create_bus
from .const import (
    BACKUP_FOLDER,
    CONF_ADDRESSES,
    CONF_BOARD_PASSWORD,
    CONF_CONTROL,
    CONF_INTERVAL,
    CONF_RELEASE_TIME,
    DEFAULT_OPTIONS,
    LOGIN_CAUSES,
)
from .coordinator import JbdCoordinator
from .issues import async_update_issues
from .lib.aiojbd import LinkError, Pack
from .lib.aiojbd.bank import Bank
from .lib.aiojbd.catalogue.device import Device
from .lib.aiojbd.dialects.scan import ADDRESSES, has_pack_at
from .lib.aiojbd.insights.persistence import Autosaver
from .lib.aiojbd.report import Reporter
from .storage import SWITCHES, JbdStorage, async_remove_records

type JbdConfigEntry = ConfigEntry[JbdHub]

BANK = "bank"
SEARCH_INTERVAL = 120
"""Seconds between searches for new rack packs. A sleeping pack wakes at one search and answers the next."""


def device_key(entry: JbdConfigEntry, place: int | str | None) -> str:
    """A device's lasting identity. `place` is an address in a rack, or its bank."""
    base = entry.unique_id or entry.entry_id
    return base if place is None else f"{base}_{place}"


class JbdHub:
    """Owns the bus and the tasks that poll it."""

    def __init__(self, hass: HomeAssistant, entry: JbdConfigEntry) -> None:
        self._hass, self._entry = hass, entry
        self._options = DEFAULT_OPTIONS | entry.options
        self.bus = create_bus(hass, entry.data)
        self.reporter = Reporter(self.bus)
        self.packs: dict[int | None, Pack] = {}
        self.coordinators: dict[str, JbdCoordinator] = {}
        self.entity_listeners: list[Callable[[JbdCoordinator], None]] = []
        """Called for a device that may have gained entities."""
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._shapes: dict[str, object] = {}
        self._autosavers: dict[str, list[Autosaver]] = {}
        self._may_be_asking_for_login = True
        """At first, since an earlier try at the set-up may have asked."""
        self._bank = Bank(f"{entry.title} bank") if CONF_ADDRESSES in entry.data else None
        for address in entry.data.get(CONF_ADDRESSES, [None]):
            self._add_pack(address)
        if self._bank:
            self._add_device(device_key(entry, BANK), self._bank)

    async def async_connect(self) -> None:
        """Return once any pack has answered, or raise the last `LinkError`."""
        for key in self.coordinators:
            await self._async_load_records(key)
        *others, last = self.packs.values()
        for pack in others:
            try:
                await pack.read()
            except LinkError:
                continue
            return
        await last.read()

    @callback
    def async_start(self) -> None:
        for address in self.packs:
            self._start(self._key_of(address))
        if self._bank:
            self._start(device_key(self._entry, BANK))
            self._tasks["search"] = self._entry.async_create_background_task(self._hass, self._search(), "search")
        for coordinator in self.coordinators.values():
            self._handle_update(coordinator)

    async def async_close(self, _event: Event | None = None) -> None:
        await asyncio.gather(self._async_stop(*self._tasks), *(pack.stop_commands() for pack in self.packs.values()))
        await self.bus.close()

    async def async_remove_pack(self, key: str) -> bool:
        """Forget a rack pack that is gone. One that answers, or the last one, stays."""
        if key not in self.coordinators:
            return True
        address = next((address for address in self.packs if self._key_of(address) == key), None)
        if len(self.packs) == 1 or address is None or self.packs[address].available:
            return False
        await self._async_stop(key)
        await async_remove_records(self._hass, key)
        pack = self.packs.pop(address)
        pack.leave_bus()
        if self._bank:
            self._bank.remove(pack)
        del self.coordinators[key], self._shapes[key]
        async_update_issues(self._hass, self._entry, key, None)
        self._store_addresses()
        return True

    def _key_of(self, address: int | None) -> str:
        return device_key(self._entry, address)

    def _add_pack(self, address: int | None) -> None:
        pack = self.packs[address] = Pack(
            self.bus,
            name=self._entry.title if address is None else f"{self._entry.title} pack {address}",
            protocol=self._entry.data[CONF_PROTOCOL],
            address=address,
            control=self._options[CONF_CONTROL],
            release_time=self._options[CONF_RELEASE_TIME],
            board_password=self._options.get(CONF_BOARD_PASSWORD) or None,
            backup_dir=self._hass.config.path(BACKUP_FOLDER),
        )
        pack.keep_switches_in(JbdStorage(self._hass, self._key_of(address), SWITCHES))
        self._add_device(self._key_of(address), pack)
        if self._bank:
            self._bank.add(pack)

    def _add_device(self, key: str, device: Device) -> None:
        device.id = key
        coordinator = self.coordinators[key] = JbdCoordinator(self._hass, self._entry, key, device)
        self._shapes[key] = None
        self._entry.async_on_unload(device.subscribe(partial(self._handle_update, coordinator)))

    async def _async_load_records(self, key: str) -> None:
        records = self.coordinators[key].device.insights.records
        self._autosavers[key] = [
            Autosaver(record, JbdStorage(self._hass, key, kind)) for kind, record in records.items()
        ]
        for autosaver in self._autosavers[key]:
            await autosaver.load()

    def _start(self, key: str) -> None:
        async def run(device: Device) -> None:
            async with asyncio.TaskGroup() as tasks:
                for autosaver in self._autosavers[key]:
                    tasks.create_task(autosaver.run())
                if isinstance(device, Pack):
                    tasks.create_task(device.run(self._options[CONF_INTERVAL]))

        self._tasks[key] = self._entry.async_create_background_task(self._hass, run(self.coordinators[key].device), key)

    async def _async_stop(self, *names: str) -> None:
        tasks = [self._tasks.pop(name) for name in names]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        await asyncio.gather(*(autosaver.close() for name in names for autosaver in self._autosavers.pop(name, ())))

    @callback
    def _handle_update(self, coordinator: JbdCoordinator) -> None:
        device = coordinator.device
        async_update_issues(self._hass, self._entry, coordinator.key, device)
        if not self._tasks:  # a failure during set-up is reported by the set-up
            return
        if isinstance(device, Pack):
            self._follow_login(device)
        if (shape := (len(device.entities), device.identity)) != self._shapes[coordinator.key]:
            self._shapes[coordinator.key] = shape
            dr.async_get(self._hass).async_get_or_create(
                config_entry_id=self._entry.entry_id, **coordinator.device_facts
            )
            for listener in self.entity_listeners:
                listener(coordinator)

    def _follow_login(self, pack: Pack) -> None:
        """Ask for a password while the module seems to want one, and no longer once the board answers."""
        if pack.error and pack.error.cause in LOGIN_CAUSES:
            self._may_be_asking_for_login = True
            self._entry.async_start_reauth(self._hass)
        elif pack.available and self._may_be_asking_for_login:
            self._may_be_asking_for_login = False
            for flow in list(self._entry.async_get_active_flows(self._hass, {SOURCE_REAUTH})):
                self._hass.config_entries.flow.async_abort(flow["flow_id"])

    async def _search(self) -> None:
        while True:
            await asyncio.sleep(SEARCH_INTERVAL)
            with suppress(LinkError):  # the packs report a link that is down
                for address in ADDRESSES:
                    if address not in self.packs and await has_pack_at(
                        self.bus, self._entry.data[CONF_PROTOCOL], address
                    ):
                        self._add_pack(address)
                        await self._async_load_records(self._key_of(address))
                        self._start(self._key_of(address))
                        self._store_addresses()

    def _store_addresses(self) -> None:
        addresses = [address for address in ADDRESSES if address in self.packs]
        self._hass.config_entries.async_update_entry(self._entry, data={**self._entry.data, CONF_ADDRESSES: addresses})
