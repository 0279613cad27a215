"""The charge rules and the advice in the entries' options, and what follows from them across entries."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_PROTOCOL
from homeassistant.core import HomeAssistant

from .const import (
    CONF_ADVICE,
    CONF_CARE,
    CONF_CONTROL,
    CONF_FULL_CHARGE_DAYS,
    CONF_MAX_SOC,
    CONF_MIN_TEMPERATURE,
    CONF_WIRING,
    DOMAIN,
)
from .devices import BANK, device_key, is_bank_entry, is_rack_entry, member_keys, pack_keys
from .lib.aiojbd import Advice, Care
from .lib.aiojbd.care.carer import Carer
from .lib.aiojbd.catalogue.care import CARE, offered_care

Options = Mapping[str, Any]

_DAY = 86400
_PROTOCOL_WITHOUT_SWITCHES = "up"


def care_in(options: Options) -> Care:
    """Never None: an empty one releases the holds of rules that were removed."""
    rules = options.get(CONF_CARE, {})
    days = rules.get(CONF_FULL_CHARGE_DAYS)
    return Care(
        min_temperature=rules.get(CONF_MIN_TEMPERATURE),
        max_soc=rules.get(CONF_MAX_SOC),
        full_charge_every=days and days * _DAY,
    )


def advice_in(options: Options) -> Advice | None:
    return Advice(**options[CONF_ADVICE]) if CONF_ADVICE in options else None


def turned_off(hass: HomeAssistant, entry: ConfigEntry, key: str) -> frozenset[str]:
    """The rows that this device lacks. They go by the options, since a bank may load long after its packs."""
    is_whole_entry = key == device_key(entry, BANK if is_rack_entry(entry) else None)
    options, packs = (entry.options, pack_keys(entry)) if is_whole_entry else ({}, {key})
    may_be_held = any(
        care_in(each.options).may_hold and not _is_in_series(each.data) and packs & pack_keys(each)
        for each in hass.config_entries.async_entries(DOMAIN, include_ignore=False, include_disabled=False)
    )
    carer = Carer(care_in(options), advice_in(options))
    return frozenset(CARE).difference(offered_care(carer, shows_hold=may_be_held))


def why_rules_are_idle(hass: HomeAssistant, entry: ConfigEntry, options: Options) -> str | None:
    """The key of an error, if these options would leave a rule with no way to stop charging."""
    if is_bank_entry(entry):
        return why_bank_rules_are_idle(hass, entry.data, options)
    obstacle = _obstacle_in(entry.data, options)
    if obstacle and _needs_switches(options):
        return obstacle
    banks = hass.config_entries.async_entries(DOMAIN, include_ignore=False, include_disabled=False)
    is_needed = any(
        is_bank_entry(bank) and _needs_switches(bank.options) and pack_keys(bank) & pack_keys(entry) for bank in banks
    )
    return "bank_needs_switches" if is_needed and obstacle and not _obstacle_in(entry.data, entry.options) else None


def why_bank_rules_are_idle(hass: HomeAssistant, data: Mapping[str, Any], options: Options) -> str | None:
    if not _needs_switches(options):
        return None
    if _is_in_series(data):
        return "rules_in_series"
    entries = hass.config_entries.async_entries(DOMAIN, include_ignore=False)
    members = (each for each in entries if not is_bank_entry(each) and pack_keys(each) & member_keys(data))
    return "rules_pack_cannot_switch" if any(_obstacle_in(each.data, each.options) for each in members) else None


def _needs_switches(options: Options) -> bool:
    return care_in(options).may_hold and CONF_ADVICE not in options


def _is_in_series(data: Mapping[str, Any]) -> bool:
    return data.get(CONF_WIRING) == "series"


def _obstacle_in(data: Mapping[str, Any], options: Options) -> str | None:
    if data[CONF_PROTOCOL] == _PROTOCOL_WITHOUT_SWITCHES:
        return "rules_no_switches"
    return "rules_read_only" if options.get(CONF_CONTROL) == "none" else None
