"""Rules that could do nothing. They are refused, since their owner would think the battery cared for."""

from collections.abc import Iterator

from aiojbd.dialects import possible_dialects
from aiojbd.links import create_link

from .model import BankConfig, Config, PackConfig
from .section import Fault

_WITHOUT_SWITCHES = ("up", "can", "can-inverter")
_ADD_ADVICE = "add 'advice' and pass its limits to your charger"


def idle_rules(config: Config) -> Iterator[Fault]:
    packs, banks = config.packs if config.knows("packs") else [], config.banks if config.knows("banks") else []
    for index, pack in enumerate(packs):
        if _must_switch(pack) and (obstacle := _obstacle_in(pack, "this pack")):
            yield _fault(("packs", index), *obstacle)
    for index, bank in enumerate(banks):
        if not (_must_switch(bank) and bank.knows("packs", "wiring")):
            continue
        if bank.wiring == "series":
            yield _fault(("banks", index), "a bank in series has no switches", "Give the rules to its packs")
            continue
        members = (pack for pack in packs if pack.knows("id", "name") and pack.id in bank.packs)
        if obstacle := next(filter(None, (_obstacle_in(pack, f"its pack {pack.name!r}") for pack in members)), None):
            yield _fault(("banks", index), *obstacle)


def _must_switch(device: PackConfig | BankConfig) -> bool:
    return bool(device.knows("care") and device.care and device.care.can_hold and not device.advice)


def _obstacle_in(pack: PackConfig, subject: str) -> tuple[str, str] | None:
    """With its cure."""
    if pack.knows("link", "protocol"):
        dialects = possible_dialects(pack.protocol, create_link(pack.link))
        if all(dialect.protocol in _WITHOUT_SWITCHES for dialect in dialects):
            return f"{subject} has no switches in its protocol", "Remove them"
    if pack.control == "none":
        return f"{subject} has 'control: none'", "Give it 'control: switches'"
    return None


def _fault(device: tuple[str, int], obstacle: str, cure: str) -> Fault:
    message = f"These rules cannot stop charging, because {obstacle}. {cure}, or {_ADD_ADVICE}"
    return Fault((*device, "care"), message, names_key=True)
