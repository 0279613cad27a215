"""Opening the links of a config's pack or bank as its daemon would, while none runs."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, closing
from functools import partial
from pathlib import Path

from aiojbd import Bus, InvalidInputError, Pack
from aiojbd.bank import Bank
from aiojbd.catalogue.device import Device
from aiojbd.links.capture import CaptureWriter

from ..config.model import BankConfig, Config, PackConfig
from ..fleet import create_bus, create_pack
from ..remote.access import ORIGIN, LocalAccess, Need
from ..settings_service import services_for
from ..storage.detected_protocol import recall_protocol
from .by_name import is_ruled, packs_of
from .factory_mode import leaving_factory_mode
from .handover import handing_over_files


@asynccontextmanager
async def opened_directly(
    config: Config,
    device: PackConfig | BankConfig,
    need: Need,
    state_dir: Path,
    backup_dir: Path | None,
    capture: Path | None,
) -> AsyncIterator[LocalAccess]:
    wanted = packs_of(config, device)
    links = dict.fromkeys(pack.bus_key for pack in wanted)
    if capture and len(links) > 1:
        raise InvalidInputError("--capture records one link, and this bank has several. Name one of its packs.")
    async with AsyncExitStack() as stack:
        stack.enter_context(handing_over_files(state_dir))
        packs: dict[str, Pack] = {}
        for key in links:
            # The others on a link are never asked, but a pack that knows of them answers for no other address.
            group = [pack for pack in config.packs if pack.bus_key == key]
            bus = create_bus(group)
            if capture:
                bus.on_traffic = stack.enter_context(closing(CaptureWriter(capture, bus.link.kind))).record
            await stack.enter_async_context(bus)
            packs |= {pack.id: _create_pack(pack, bus, need, state_dir, backup_dir) for pack in group}
        for pack in wanted:
            if need == "switches" and is_ruled(config, pack):
                stack.callback(packs[pack.id].subscribe(partial(_respect_hold, packs[pack.id])))
            await stack.enter_async_context(leaving_factory_mode(packs[pack.id]))
        devices: dict[str, Device] = dict(packs)
        if isinstance(device, BankConfig):
            bank = Bank(device.name, (packs[each] for each in device.packs), wiring=device.wiring)
            devices[device.id] = stack.enter_context(closing(bank))
        if config.history and need in ("switches", "settings"):
            from ..history.commands import noting_commands

            stack.enter_context(noting_commands(state_dir, devices))
        yield LocalAccess(devices[device.id], services_for(packs).get(device.id))


def _respect_hold(pack: Pack) -> None:
    """Make `charge on` leave a stored hold, unless the board has lost it. The rules themselves are not judged."""
    if pack.state is None or pack.state.get("charge_hold"):
        pack.care.keeper.attach(ORIGIN)


def _create_pack(config: PackConfig, bus: Bus, need: Need, state_dir: Path, backup_dir: Path | None) -> Pack:
    if need == "readings":
        config = config.model_copy(update={"control": "none"})
    pack = create_pack(config, bus, state_dir, backup_dir)
    pack.id = config.id
    if config.protocol == "auto":
        recall_protocol(pack, state_dir)
    return pack
