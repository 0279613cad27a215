"""A pack or bank of a config: through its daemon if one runs it, and otherwise over its link."""

import shlex
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from pathlib import Path

from aiojbd import CommandError, InvalidInputError
from aiojbd.control.commands import CONTROL_LEVELS

from ..config import Config, PackConfig
from ..remote.access import Access, Need
from ..remote.client import DaemonError, RemoteAccess, daemons_in, greet
from ..remote.messages import Daemon, PackFacts, banks_of
from ..storage.lock_probes import is_name_taken
from .by_name import find_device, is_ruled, packs_of, state_dir_of
from .direct import opened_directly
from .options import Target

_STOP_THE_DAEMON = "Stop the daemon (the service: sudo systemctl stop jbd-bms), run this again, and then start it."
_RELOAD = "Reload or restart the daemon (the service: sudo systemctl reload jbd-bms)"


class NamedTarget:
    def __init__(self, config: Config, config_path: Path, name: str | PackConfig, capture: Path | None = None) -> None:
        self.config, self.config_path, self.capture = config, config_path, capture
        self.device = find_device(config, name) if isinstance(name, str) else name
        self.name = name if isinstance(name, str) else name.id
        self.packs = packs_of(config, self.device)
        self.state_dir = state_dir_of(config, config_path)

    @property
    def is_bank(self) -> bool:
        return not isinstance(self.device, PackConfig)

    @property
    def has_rules(self) -> bool:
        return any(is_ruled(self.config, pack) for pack in self.packs)

    @property
    def address(self) -> int | None:
        return self.packs[0].address

    def as_link(self) -> Target:
        """For a pack."""
        pack = self.packs[0]
        options = {key: pack.link_settings.get(key) for key in ("baud", "password", "app_key", "adapter")}
        return Target(pack.link, pack.protocol, pack.address, capture=None, **options)

    def command_line(self, command: str, arguments: list[str], **options: object) -> str:
        """For a person to copy."""
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items() if value is not None]
        return shlex.join(["jbd-bms", *command.split(), self.name, *arguments, "-c", str(self.config_path), *flags])

    @asynccontextmanager
    async def open(self, need: Need, backup_dir: Path | None = None) -> AsyncIterator[Access]:
        if self.is_bank and need in ("settings", "reading settings"):
            members = ", ".join(pack.id for pack in self.packs)
            raise InvalidInputError(f"A bank has no settings of its own. Name one of its packs: {members}.")
        self._check_control(need, None)
        async with AsyncExitStack() as stack:
            access: Access
            if remote := await self.find_daemon(need):
                if self.capture:
                    raise CommandError(f"--capture needs the link, which the daemon has. {_STOP_THE_DAEMON}")
                access = remote
            else:
                opening = opened_directly(self.config, self.device, need, self.state_dir, backup_dir, self.capture)
                access = await stack.enter_async_context(opening)
            if need == "reading settings":
                await self._check_factory_mode(access, remote.daemon if remote else None)
            yield access

    async def find_daemon(self, need: Need = "readings") -> RemoteAccess | None:
        """None only where the link may be opened. Raises `JbdError`."""
        if daemon := await greet(self.state_dir, self.device.id):
            self._check_daemon(need, daemon)
            check, spell_out = partial(self._check_daemon, need), partial(self.command_line, arguments=[])
            return RemoteAccess(self.state_dir, self.device, daemon, check, spell_out)
        for other in await daemons_in(self.state_dir):
            self._check_link_is_free(other)
        for pack in self.packs:
            if await greet(self.state_dir, pack.id):  # the bank is new, and its pack has moved to another link
                raise self._out_of_date(f"The daemon runs '{pack.id}', but not the bank '{self.device.id}'.")
            if is_name_taken(self.config, pack):
                raise DaemonError(
                    f"A daemon runs '{pack.id}', but has no socket in {self.state_dir}. It uses another folder, "
                    "or cannot write to this one. Run this command as the daemon's user, or name the folder that it "
                    f"uses as state_dir in {self.config_path}."
                )
        return None

    def _check_link_is_free(self, daemon: Daemon) -> None:
        for pack in self.packs:
            ours = PackFacts.of(pack)
            sharing = [key for key, theirs in daemon.packs.items() if ours.outlives_us and ours.has_link_of(theirs)]
            if sharing:
                raise DaemonError(
                    f"The daemon of {daemon.config_path} does not run '{self.device.id}', but has its link "
                    f"{ours.link} open for {', '.join(sharing)}. A link takes one client. If '{self.device.id}' is "
                    f"not in that config, add it. {_RELOAD}."
                )

    def _check_daemon(self, need: Need, daemon: Daemon) -> None:
        """A command reaches only the battery that the person's file names."""
        if daemon.banks.get(self.device.id) != banks_of(self.config).get(self.device.id):
            raise self._out_of_date(f"In the running daemon, '{self.device.id}' has other packs or another wiring.")
        is_same_file = daemon.config_path == str(self.config_path.resolve())
        for pack in self.packs:
            ours, theirs = PackFacts.of(pack), daemon.packs.get(pack.id)
            if not (
                theirs
                and (ours.address, ours.bus_address) == (theirs.address, theirs.bus_address)
                and (ours.has_link_of(theirs) or (is_same_file and ours.link == theirs.link))  # a relative path
            ):
                raise self._out_of_date(
                    f"'{pack.id}' is {ours} in {self.config_path}, but {theirs or 'unknown'} in the running daemon, "
                    f"which was started with {daemon.config_path}."
                )
        self._check_control(need, daemon)

    def _out_of_date(self, difference: str) -> DaemonError:
        return DaemonError(
            f"{difference} Nothing was sent. {_RELOAD}; or, if these are different batteries, give one another id."
        )

    def _check_control(self, need: str, daemon: Daemon | None, why: str = "") -> None:
        """The lower level holds, of the file and of the daemon that read it some time ago."""
        if need not in CONTROL_LEVELS:
            return
        for pack in self.packs:
            levels = [(pack.control, str(self.config_path))]
            if daemon:
                levels.append((daemon.packs[pack.id].control, f"the running daemon, from {daemon.config_path}"))
            for level, where in levels:
                if CONTROL_LEVELS.index(level) < CONTROL_LEVELS.index(need):
                    raise CommandError(
                        f"{why}Nothing was written: '{pack.id}' has 'control: {level}' in {where}. "
                        f"Set 'control: {need}' for it there, and reload or restart a daemon that is running."
                    )

    async def _check_factory_mode(self, access: Access, daemon: Daemon | None) -> None:
        why = "This board shows its settings only in factory mode, and entering that is a write. "
        try:
            self._check_control("switches", daemon, why)
        except CommandError:
            if await access.needs_factory_mode_to_read():
                raise
