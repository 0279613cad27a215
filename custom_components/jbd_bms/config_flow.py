"""Set-up in the UI. Every way in ends in the same step, which reads the board before anything is stored."""

import asyncio
import os
import re
from collections.abc import Mapping
from itertools import chain, count
from typing import Any, override
from urllib.parse import urlsplit

import probatio
from homeassistant.components.bluetooth import BluetoothServiceInfoBleak
from homeassistant.config_entries import (
    SOURCE_REAUTH,
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigEntryState,
    ConfigFlow,
    ConfigFlowResult,
)
from homeassistant.const import CONF_ADDRESS, CONF_DEVICE, CONF_HOST, CONF_MODEL, CONF_NAME, CONF_PORT, CONF_PROTOCOL
from homeassistant.core import callback

from . import bank_form, forms
from .care import why_bank_rules_are_idle
from .connection import BLE_SCHEME, GATEWAY_SCHEME, SIM_SCHEME, create_bus, gateway_link, is_likely_board
from .const import CONF_ADDRESSES, CONF_BAUD, DOMAIN, LOGIN_CAUSES
from .devices import is_bank_entry, member_keys, pack_devices
from .lib.aiojbd import Cause, InvalidInputError, LinkError
from .lib.aiojbd.dialects.scan import FoundPack, scan_bus
from .lib.aiojbd.links.ble import normal_address
from .lib.aiojbd.util.phrases import Text
from .options_flow import JbdOptionsFlow
from .texts import async_load_texts, translate_error

type UserInput = dict[str, Any] | None


def _same_port(link: str) -> str:
    """A by-id name and its tty are one port. It blocks."""
    return link.lower().replace("tcp://", "socket://") if "://" in link else os.path.realpath(link)


def _is_still_trying(entry: ConfigEntry) -> bool:
    """It is, until the module rejects its own secret."""
    if entry.state is ConfigEntryState.LOADED:
        causes = [pack.error.cause for pack in entry.runtime_data.packs.values() if pack.error]
        return Cause.WRONG_PASSWORD not in causes
    return entry.state in (ConfigEntryState.SETUP_RETRY, ConfigEntryState.SETUP_IN_PROGRESS)


