"""One battery pack. It puts the parts together, and knows no protocol and no link."""

import asyncio
import math
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from ..bus import Bus
from ..bus.channel import Channel
from ..bus.turns import Priority
from ..care.options import Advice, Care
from ..catalogue.acceptance import ACCEPT_CELL, ACCEPTANCE
from ..catalogue.care import CHARGE_FULLY
from ..catalogue.controls import CONTROLS, check_command
from ..catalogue.device import Device
from ..catalogue.events import Event
from ..catalogue.rows import SWITCH_EVENT
from ..control.commands import Commands
from ..dialects import DIALECTS, Dialect, check_protocol
from ..dialects.detect import Detector
from ..dialects.sample import Identity, Sample
from ..errors import Cause, InvalidInputError, JbdError, LinkError, unexpected
from ..insights import PackInsights
from ..protocol.registers import check_board_password
from ..settings.journal import Journal
from ..state import LinkState, State
from ..storage import Storage
from ..storage.paths import default_state_dir
from ..util.phrases import text_of
from .availability import Availability
from .care import PackCare
from .connection import ConnectionSwitch
from .schedule import Schedule
from .state_builder import StateBuilder

_FORGET_BOARD_AFTER = 60.0
_HUNG_AFTER = 180.0
"""Longer than finding and connecting to a Bluetooth module can take."""


