"""What a command can do with a pack or a bank. The same code does it, whether in the daemon or in the command."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple, NoReturn, Protocol

from aiojbd import CommandError, InvalidInputError, JbdError, LinkError, Pack
from aiojbd.bank import Bank
from aiojbd.bank.members import Member
from aiojbd.bank.switches import switches_of
from aiojbd.catalogue.device import Device
from aiojbd.control.holds import SWITCHES
from aiojbd.dialects.sample import Identity
from aiojbd.dialects.settings import Snapshot
from aiojbd.protocol.settings import Values
from aiojbd.settings.backup import Backup
from aiojbd.state import State

from ..outputs.holds import is_held_by_bank
from ..settings_service import Proposal, SettingsService

ORIGIN = "the command line"
Need = Literal["readings", "reading settings", "switches", "settings"]
"""What a command is about to do. The last two are the control levels that allow it."""


class Reading(NamedTuple):
    name: str
    state: State | None = None
    identity: Identity | None = None
    error: str | None = None
    """Why there is no state."""
    members: tuple["Reading", ...] = ()
    """Of a bank."""
    is_held_by_bank: bool = False


class Wanted(NamedTuple):
    """A change of settings: some values, or those of a backup."""

    values: Values
    backup: Backup | None = None
    force: bool = False
    chemistry: str | None = None
    rating: int | None = None


class Saved(NamedTuple):
    backup: Path | None
    side_effects: tuple[str, ...]


class Access(Protocol):
    name: str
    last_outcome: str | None
    """How a write of settings ended, for a caller that was cancelled."""

    async def read(self) -> Reading:
        """Ask the board now. The result has a state."""

    async def watch(self, interval: float, show: Callable[[Reading], None]) -> NoReturn: ...

    async def switch(self, mos: str, on: bool) -> tuple[Reading, str | None]:
        """Returns what the board does afterwards, and a warning if there is one."""

    async def needs_factory_mode_to_read(self) -> bool: ...

    async def read_settings(self) -> Snapshot: ...

    async def propose(self, wanted: Wanted) -> Proposal: ...

    async def confirm(self, proposal_id: str, *, is_same_pack: bool) -> Saved: ...


class LocalAccess:
    """To a device of this process. A bank has no `settings`."""

    def __init__(self, device: Device, settings: SettingsService | None, origin: str = ORIGIN) -> None:
        self.name = device.name
        self.last_outcome: str | None = None
        self.packs = device.packs if isinstance(device, Bank) else (device,) if isinstance(device, Pack) else ()
        self._device, self._settings, self._origin = device, settings, origin

    async def read(self) -> Reading:
        await self._read(*self.packs)
        if (reading := reading_of(self._device)).state is None:
            raise JbdError(reading.error)
        return reading

    async def watch(self, interval: float, show: Callable[[Reading], None]) -> NoReturn:
        changed = asyncio.Event()
        self._device.subscribe(changed.set)
        polling = [asyncio.create_task(pack.run(interval)) for pack in self.packs]
        try:
            while True:  # showing it here lets a closed pipe end the command
                await changed.wait()
                changed.clear()
                show(reading_of(self._device))
        finally:
            for task in polling:
                task.cancel()
            await asyncio.gather(*polling, return_exceptions=True)

    async def switch(self, mos: str, on: bool) -> tuple[Reading, str | None]:
        await self._read_unasked()
        warning = await self._device.command(mos, on, origin=self._origin)
        return reading_of(self._device), warning

    async def charge_fully(self) -> Reading:
        await self._device.command("charge_fully", True, origin=self._origin)
        return reading_of(self._device)

    async def needs_factory_mode_to_read(self) -> bool:
        return await (await self._service()).pack.settings.needs_factory_mode_to_read()

    async def read_settings(self) -> Snapshot:
        return await (await self._service()).read()

    async def propose(self, wanted: Wanted) -> Proposal:
        service, battery = await self._service(), {"chemistry": wanted.chemistry, "rating": wanted.rating}
        if wanted.backup:
            return await service.propose_restore(wanted.backup, force=wanted.force, **battery)
        return await service.propose_change(wanted.values, **battery)

    async def confirm(self, proposal_id: str, *, is_same_pack: bool) -> Saved:
        service = await self._service()
        editor = service.pack.settings
        of_an_earlier_write = editor.last_outcome
        try:
            outcome = await service.confirm(proposal_id, origin=self._origin, is_same_pack=is_same_pack)
        finally:
            self.last_outcome = None if editor.last_outcome is of_an_earlier_write else editor.last_outcome
        return Saved(outcome.backup, outcome.side_effects)

    def note_interruption(self, key: str) -> None:
        self._device.command_log.failed(key, self._origin, CommandError("It was stopped before it was confirmed."))

    async def _service(self) -> SettingsService:
        if self._settings is None:
            raise InvalidInputError("A bank has no settings of its own. Name one of its packs.")
        await self._read_unasked()
        return self._settings

    async def _read_unasked(self) -> None:
        await self._read(*(pack for pack in self.packs if not (pack.state or pack.error)))

    async def _read(self, *packs: Pack) -> None:
        async def read(pack: Pack) -> None:
            with suppress(*([] if pack is self._device else [LinkError])):  # a bank tells which packs are offline
                is_first = pack.is_polled and pack.identity is None
                await pack.read()
                if is_first:  # the daemon's first reading has only the essentials
                    await pack.read()

        await asyncio.gather(*map(read, packs))


def reading_of(device: Device) -> Reading:
    """As last read."""
    if not isinstance(device, Bank):
        message = device.link_state.get("message")
        return Reading(device.name, device.state, device.identity, message, is_held_by_bank=is_held_by_bank(device))
    members = tuple(map(reading_of, device.packs))
    reasons = " ".join(f"{member.name}: {member.error}" for member in members if member.error)
    error = None if device.state else f"The bank is unavailable. {reasons}".strip()
    state = device.state
    if state and device.wiring == "parallel" and any("charge_enabled" in (each.state or ()) for each in members):
        # A bank whose packs are opened only for reading has no switches, but their positions are known.
        state = state | switches_of([Member(pack) for pack in device.packs], SWITCHES)
    return Reading(device.name, state, device.identity, error, members)
