"""A pack's commands: which it takes, their turn on the line, and their deadline."""

import asyncio
import math
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path

from ..bus.channel import Channel
from ..bus.turns import Priority
from ..dialects import Dialect
from ..dialects.switching import Switching
from ..errors import CommandError, InvalidInputError, JbdError
from ..settings.editor import READ_ONLY, SETTINGS_NOT_ALLOWED, SettingsEditor
from ..settings.journal import Journal
from ..storage import Storage
from ..storage.board_file import BoardFile
from ..util.phrases import Phrase, join
from .holds import SWITCHES
from .log import CommandLog
from .memory import Memory
from .queue import COMMAND_DEADLINE, TOO_LATE, CommandQueue, Take, Wish
from .standing import WRITES, RuleNeed, rule_need
from .switches import Switches

CONTROL_LEVELS = ("none", "switches", "settings")
_TIME_TO_WRITE = 4.0
"""Of a command's deadline, which it does not spend on waiting for a MOS to settle."""
_AWAY_AFTER = 60.0
"""Seconds between two readings in which another program could well have had the board."""
_STOPPED = Phrase(
    "stopped",
    "The bridge stopped before the command was confirmed.",
    "The integration stopped before the command was confirmed.",
)
_SWITCHES_NOT_ALLOWED = Phrase(
    "switches_not_allowed",
    "Control is turned off for this pack. Set its control level to 'switches'.",
    'Set Control to "Charge and discharge switches" in the options of this battery first.',
)


