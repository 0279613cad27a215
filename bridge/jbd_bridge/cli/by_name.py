"""What a name means in a config, and where that config's daemon keeps its files."""

import os
import unicodedata
from contextlib import suppress
from pathlib import Path

from aiojbd import InvalidInputError

from ..config.model import BankConfig, Config, PackConfig
from ..storage.lock_probes import is_locked

# As in config/jbd-bms.service.
SERVICE_CONFIG_DIR = Path("/etc/jbd-bms")
SERVICE_STATE_DIR = Path("/var/lib/jbd-bms")


def find_device(config: Config, name: str) -> PackConfig | BankConfig:
    """By id or name, in any case. It never guesses. Raises `InvalidInputError`."""
    devices: list[PackConfig | BankConfig] = [*config.packs, *config.banks]
    wanted = unicodedata.normalize("NFC", name.strip()).casefold()
    found = [device for device in devices if wanted in (device.id.casefold(), device.name.casefold())]
    # Among devices of one name, the id is all that tells them apart.
    found = [device for device in found if device.id == name and device.name.casefold() == wanted] or found
    if not found:
        raise InvalidInputError(f"The config has no pack or bank {name[:100]!r}. It has {_listed(devices)}.")
    if len(found) > 1:
        raise InvalidInputError(
            f"{name!r} could mean {_listed(found, ' or ')}. Give an id or name that only one of them has, "
            "or rename one in the config."
        )
    return found[0]


def packs_of(config: Config, device: PackConfig | BankConfig) -> list[PackConfig]:
    return [device] if isinstance(device, PackConfig) else [pack for pack in config.packs if pack.id in device.packs]


def banks_with(config: Config, pack: PackConfig) -> list[BankConfig]:
    return [bank for bank in config.banks if pack.id in bank.packs]


def is_ruled(config: Config, pack: PackConfig) -> bool:
    """Whether a rule may hold it, its own or a bank's."""
    banks = (bank for bank in banks_with(config, pack) if bank.wiring == "parallel")
    return any(care and care.can_hold for care in (pack.care, *(bank.care for bank in banks)))


def stops_short(device: PackConfig | BankConfig) -> bool:
    """Whether a rule or the advice may keep it from a full charge."""
    return bool(device.advice or (device.care and device.care.max_soc))


def _listed(devices: list[PackConfig | BankConfig], separator: str = ", ") -> str:
    return separator.join(each.id if each.id == each.name else f"{each.id} ({each.name!r})" for each in devices)


def state_dir_of(config: Config, config_path: Path) -> Path:
    """Where a config names no `state_dir`, the service's default is not that of a person's shell."""
    if "state_dir" in config.model_fields_set or os.environ.get("STATE_DIRECTORY"):
        return config.state_dir
    for folder in (config.state_dir, SERVICE_STATE_DIR):
        with suppress(PermissionError):
            if any(is_locked(folder, pack.id) for pack in config.packs):
                return folder
    is_the_services = SERVICE_CONFIG_DIR.resolve() in (config_path.parent.resolve(), config_path.resolve().parent)
    return SERVICE_STATE_DIR if is_the_services and SERVICE_STATE_DIR.is_dir() else config.state_dir
