"""The config entry of a link, with the battery or the rack on it."""

import asyncio
import logging
from contextlib import suppress
from typing import override

from homeassistant.config_entries import SOURCE_REAUTH
from homeassistant.const import CONF_PROTOCOL
from homeassistant.core import Event, HomeAssistant, callback

from .audit_issue import AuditIssue
from .care import advice_in, care_in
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
from .devices import BANK, device_key, devices_of, is_rack_entry
from .hold_issue import async_take_hold_back, async_tell_of_holds
from .hub import JbdConfigEntry, JbdHub
from .issues import async_remove_device_issues
from .lib.aiojbd import LinkError, Pack
from .lib.aiojbd.catalogue.device import Device
from .lib.aiojbd.dialects.scan import ADDRESSES, has_pack_at
from .lib.aiojbd.report import Reporter
from .running_packs import async_offer, async_withdraw
from .storage import SWITCHES, JbdStorage, async_remove_records

SEARCH_INTERVAL = 120
"""Seconds between searches for new rack packs. A sleeping pack wakes at one search and answers the next."""
_WAIT_FOR_KNOWN_BOARD = 5.0


class LinkHub(JbdHub):
    """Owns the bus and the tasks that poll it."""

    def __init__(self, hass: HomeAssistant, entry: JbdConfigEntry) -> None:
        super().__init__(hass, entry)
        self._options = DEFAULT_OPTIONS | entry.options
        self.bus = create_bus(hass, entry.data)
        self.reporter = Reporter(self.bus)
        self.packs: dict[int | None, Pack] = {}
        self._has_outcome = asyncio.Event()
        self._may_be_asking_for_login = True
        """At first, since an earlier try at the set-up may have asked."""
        bank_key = device_key(entry, BANK)
        self._bank = self._create_bank(bank_key, " bank") if is_rack_entry(entry) else None
        entry.async_on_unload(lambda: async_withdraw(hass, *self.packs.values()))
        for address in entry.data.get(CONF_ADDRESSES, [None]):
            self._add_pack(address)
        if self._bank:
            self._add_device(bank_key, self._bank, " bank")
            entry.async_on_unload(self._bank.close)

    @override
    async def async_connect(self) -> None:
        """Raises `LinkError` only for a board that was never set up.

        A known one loads as unavailable, since Home Assistant's own retries grow to ten minutes and name no cause.
        """
        await super().async_connect()
        if not devices_of(self._hass, self._entry):
            await self._read_any_pack()
            return
        for key in self.coordinators:
            self._start(key)
        with suppress(TimeoutError):
            async with asyncio.timeout(_WAIT_FOR_KNOWN_BOARD):
                await self._has_outcome.wait()

    async def _read_any_pack(self) -> None:
        *others, last = self.packs.values()
        for pack in others:
            with suppress(LinkError):
                await pack.read()
                return
        await last.read()

    @callback
    @override
    def async_start(self) -> None:
        super().async_start()
        if self._bank:
            self._tasks["search"] = self._entry.async_create_background_task(self._hass, self._search(), "search")

    @override
    async def async_close(self, _event: Event | None = None) -> None:
        await asyncio.gather(super().async_close(), *(pack.stop_commands() for pack in self.packs.values()))
        await self.bus.close()

    @override
    async def async_remove_device(self, key: str) -> bool:
        """Forget a rack pack that is gone. One that answers, or the last one, stays."""
        address = next((address for address, pack in self.packs.items() if pack.id == key), None)
        if len(self.packs) == 1 or address is None or self.packs[address].available:
            return await super().async_remove_device(key)
        await self._async_stop(key)
        pack = self.packs.pop(address)
        pack.leave_bus()
        async_withdraw(self._hass, pack)
        if self._bank:
            self._bank.remove(pack)
        del self.coordinators[key], self._shapes[key]
        async_remove_device_issues(self._hass, self._entry, key)
        self._store_addresses()
        await async_tell_of_holds(self._hass, self._entry, [key])
        await async_remove_records(self._hass, key)
        return True

    def _add_pack(self, address: int | None) -> Pack:
        key, suffix = device_key(self._entry, address), "" if address is None else f" pack {address}"
        own = {} if self._bank else self._options  # a rack's rules and advice are its bank's
        pack = self.packs[address] = Pack(
            self.bus,
            name=self._owners_name(key, suffix),
            protocol=self._entry.data[CONF_PROTOCOL],
            address=address,
            control=self._options[CONF_CONTROL],
            release_time=self._options[CONF_RELEASE_TIME],
            board_password=self._options.get(CONF_BOARD_PASSWORD) or None,
            backup_dir=self._hass.config.path(BACKUP_FOLDER),
            care=care_in(own),
            advice=advice_in(own),
        )
        async_take_hold_back(self._hass, self._entry, key)
        pack.keep_switches_in(JbdStorage(self._hass, key, SWITCHES))
        pack.log_outages_as(logging.INFO)  # as Home Assistant asks of its integrations
        pack.settings.want_for_audit()
        self._add_device(key, pack, suffix)
        self._entry.async_on_unload(pack.subscribe(AuditIssue(self._hass, self._entry, pack).update))
        if self._bank:
            self._bank.add(pack)
        async_offer(self._hass, pack)
        return pack

    @override
    async def _run(self, device: Device) -> None:
        if isinstance(device, Pack):
            await device.run(self._options[CONF_INTERVAL])

    @callback
    @override
    def _handle_update(self, coordinator: JbdCoordinator) -> None:
        super()._handle_update(coordinator)
        if isinstance(pack := coordinator.device, Pack):
            if pack.available or all(each.error for each in self.packs.values()):
                self._has_outcome.set()
            if self._is_started:  # a failure during set-up is reported by the set-up
                self._follow_login(pack)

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
                        pack = self._add_pack(address)
                        await self._async_load_records(pack.id)
                        self._start(pack.id)
                        self._store_addresses()

    def _store_addresses(self) -> None:
        addresses = [address for address in ADDRESSES if address in self.packs]
        self._hass.config_entries.async_update_entry(self._entry, data={**self._entry.data, CONF_ADDRESSES: addresses})