class Pack(Device):
    """A board on a bus. Nothing is sent until `read`, `run` or `command` is awaited."""

    insights: PackInsights

    def __init__(
        self,
        bus: Bus,
        *,
        name: str | None = None,
        protocol: str = "auto",
        address: int | None = None,
        control: str = "switches",
        release_time: float = 300.0,
        board_password: str | None = None,
        backup_dir: str | Path | None = None,
        state_dir: str | Path | None = None,
        care: Care | None = None,
        advice: Advice | None = None,
    ) -> None:
        if board_password is not None:
            check_board_password(board_password)
        if address is not None and not 0 <= address <= 15:
            raise InvalidInputError(f"The address is the value of the DIP switches, 0 to 15, not {address}")
        check_protocol(protocol, bus.link)
        super().__init__(name or bus.link.name, PackInsights())
        self.bus = bus
        self.detected: tuple[str, int] | None = None
        """The protocol and address that `auto` found. Set beforehand, they are tried first."""
        self._address = address = (bus.link.recorded_address or None) if address is None else address
        self._channel = Channel(bus, board_password)
        state_dir = Path(state_dir) if state_dir else None
        backups = Path(backup_dir or (state_dir or default_state_dir()) / "backups")
        # Given no folder, a program that only reads and switches leaves no file behind.
        marks = state_dir / "backups" if state_dir else backups if backup_dir or control == "settings" else None
        self._journal = Journal(self.name, backups, marks)
        self._commands = Commands(
            self.name,
            self._channel,
            self._find_dialect,
            self.command_log,
            on_answer=self._come_back,
            on_done=self._after_command,
            on_lost_lock=self._announce_lost_lock,
            control=control,
            journal=self._journal,
            state_dir=state_dir,
        )
        self.settings = self._commands.settings
        self._dialect = None if protocol == "auto" else DIALECTS[protocol](self._channel, address)
        self._schedule = Schedule()
        self.care = PackCare(care, advice, self._commands, self.insights, self.events, self._schedule.poll_now)
        self._builder = StateBuilder(self.name, self.insights, self._commands, self.care, self.events)
        self._availability = Availability(self.name, bus, self._show_offline)
        self._connection = bus.link.release and ConnectionSwitch(
            self._channel, bus.link.release, self._availability, release_time
        )
        self._interval: float | None = None
        """While it is polled."""
        bus.members.append(self)
        self._show(None, self._builder.features)

    @property
    def error(self) -> LinkError | None:
        """Why the pack is unavailable."""
        return self._availability.error

    @property
    def identity(self) -> Identity | None:
        return self._dialect.identity if self._dialect and math.isfinite(self.read_at) else None

    @property
    def link_state(self) -> LinkState:
        error = self.error
        status = "ok" if self.available else error.cause.value if error else "connecting"
        state: LinkState = {"link_status": status, "message": text_of(error) if error else None}
        if self._connection:
            state["connection"] = self._connection.is_on
        return state

    @property
    def control(self) -> str:
        return self._commands.level

    @property
    def is_polled(self) -> bool:
        return self._interval is not None

    @property
    def is_busy(self) -> bool:
        """With a command, or with reading or writing settings."""
        return self._commands.is_busy

    @property
    def may_be_in_factory_mode(self) -> bool:
        """Since the link failed there. The next reading leaves it."""
        writer = self._dialect.settings_writer if self._dialect else None
        return writer is not None and writer.factory_mode.may_be_entered

    def rename(self, name: str) -> None:
        """For its backups and its log lines too."""
        super().rename(name)
        self._journal.name = self.settings.name = self._commands.name = self._commands.switches.name = name
        self._availability.name = self._builder.name = name

    def log_outages_as(self, level: int) -> None:
        self._availability.log_level = level

    def keep_switches_in(self, storage: Storage) -> None:
        """In place of `state_dir`, before the first reading."""
        self._commands.storage = storage

    async def read(self) -> State:
        """Read the board once. Raises `LinkError`."""
        if self._connection:
            self._connection.turn_on_if_due()
        priority = Priority.PROBE if self._availability.failed_polls else Priority.POLL
        try:
            async with self._channel.turn(priority), asyncio.timeout(_HUNG_AFTER):
                dialect = await self._find_dialect()
                is_awaited = self._interval is not None and self.identity is None
                sample = await (dialect.read_essentials() if is_awaited else dialect.read())
                await self._commands.follow(dialect)
            state = self._take_in(dialect, sample)
        except LinkError as error:
            self._note_failure(error)
            raise
        except Exception as error:
            self._note_failure(failure := unexpected(error))
            raise failure from error
        await self._commands.remember()
        return state

    async def run(self, interval: float = 2.0) -> NoReturn:
        """Poll every `interval` seconds and reconnect as needed, until cancelled. Only this lets the rules write."""
        self._interval = self.insights.interval = self._commands.interval = interval
        self._schedule.start()
        if self.available:
            self._schedule.plan_next(interval, on_tick=False)
            self._availability.expect_reading(interval)
        try:
            while True:
                await self._schedule.wait()
                try:
                    state = await self.read()
                except LinkError:
                    self._schedule.plan_retry(self._availability.failed_polls)
                    continue
                await self._follow_rules(state)
                if self.settings.needs_initial_read:
                    await self._read_settings_initially()
                pause = min(interval, 1.0) if self._commands.switches.is_settling else interval
                self._schedule.plan_next(pause, on_tick=not self.bus.is_shared)
        finally:
            self._interval = None
            self._availability.cancel_grace()

    async def command(self, key: str, value: object, *, origin: str = "a program") -> str | None:
        """Set a switch to True or False, a number to a value, or press a button with True.

        Returns a warning, if there is one. `origin` is for the log.
        Raises `InvalidInputError`, `CommandError` or `LinkError`.
        """
        try:
            if key in CONTROLS:
                return await self._commands.run(key, check_command(key, value), origin)
            if key in ACCEPTANCE:
                self._change_acceptance(key, check_command(key, value))
            elif key == CHARGE_FULLY.key and self.care.carer.charges_fully:
                check_command(key, value)
                self.care.carer.charge_fully()
                self._schedule.poll_now()
            elif key == "connection" and self._connection:
                await self._set_connection(self._connection, on=bool(check_command(key, value)))
            else:
                raise InvalidInputError(f"There is no command {key[:60]!r}")
        except Exception as error:  # noqa: BLE001
            self._note_bug(failure := error if isinstance(error, JbdError) else unexpected(error))
            self.command_log.failed(key, origin, failure)
            raise failure from failure.__cause__
        self.command_log.done(key, value, origin)
        return None

    async def stop_commands(self) -> None:
        """Before the bus is closed for good, as a command under way would open it again."""
        await self._commands.stop()
        self._availability.expect_reading(None)

    def leave_bus(self) -> None:
        """For a pack that is removed while the others go on."""
        self.bus.members.remove(self)
        self._availability.expect_reading(None)

    def on_link_lost(self, error: LinkError) -> None:
        if self._interval is not None and self._availability.begin_grace(error):
            self._schedule.poll_now()

    async def _find_dialect(self) -> Dialect:
        if self._dialect is None:
            self._dialect = await Detector(self._channel).detect(self._address, self.detected)
            self.detected = self._dialect.protocol, self._dialect.address
        return self._dialect

    async def _follow_rules(self, state: State) -> None:
        try:
            await self.care.enforce(state)
        except Exception as error:  # noqa: BLE001
            self._bugs.note(error, "a rule failed, and polling goes on")

    async def _read_settings_initially(self) -> None:
        with suppress(JbdError):  # they stay unknown until someone asks
            async with self._channel.turn(Priority.POLL), asyncio.timeout(_HUNG_AFTER):
                await self.settings.read_initially(await self._find_dialect())

    async def _set_connection(self, connection: ConnectionSwitch, *, on: bool) -> None:
        if on:
            connection.turn_on()
            self._schedule.poll_now()
        else:
            await connection.turn_off()
            self.settings.forget(self._dialect)  # the phone app may change them

    def _change_acceptance(self, key: str, value: float) -> None:
        if key == ACCEPT_CELL.key:
            self.insights.resistance.accept(value)
        else:
            self.insights.resistance.forget_accepted()
        if self.state:
            self._show(self._builder.with_latest_verdict(self.state), self._builder.features)

    def _take_in(self, dialect: Dialect, sample: Sample) -> State:
        now = asyncio.get_running_loop().time()
        if not self.available:
            self.care.note_board(dialect)
            self.insights.balance.is_li_ion |= self.care.chemistry_clue == "li-ion"
        state = self._builder.after_poll(dialect, sample, now)
        self.read_at = now
        self._availability.note_reading()
        self._availability.expect_reading(self._interval)
        self._show(state, self._builder.features)
        return state

    def _note_failure(self, error: LinkError) -> None:
        self._note_bug(error)
        if asyncio.get_running_loop().time() - self.read_at > _FORGET_BOARD_AFTER and not self.available:
            self.settings.forget(self._dialect)
        self._availability.note_failure(error)

    def _note_bug(self, error: JbdError) -> None:
        if isinstance(error, LinkError) and error.cause is Cause.INTERNAL_ERROR and error.__cause__:
            self._bugs.note(error.__cause__, "an unexpected error occurred, and polling goes on")

    def _show_offline(self, is_news: bool) -> None:
        self._commands.note_absence()
        self.insights.interrupt()
        self.care.carer.interrupt()
        if is_news:
            self._show(None, self._builder.features)

    async def _come_back(self, dialect: Dialect) -> None:
        """A slow MOS can take a command many seconds, for which a pack that answers should not stay unavailable."""
        if self._interval is not None and not self.available:
            with suppress(LinkError):
                sample = await dialect.read_essentials()
                await self._commands.follow(dialect)
                self._take_in(dialect, sample)

    def _after_command(self) -> None:
        """Show what the command's own readings found, and have the cells read soon."""
        if self.available and self._dialect and (sample := self._dialect.latest_sample):
            state = self._builder.after_command(self._dialect, sample, asyncio.get_running_loop().time())
            self._show(state, self._builder.features)
        self._schedule.poll_now()

    def _announce_lost_lock(self, switch: str, summary: str) -> None:
        self.events.add(Event(SWITCH_EVENT.key, "lock_lost", {"switch": switch, "summary": summary}))