class Commands:
    """`dialect` finds the pack's dialect within a turn.

    `on_answer` is awaited once the board has answered for a switch. `on_done` follows each command, however it ends.
    """

    def __init__(
        self,
        name: str,
        channel: Channel,
        dialect: Callable[[], Awaitable[Dialect]],
        log: CommandLog,
        *,
        on_answer: Callable[[Dialect], Awaitable[None]],
        on_done: Callable[[], None],
        on_lost_lock: Callable[[str, str], None],
        control: str,
        journal: Journal,
        state_dir: Path | None,
    ) -> None:
        if control not in CONTROL_LEVELS:
            raise InvalidInputError(f"Control is one of {', '.join(CONTROL_LEVELS)}, not {control!r}")
        self.level = control
        self.interval = 0.0
        """Of the polls, if there are any."""
        self.storage: Storage | None = None
        """For what was commanded, where a front has its own in place of `state_dir`."""
        self.switches = Switches(name, channel.bus, log, on_lost_lock)
        self.settings = SettingsEditor(
            name,
            self._settings_turn,
            journal,
            lost_locks=self._lost_locks,
            others_wait=lambda: len(self._running) > 1,
            may_write=control == "settings",
        )
        self.name, self._channel, self._dialect, self._log = name, channel, dialect, log
        self._on_answer, self._on_done, self._journal, self._state_dir = on_answer, on_done, journal, state_dir
        self._queues = defaultdict[str, CommandQueue](CommandQueue)
        self._settings_lock = asyncio.Lock()
        self._settings_task: asyncio.Task[object] | None = None
        self._running: set[asyncio.Timeout] = set()
        self._is_idle, self._is_stopped = asyncio.Event(), False
        self._is_idle.set()
        self._seen_at = -math.inf

    @property
    def is_busy(self) -> bool:
        return bool(self._running)

    def note_absence(self) -> None:
        self._seen_at = -math.inf

    async def follow(self, dialect: Dialect, *, is_switching: bool = False) -> None:
        """Take in the reading that was just made. The caller holds the turn."""
        if not (dialect.switching or dialect.settings_writer):
            return
        now = asyncio.get_running_loop().time()
        if is_back := now - self._seen_at > self.interval + _AWAY_AFTER:
            self.switches.holds = self.switches.holds.away()
            self._open_memory(dialect)
            await self._journal.recover(dialect, may_write=self.level != "none")
        if is_back or is_switching:  # the command line may have switched meanwhile
            await self.switches.recall()
        self._seen_at = now
        if dialect.switching:
            await self.switches.follow(dialect.switching)

    async def remember(self) -> None:
        if self.level != "none":
            await self.switches.remember()

    def _lost_locks(self, dialect: Dialect) -> list[str]:
        return self.switches.observe(dialect.switching) if dialect.switching else []

    def _open_memory(self, dialect: Dialect) -> None:
        if not self.storage and self._state_dir and self._channel.bus.link.outlives_us:
            self.storage = BoardFile(self._state_dir, dialect.place, "switches")
        if self.storage and not self.switches.memory:
            self.switches.memory = Memory(self.name, self.storage)

    async def run(self, key: str, value: float, origin: str) -> str | None:
        """Returns a warning, if there is one."""
        if key in SWITCHES and self.level == "none":
            raise CommandError(_SWITCHES_NOT_ALLOWED())
        if key not in SWITCHES and self.level != "settings":
            raise CommandError(SETTINGS_NOT_ALLOWED())
        async with self._admission() as deadline:
            wish = Wish(value, origin, deadline)
            work = partial(self._switch, key, wish.send_by) if key in SWITCHES else partial(self._configure, key)
            return await self._queues[key].submit(wish, work)

    async def stop(self) -> None:
        """End the commands under way, each with its clean-up, and take no more."""
        self._is_stopped = True
        for stopper in self._running:
            if not stopper.expired():
                stopper.reschedule(0)
        await self._is_idle.wait()

    async def follow_rules(self, origin: str, *, is_harmed: bool) -> str | None:
        """Write what the standing rules need, if a fresh reading still shows that need. Returns a warning."""
        try:
            async with (
                self._admission() as deadline,
                self._switching("charge", send_by := deadline.when() or 0) as board,
            ):
                need = rule_need(self.switches.holds, asyncio.get_running_loop().time(), is_harmed=is_harmed)
                if need not in WRITES:
                    return None
                deadline.reschedule(None)
                guess = await self.switches.follow_rules(board, send_by)
        except JbdError as error:
            self._log.failed("charge", origin, error)
            raise
        self._log.done("charge", need is RuleNeed.RELEASE, origin)
        return guess

    async def _switch(self, name: str, deadline: float, take: Take) -> str | None:
        async with self._switching(name, deadline) as board:
            wish = take()
            guess = await self.switches.set(board, name, bool(wish.value), wish.send_by)
        self._log.done(name, wish.value, wish.origin)
        return guess

    @asynccontextmanager
    async def _switching(self, name: str, deadline: float) -> AsyncIterator[Switching]:
        """The turn, with the board just read."""
        try:
            async with self._channel.turn(Priority.COMMAND):
                dialect = await self._dialect()
                if (board := dialect.switching) is None:
                    raise CommandError(READ_ONLY(protocol=dialect.protocol))
                await board.read_mos()
                await self.follow(dialect, is_switching=True)
                await self._on_answer(dialect)
                await self.switches.wait_for_the_other(board, name, deadline - _TIME_TO_WRITE)
                yield board
        finally:
            self._on_done()

    async def _configure(self, key: str, take: Take) -> str | None:
        warnings: tuple[str, ...] = ()
        async with self._settings_access():
            wish = take()
            match key:
                case "read_settings":
                    await self.settings.read()
                case "clear_alarms":
                    await self.settings.clear_alarms()
                case "set_soc":
                    await self.settings.set_soc(wish.value)
                case _:
                    warnings = (await self.settings.set({key: wish.value})).warnings
        self._log.done(key, wish.value, wish.origin)
        return join(warnings) or None

    @asynccontextmanager
    async def _admission(self) -> AsyncIterator[asyncio.Timeout]:
        """Yields the deadline, which holds until the work is under way."""
        if self._is_stopped:
            raise CommandError(_STOPPED())
        self._running.add(stopper := asyncio.timeout(None))
        self._is_idle.clear()
        try:
            async with stopper, asyncio.timeout(COMMAND_DEADLINE) as deadline:
                yield deadline
        except TimeoutError:
            raise CommandError(_STOPPED() if self._is_stopped else TOO_LATE()) from None
        finally:
            self._running.remove(stopper)
            if not self._running:
                self._is_idle.set()

    @asynccontextmanager
    async def _settings_access(self) -> AsyncIterator[Dialect]:
        try:
            # Only one of these is in the line's queue at a time, so a switch never waits behind several.
            async with self._settings_lock, self._channel.turn(Priority.COMMAND):
                dialect = await self._dialect()
                await dialect.read_status()
                await self.follow(dialect)
                self._settings_task = asyncio.current_task()
                try:
                    yield dialect
                finally:
                    self._settings_task = None
                await self.follow(dialect)
                await self.remember()
        finally:
            self._on_done()

    @asynccontextmanager
    async def _settings_turn(self) -> AsyncIterator[Dialect]:
        if self._settings_task is asyncio.current_task():
            yield await self._dialect()
            return
        async with self._admission() as deadline, self._settings_access() as dialect:
            deadline.reschedule(None)
            yield dialect