class JbdConfigFlow(ConfigFlow, domain=DOMAIN):
    VERSION = 1

    def __init__(self) -> None:
        self._data: dict[str, Any] = {}
        self._title: str | None = None
        self._form: tuple[str, probatio.Schema] = ("serial", forms.SERIAL)
        self._is_entry_paused = False
        self._typed: Mapping[str, Any] = {}
        self._reading: asyncio.Task[list[FoundPack]] | None = None
        self._has_read = False

    @staticmethod
    @callback
    @override
    def async_get_options_flow(config_entry: ConfigEntry) -> JbdOptionsFlow:
        return JbdOptionsFlow()

    @override
    async def async_step_user(self, user_input: UserInput = None) -> ConfigFlowResult:
        return self.async_show_menu(
            step_id="user", menu_options=["ble", "serial", "gateway", "rack", "bank", "simulated"]
        )

    @override
    async def async_step_bluetooth(self, discovery_info: BluetoothServiceInfoBleak) -> ConfigFlowResult:
        """The manifest matches by service alone, which other makers use too."""
        if not is_likely_board(discovery_info):
            return self.async_abort(reason="not_supported")
        await self.async_set_unique_id(discovery_info.address)
        self._abort_if_unique_id_configured()
        self._title = discovery_info.name.strip() or discovery_info.address
        taken = [flow["context"].get("title_placeholders", {}).get("name", "") for flow in self._async_in_progress()]
        self.context["title_placeholders"] = {"name": self._unlike_the_others(self._title, *taken)}
        return await self.async_step_bluetooth_confirm()

    async def async_step_bluetooth_confirm(self, user_input: UserInput = None) -> ConfigFlowResult:
        """The board is read only now: connecting unasked would lock out the phone app."""
        if user_input is None:
            return self._ask("bluetooth_confirm", probatio.Schema({}))
        return await self._try_link(f"{BLE_SCHEME}{self.unique_id}", user_input)

    async def async_step_ble(self, user_input: UserInput = None) -> ConfigFlowResult:
        if user_input is None:
            return self._ask("ble", forms.bluetooth_address(self.hass, self._async_current_ids(include_ignore=False)))
        address = normal_address(user_input[CONF_ADDRESS])
        await self.async_set_unique_id(address, raise_on_progress=False)
        self._abort_if_unique_id_configured()
        return await self._try_link(f"{BLE_SCHEME}{address}", user_input)

    async def async_step_login(self, user_input: UserInput = None) -> ConfigFlowResult:
        if user_input is None:
            return self._ask("login", forms.LOGIN)
        return await self._try_link(f"{BLE_SCHEME}{self.unique_id}", user_input, **user_input)

    async def async_step_serial(self, user_input: UserInput = None, step_id: str = "serial") -> ConfigFlowResult:
        if user_input is None:
            return self._ask(step_id, forms.SERIAL)
        link = user_input[CONF_DEVICE].strip()
        if link.lower().startswith((BLE_SCHEME, "can://", "replay://")):
            self._typed = user_input
            return self._ask(*self._form, error="not_serial")
        return await self._try_link(link, user_input, **user_input)

    async def async_step_rack(self, user_input: UserInput = None) -> ConfigFlowResult:
        return await self.async_step_serial(user_input, "rack")

    async def async_step_gateway(self, user_input: UserInput = None) -> ConfigFlowResult:
        if user_input is None:
            return self._ask("gateway", forms.GATEWAY)
        if link := gateway_link(user_input[CONF_HOST], user_input[CONF_PORT]):
            return await self._try_link(link, user_input)
        self._typed = user_input
        return self._ask("gateway", forms.GATEWAY, error="not_a_host")

    async def async_step_bank(self, user_input: UserInput = None) -> ConfigFlowResult:
        if len(pack_devices(self.hass)) < bank_form.FEWEST_PACKS:
            return self.async_abort(reason="too_few_packs")
        if user_input is None:
            return self._ask("bank", bank_form.schema(self.hass))
        self._typed, data = user_input, bank_form.entry_data(self.hass, user_input)
        if len(keys := member_keys(data)) < bank_form.FEWEST_PACKS:
            return self._ask(*self._form, error="too_few_packs")
        if not (name := user_input[CONF_NAME].strip()):
            return self._ask(*self._form, error="no_name")
        if any(keys == member_keys(entry.data) for entry in self._other_entries):
            return self._ask(*self._form, error="same_bank")
        if entry := self._existing_entry:
            if error := why_bank_rules_are_idle(self.hass, data, entry.options):
                return self._ask(*self._form, error=error)
            return self.async_update_reload_and_abort(entry, title=name, data=data)
        return self.async_create_entry(title=name, data=data)

    async def async_step_simulated(self, user_input: UserInput = None) -> ConfigFlowResult:
        if user_input is None:
            return self._ask("simulated", forms.SIMULATED)
        is_rack = user_input[CONF_MODEL].startswith("UP")
        self._title = f"Simulated {'rack' if is_rack else 'battery'}"
        return await self._try_link(f"{SIM_SCHEME}{user_input[CONF_MODEL]}{'?packs=3' * is_rack}", user_input)

    async def async_step_reauth(self, entry_data: Mapping[str, Any]) -> ConfigFlowResult:
        await self.async_set_unique_id(self._get_reauth_entry().unique_id, raise_on_progress=False)
        return await self.async_step_login()

    async def async_step_reconfigure(self, user_input: UserInput = None) -> ConfigFlowResult:
        entry = self._get_reconfigure_entry()
        if is_bank_entry(entry):
            self._typed = bank_form.as_typed(self.hass, entry)
            return await self.async_step_bank()
        self._typed, link = entry.data, entry.data[CONF_DEVICE]
        if link.startswith(BLE_SCHEME):
            await self.async_set_unique_id(entry.unique_id, raise_on_progress=False)
            return await self.async_step_login()
        # Only the forms for a serial port ask for a baud rate.
        if link.startswith(SIM_SCHEME) and CONF_BAUD not in entry.data:
            self._typed = {CONF_MODEL: urlsplit(link).netloc}
            return await self.async_step_simulated()
        if link.startswith(GATEWAY_SCHEME) and CONF_BAUD not in entry.data:
            self._typed = {CONF_HOST: urlsplit(link).hostname, CONF_PORT: urlsplit(link).port}
            return await self.async_step_gateway()
        return await self.async_step_serial(step_id="rack" if CONF_ADDRESSES in entry.data else "serial")

    async def async_step_read(self, user_input: UserInput = None) -> ConfigFlowResult:
        if self._reading is None:
            self._reading = self.hass.async_create_task(self._read_packs(), eager_start=False)
            # Done only as Home Assistant hears of it. A client that asked in between would finish the flow twice.
            self._has_read = False
            self._reading.add_done_callback(self._note_reading_done)
        if not self._has_read:
            return self.async_show_progress(step_id="read", progress_action="read", progress_task=self._reading)
        return self.async_show_progress_done(next_step_id="finish")

    def _note_reading_done(self, _reading: asyncio.Task[list[FoundPack]]) -> None:
        self._has_read = True

    async def async_step_finish(self, user_input: UserInput = None) -> ConfigFlowResult:
        reading, self._reading = self._reading, None
        assert reading is not None
        try:
            packs = reading.result()
        except (InvalidInputError, LinkError) as error:
            if not isinstance(error, LinkError) or isinstance(error.detail, Text):  # such as the right spelling
                await async_load_texts(self.hass)
                return self._ask(*self._form, error="invalid", detail=translate_error(self.hass, error))
            form = ("login", forms.LOGIN) if error.cause in LOGIN_CAUSES else self._form
            return self._ask(*form, error=error.cause.value)

        data = self._data | {CONF_PROTOCOL: packs[0].identity.protocol}
        entry = self._existing_entry
        if addresses := {pack.address for pack in packs if pack.address is not None}:
            if entry and entry.data[CONF_PROTOCOL] == data[CONF_PROTOCOL]:  # a pack that is off is not gone
                addresses.update(entry.data[CONF_ADDRESSES])
            data[CONF_ADDRESSES] = sorted(addresses)
        if entry:
            self._is_entry_paused = False
            return self.async_update_reload_and_abort(entry, data=data)
        model = re.search(r"[A-Z]{2}\d\dS[A-Z]?\d{2,3}", packs[0].identity.model or "")
        title = self._title or ("JBD rack" if addresses else f"JBD {model[0] if model else 'battery'}")
        return self.async_create_entry(title=self._unlike_the_others(title), data=data)

    def _unlike_the_others(self, title: str, *also_taken: str) -> str:
        """A Bluetooth address is printed on the module and shown in the phone app, so it says more than a count."""
        taken = {*also_taken, *(entry.title for entry in self._other_entries)}
        marks = chain([self.unique_id[-5:].replace(":", "")] if self.unique_id else [], count(2))
        return next(each for each in chain([title], (f"{title} {mark}" for mark in marks)) if each not in taken)

    @property
    def _other_entries(self) -> list[ConfigEntry]:
        return [each for each in self._async_current_entries(include_ignore=False) if each is not self._existing_entry]

    @property
    def _existing_entry(self) -> ConfigEntry | None:
        if self.source in (SOURCE_REAUTH, SOURCE_RECONFIGURE):
            return self.hass.config_entries.async_get_entry(self.context["entry_id"])
        return None

    def _ask(
        self, step_id: str, schema: probatio.Schema, error: str | None = None, detail: str = ""
    ) -> ConfigFlowResult:
        self._form = step_id, schema
        return self.async_show_form(
            step_id=step_id,
            data_schema=self.add_suggested_values_to_schema(schema, self._typed),
            errors={"base": error} if error else None,
            description_placeholders={"name": self._title or "", "detail": detail},
        )

    async def _try_link(self, link: str, typed: Mapping[str, Any], /, **data: Any) -> ConfigFlowResult:
        self._data, self._typed = data | {CONF_DEVICE: link}, typed
        links = [link, *(entry.data[CONF_DEVICE] for entry in self._other_entries if not is_bank_entry(entry))]
        ours, *theirs = await self.hass.async_add_executor_job(lambda: [_same_port(each) for each in links])
        if ours in theirs:
            return self.async_abort(reason="already_configured")
        return await self.async_step_read()

    async def _read_packs(self) -> list[FoundPack]:
        await asyncio.sleep(1)  # an older frontend misses the end of a reading that fails at once, and spins for ever
        bus = create_bus(self.hass, self._data)
        if entry := self._existing_entry:  # it holds the port, or the board's one connection
            was_trying = _is_still_trying(entry)
            self._is_entry_paused = True
            await self.hass.config_entries.async_unload(entry.entry_id)
        try:
            async with bus:
                return await scan_bus(bus, progress=self.async_update_progress, expect_rack=self._form[0] == "rack")
        except Exception:
            if self.source == SOURCE_RECONFIGURE:
                self._resume_entry()
            elif entry and was_trying:  # not by a reload, which would end this re-authentication
                self._is_entry_paused = False
                self.hass.async_create_task(self.hass.config_entries.async_setup(entry.entry_id), eager_start=False)
            raise

    def _resume_entry(self) -> None:
        """Put it back to work with its old settings."""
        if self._is_entry_paused and (entry := self._existing_entry):
            self._is_entry_paused = False
            self.hass.config_entries.async_schedule_reload(entry.entry_id)

    @callback
    @override
    def async_remove(self) -> None:
        self._resume_entry()
