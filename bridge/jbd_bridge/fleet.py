"""The links, packs and banks of a config. A reload keeps those that it does not change, as they are."""

import asyncio
import logging
from collections import ChainMap
from collections.abc import Hashable
from pathlib import Path
from typing import Any

from aiojbd import Advice, Bus, Care, Pack
from aiojbd.bank import Bank
from aiojbd.catalogue.device import Device

from .config import Config, PackConfig
from .config.model import BankConfig
from .storage.in_memory import MemoryStorage
from .storage.records import Records

_LOGGER = logging.getLogger(__name__)

_LEFT_HELD = (
    "%s has left the config while a rule blocked its charging. Unless it has only got another id, it stays blocked. "
    "To end that, list it again without the rule, or use: jbd-bms switch LINK charge on"
)
_MOVED_WHILE_HELD = (
    "%s has got another link or address while a rule blocked its charging. Holds are stored by link, so no rule will "
    "end this one. Switch charging on once, and the rules take over again."
)
_NO_NEW_PACK = {"name", "interval"}
"""The keys that can change for a pack that goes on."""


class Fleet:
    def __init__(self) -> None:
        self.buses: dict[str, Bus] = {}
        self.packs: dict[str, Pack] = {}
        self.banks: dict[str, Bank] = {}
        self.records: dict[str, Records] = {}
        self._recipes: dict[Hashable, object] = {}
        """What each was made from."""
        self._places: dict[str, tuple[str, int]] = {}
        self._simulated_switches: dict[tuple[str, int], MemoryStorage] = {}
        """By bus and address. A pack that is made anew must know the holds on its simulated board."""

    def complete(self, config: Config) -> dict[str, Device]:
        """Make what is missing, and return the devices in the config's order."""
        self._recipes, self._places = _recipes_of(config), _places_of(config)
        for key, group in _by_bus(config).items():
            if key not in self.buses:
                self.buses[key] = create_bus(group)
        for pack in config.packs:
            if pack.id not in self.packs:
                self.packs[pack.id] = create_pack(pack, self.buses[pack.bus_key], config.state_dir, **_care_of(pack))
                if not self.buses[pack.bus_key].link.outlives_us:
                    storage = self._simulated_switches.setdefault((pack.bus_key, pack.bus_address), MemoryStorage())
                    self.packs[pack.id].keep_switches_in(storage)
                self._enrol(pack.id, self.packs[pack.id], config.state_dir)
            self.packs[pack.id].rename(pack.name)
        for bank in config.banks:
            if bank.id not in self.banks:
                members = (self.packs[each] for each in bank.packs)
                self.banks[bank.id] = Bank(bank.name, members, wiring=bank.wiring, **_care_of(bank))
                self._enrol(bank.id, self.banks[bank.id], config.state_dir)
            self.banks[bank.id].rename(bank.name)
        packs: dict[str, Device] = {pack.id: self.packs[pack.id] for pack in config.packs}
        return packs | {bank.id: self.banks[bank.id] for bank in config.banks}

    def split_off(self, config: Config) -> "Fleet":
        """Move what `config` leaves unchanged into a new fleet. A device whose files were unreadable starts afresh."""
        kept, wanted = Fleet(), _recipes_of(config)
        same = {key for key, recipe in self._recipes.items() if wanted.get(key) == recipe}
        ids = {key for key, records in self.records.items() if ("device", key) in same and not records.is_unreadable}
        self._warn_of_lost_holds(_places_of(config))
        kept._places = self._places  # a reload that fails splits it again before it is complete
        kept.buses = {key: self.buses.pop(key) for key in list(self.buses) if ("bus", key) in same}
        kept._simulated_switches = {key: each for key, each in self._simulated_switches.items() if key[0] in kept.buses}
        kept.packs = {key: self.packs.pop(key) for key in list(self.packs) if key in ids}
        whole = [key for key, bank in self.banks.items() if key in ids and {*bank.packs} <= {*kept.packs.values()}]
        kept.banks = {key: self.banks.pop(key) for key in whole}
        kept.records = {key: self.records.pop(key) for key in (*kept.packs, *kept.banks)}
        return kept

    async def stop_commands(self) -> None:
        await asyncio.gather(*(pack.stop_commands() for pack in self.packs.values()))

    async def flush(self) -> None:
        await asyncio.gather(*(records.flush() for records in self.records.values()))

    async def close(self) -> None:
        """After `stop_commands`. It frees the links, and leaves the fleet empty."""
        while self.banks:
            self.banks.popitem()[1].close()
        await asyncio.gather(*(bus.close() for bus in self.buses.values()))
        while self.packs:
            self.packs.popitem()[1].leave_bus()
        self.buses, self.records = {}, {}

    def _warn_of_lost_holds(self, places: dict[str, tuple[str, int]]) -> None:
        for key, pack in self.packs.items():
            if (pack.last_state or {}).get("charge_hold") and places.get(key) != self._places[key]:
                _LOGGER.warning(_MOVED_WHILE_HELD if key in places else _LEFT_HELD, pack.name)

    def _enrol(self, device_id: str, device: Device, folder: Path) -> None:
        device.id = device_id
        self.records[device_id] = Records(device, folder)


def create_bus(group: list[PackConfig]) -> Bus:
    return Bus(group[0].link, **ChainMap(*(pack.link_settings for pack in group)))


def create_pack(
    pack: PackConfig,
    bus: Bus,
    state_dir: Path,
    backup_dir: Path | None = None,
    *,
    care: Care | None = None,
    advice: Advice | None = None,
) -> Pack:
    """The config's rules are not taken by themselves, because only the daemon may follow them."""
    return Pack(
        bus,
        name=pack.name,
        protocol=pack.protocol,
        address=pack.address,
        control=pack.control,
        release_time=pack.release_time,
        board_password=pack.board_password.get_secret_value() if pack.board_password else None,
        state_dir=state_dir,
        backup_dir=backup_dir,
        care=care,
        advice=advice,
    )


def _care_of(device: PackConfig | BankConfig) -> dict[str, Any]:
    """There is always a `Care`: an empty one releases the holds of rules that were removed."""
    return {"care": Care(**dict(device.care or ())), "advice": device.advice and Advice(**dict(device.advice))}


def _by_bus(config: Config) -> dict[str, list[PackConfig]]:
    groups: dict[str, list[PackConfig]] = {}
    for pack in config.packs:
        groups.setdefault(pack.bus_key, []).append(pack)
    return groups


def _places_of(config: Config) -> dict[str, tuple[str, int]]:
    return {pack.id: (pack.bus_key, pack.bus_address) for pack in config.packs}


def _recipes_of(config: Config) -> dict[Hashable, object]:
    recipes: dict[Hashable, object] = {}
    for key, group in _by_bus(config).items():
        settings = dict(ChainMap(*(pack.link_settings for pack in group)))
        bus = recipes["bus", key] = settings, {pack.protocol for pack in group}
        for pack in group:
            own = {name: value for name, value in pack if name not in _NO_NEW_PACK} | _care_of(pack)
            recipes["device", pack.id] = own, key, bus, config.state_dir
    for bank in config.banks:
        recipes["device", bank.id] = bank.packs, bank.wiring, _care_of(bank), config.state_dir
    return recipes
