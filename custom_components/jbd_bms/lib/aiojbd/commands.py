"""A pack's commands: which it takes, and their queue."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, nullcontext
from pathlib import Path

from .catalogue.controls import CONTROLS, STORED
from .channel import Channel
from .dialects import DdDialect, Dialect
from .dialects.switching import switch_mos
from .errors import CommandError, InvalidInputError
from .mos import SWITCHES
from .settings.editor import SettingsEditor
from .settings.reading import RACK_SETTINGS
from .turns import Priority

CONTROL_LEVELS = ("none", "switches", "settings")
COMMAND_DEADLINE = 10.0
_MAX_WAITING = 16
_TOO_LATE = f"The command could not be sent within {COMMAND_DEADLINE:.0f} s, so it was dropped."
_STOPPED = "The bridge stopped before the command was confirmed."
_ON_RACK_BOARDS = {*SWITCHES, *RACK_SETTINGS, "set_soc", "read_settings"}


class Commands:
    """`dialect` finds the pack's dialect within a turn; `on_done` follows each settings command, however it ends."""

    def __init__(
        self,
        name: str,
        channel: Channel,
        dialect: Callable[[], Awaitable[Dialect]],
        on_done: Callable[[], None],
        *,
        control: str,
        backup_dir: Path,
    ) -> None:
        if control not in CONTROL_LEVELS:
            raise InvalidInputError(f"Control is one of {', '.join(CONTROL_LEVELS)}, not {control!r}")
        self._channel, self._dialect, self._on_done, self._control = channel, dialect, on_done, control
        self.settings = SettingsEditor(
            name, self._settings_turn, may_write=control == "settings", backup_dir=backup_dir
        )
        self._settings_lock = asyncio.Lock()
        self._running: set[asyncio.Timeout] = set()
        self._is_idle, self._is_stopped = asyncio.Event(), False
        self._is_idle.set()

    def offered(self, dialect: Dialect) -> tuple[str, ...]:
        """The keys of the controls that such a board has at this control level."""
        if self._control == "none" or not isinstance(dialect, DdDialect):
            return ()
        keys = CONTROLS if self._control == "settings" else SWITCHES
        return tuple(key for key in keys if key in _ON_RACK_BOARDS or not dialect.is_addressed)

    def shown_settings(self, offered: tuple[str, ...]) -> dict[str, float | None]:
        if self._control != "settings":
            return {}
        known = self.settings.known.values if self.settings.known else {}
        return {row.field: known.get(row.key) for row in STORED if row.key in offered}

    async def switch(self, switch: str, on: bool) -> None:
        if self._control == "none":
            raise CommandError("Control is turned off for this pack. Set its control level to 'switches'.")
        async with self._turn() as (dialect, deadline):
            if not isinstance(dialect, DdDialect):
                raise CommandError(f"Boards that speak the {dialect.protocol} protocol are read-only.")
            await switch_mos(dialect, switch, on, deadline)

    async def configure(self, key: str, value: float) -> None:
        if self._control != "settings":
            raise CommandError("Settings are not to be changed on this pack. Set its control level to 'settings'.")
        match key:
            case "read_settings":
                await self.settings.read()
            case "clear_alarms":
                await self.settings.clear_alarms()
            case "set_soc":
                await self.settings.set_soc(value)
            case _:  # a front that converts °F leaves a long fraction
                precision = CONTROLS[key].precision
                await self.settings.set({key: value if precision is None else round(value, precision)})

    async def stop(self) -> None:
        """End the commands under way, each with its clean-up, and take no more."""
        self._is_stopped = True
        for stopper in self._running:
            if not stopper.expired():
                stopper.reschedule(0)
        await self._is_idle.wait()

    @asynccontextmanager
    async def _turn(self, lock: asyncio.Lock | None = None) -> AsyncIterator[tuple[Dialect, asyncio.Timeout]]:
        if self._is_stopped:
            raise CommandError(_STOPPED)
        if len(self._running) >= _MAX_WAITING:
            raise CommandError("Too many commands are waiting for this pack.")
        self._running.add(stopper := asyncio.timeout(None))
        self._is_idle.clear()
        try:
            async with (
                stopper,
                asyncio.timeout(COMMAND_DEADLINE) as deadline,
                lock or nullcontext(),
                self._channel.turn(Priority.COMMAND),
            ):
                yield await self._dialect(), deadline
        except TimeoutError:
            raise CommandError(_STOPPED if self._is_stopped else _TOO_LATE) from None
        finally:
            self._running.remove(stopper)
            if not self._running:
                self._is_idle.set()

    @asynccontextmanager
    async def _settings_turn(self) -> AsyncIterator[Dialect]:
        """The deadline holds until the board has answered. From then on the work is under way."""
        try:
            # Only one of these is in the line's queue at a time, so a switch never waits behind several.
            async with self._turn(self._settings_lock) as (dialect, deadline):
                await (dialect.read_basic_info() if isinstance(dialect, DdDialect) else dialect.read())
                deadline.reschedule(None)
                yield dialect
        finally:
            self._on_done()
