"""One battery pack: polling it, knowing whether it is available, and commanding it."""

import asyncio
import logging
import math
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from ..bus import Bus
from ..bus.channel import Channel
from ..bus.turns import Priority
from ..catalogue import Features
from ..catalogue.controls import CONTROLS, check_command, offered_controls, shown_settings
from ..catalogue.device import Device, Event
from ..catalogue.rows import SWITCH_EVENT
from ..control.commands import Commands
from ..dialects import DIALECTS, DdDialect, Dialect, check_protocol
from ..dialects.detect import Detector
from ..dialects.sample import Identity, Sample, state_of
from ..errors import Cause, InvalidInputError, JbdError, LinkError, unexpected
from ..insights import PackInsights
from ..protocol.registers import check_board_password
from ..settings.chemistry import clues
from ..settings.journal import Journal
from ..state import State
from ..storage import Storage
from ..storage.paths import default_state_dir
from ..util.text import plain_words
from .watchdog import Watchdog

_LOGGER = logging.getLogger(__name__)

_FAILED_POLLS_TO_OFFLINE = 2
_RECONNECT_GRACE = 5.0
_FORGET_BOARD_AFTER = 60.0
_FIRST_BACKOFF, _MAX_BACKOFF = 0.25, 4.0
_STALE_AFTER, _STALE_AFTER_FOR_EACH_PACK = 30.0, 2.0
"""Seconds beyond the interval, after which a reading no longer counts as current."""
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
    ) -> None:
        if board_password is not None:
            check_board_password(board_password)
        if address is not None and not 0 <= address <= 15:
            raise InvalidInputError(f"The address is the value of the DIP switches, 0 to 15, not {address}")
        check_protocol(protocol, bus.link.kind)
        super().__init__(name or bus.link.name, PackInsights())
        self._insight_keys: State = {}
        self.bus = bus
        self.error: LinkError | None = None
        """Why the pack is unavailable."""
        self.detected: tuple[str, int] | None = None
        """The protocol and address that `auto` found. Set beforehand, they are tried first."""
        self._address, self._release_time = address, release_time
        self._channel = Channel(bus, board_password)
        state_dir = Path(state_dir) if state_dir else None
        backups = Path(backup_dir or (state_dir or default_state_dir()) / "backups")
        # Given no folder, a program that only reads and switches leaves no file behind.
        marks = state_dir / "backups" if state_dir else backups if backup_dir or control == "settings" else None
        self._commands = Commands(
            self.name,
            self._channel,
            self._find_dialect,
            self.command_log,
            on_answer=self._come_back,
            on_done=self._after_command,
            on_lost_lock=self._announce_lost_lock,
            control=control,
            journal=Journal(self.name, backups, marks),
            state_dir=state_dir,
        )
        self.settings = self._commands.settings
        self._features = Features()
        self._dialect = None if protocol == "auto" else DIALECTS[protocol](self._channel, address)
        self._failed_polls = 0
        self._logged_causes: set[Cause] = set()
        self._wake_up: asyncio.Future[None] | None = None
        self._grace: asyncio.TimerHandle | None = None
        self._watchdog = Watchdog(lambda: self._go_offline(LinkError(Cause.STALLED)))
        self._protections: tuple[str, ...] = ()
        self._is_released = False
        self._is_running = False
        bus.members.append(self)
        self._show(None, self._features)

    @property
    def identity(self) -> Identity | None:
        return self._dialect.identity if self._dialect and math.isfinite(self.read_at) else None

    @property
    def link_state(self) -> State:
        status = "ok" if self.available else self.error.cause.value if self.error else "connecting"
        state: dict[str, object] = {"link_status": status, "message": self.error and str(self.error)}
        if self.bus.link.kind == "ble":
            state["connection"] = not self._is_released
        return state

    @property
    def may_be_in_factory_mode(self) -> bool:
        """Since the link failed there. The next reading leaves it."""
        return isinstance(self._dialect, DdDialect) and self._dialect.client.may_be_in_factory_mode

    def keep_switches_in(self, storage: Storage) -> None:
        """In place of `state_dir`, before the first reading."""
        self._commands.storage = storage

    async def read(self) -> State:
        """Read the board once. Raises `LinkError`."""
        if self._is_released and not self.bus.is_released:
            self._resume()
        try:
            state = self._take_in(await self._read_sample())
        except LinkError as error:
            self._note_failure(error)
            raise
        except Exception as error:
            self._note_failure(failure := unexpected(error))
            raise failure from error
        await self._commands.remember()
        return state

    async def _read_sample(self) -> Sample:
        async with (
            self._channel.turn(Priority.PROBE if self._failed_polls else Priority.POLL),
            asyncio.timeout(_HUNG_AFTER),
        ):
            dialect = await self._find_dialect()
            is_awaited = self._is_running and self.identity is None
            sample = await (dialect.read_essentials() if is_awaited else dialect.read())
            await self._commands.follow(dialect)
            return sample

    def _take_in(self, sample: Sample) -> State:
        now = asyncio.get_running_loop().time()
        if not self.available and self._dialect:
            self.insights.balance.is_li_ion |= clues(self._dialect.identity.model, {}) == ["li-ion"]
        self._insight_keys = self.insights.observe(state := state_of(sample), now)
        self._failed_polls, self.read_at = 0, now
        self._cancel_grace()
        if self._is_running:
            self._feed_watchdog()
        else:
            self._watchdog.stop()
        if not self.available:
            _LOGGER.info("%s is available", self.name)
            self.error = None
            self._logged_causes.clear()
        return self._show_reading(state)

    def _note_failure(self, error: LinkError) -> None:
        self._failed_polls += 1
        self._note_bug(error)
        if asyncio.get_running_loop().time() - self.read_at > _FORGET_BOARD_AFTER and not self.available:
            self.settings.forget()
        if self._failed_polls >= _FAILED_POLLS_TO_OFFLINE or not self.available or error.cause is Cause.INTERNAL_ERROR:
            self._go_offline(error)

    def _note_bug(self, error: JbdError) -> None:
        if isinstance(error, LinkError) and error.cause is Cause.INTERNAL_ERROR and error.__cause__:
            self._bugs.note(error.__cause__, "an unexpected error occurred, and polling goes on")

    def _feed_watchdog(self) -> None:
        self._watchdog.feed(self.insights.interval + _STALE_AFTER + _STALE_AFTER_FOR_EACH_PACK * len(self.bus.members))

    async def run(self, interval: float = 2.0) -> NoReturn:
        """Poll every `interval` seconds and reconnect as needed, until cancelled."""
        loop = asyncio.get_running_loop()
        due = loop.time()
        self._is_running = True
        self.insights.interval = self._commands.interval = interval
        if self.available:
            due += interval
            self._feed_watchdog()
        try:
            while True:
                await self._sleep_until(due)
                started_at = loop.time()
                try:
                    await self.read()
                except LinkError:
                    backoff = _FIRST_BACKOFF * 2 ** min(self._failed_polls - 1, 10)
                    due = loop.time() + min(backoff, _MAX_BACKOFF)
                else:
                    if self.settings.needs_initial_read:
                        await self._read_settings_initially()
                    pause = min(interval, 1.0) if self._commands.switches.is_settling else interval
                    due = max(min(due, started_at) + pause, loop.time())
        finally:
            self._is_running = False
            self._cancel_grace()

    async def command(self, key: str, value: object, *, origin: str = "a program") -> str | None:
        """Set a switch to True or False, a number to a value, or press a button with True.

        Returns a warning, if there is one. `origin` is for the log.
        Raises `InvalidInputError`, `CommandError` or `LinkError`.
        """
        try:
            if key not in CONTROLS and not (key == "connection" and self.bus.link.kind == "ble"):
                raise InvalidInputError(f"There is no command {key[:60]!r}")
            checked = check_command(key, value)
            if key != "connection":
                return await self._commands.run(key, checked, origin)
            await self._set_connection(bool(checked))
        except Exception as error:  # noqa: BLE001
            self._note_bug(failure := error if isinstance(error, JbdError) else unexpected(error))
            self.command_log.failed(key, origin, failure)
            raise failure from failure.__cause__
        self.command_log.done(key, checked, origin)
        return None

    async def stop_commands(self) -> None:
        """Before the bus is closed for good, as a command under way would open it again."""
        await self._commands.stop()
        self._watchdog.stop()

    def leave_bus(self) -> None:
        """For a pack that is removed while the others go on."""
        self.bus.members.remove(self)
        self._watchdog.stop()

    async def _come_back(self, dialect: Dialect) -> None:
        """A slow MOS can take a command many seconds, for which a pack that answers should not stay unavailable."""
        if self._is_running and not self.available:
            with suppress(LinkError):
                sample = await dialect.read_essentials()
                await self._commands.follow(dialect)
                self._take_in(sample)

    def _after_command(self) -> None:
        """Show what the command's own readings found, and have the cells read soon."""
        if self.available and isinstance(self._dialect, DdDialect) and (sample := self._dialect.latest_sample):
            state, now = state_of(sample), asyncio.get_running_loop().time()
            self._insight_keys = {**self._insight_keys, **self.insights.trips.observe(state, now)}
            self._show_reading(state)
        self._poll_now()

    def _announce_lost_lock(self, switch: str, summary: str) -> None:
        self.events.append(Event(SWITCH_EVENT.key, "lock_lost", {"switch": switch, "summary": summary}))

    async def _read_settings_initially(self) -> None:
        with suppress(JbdError):  # they stay unknown until someone asks
            async with self._channel.turn(Priority.POLL), asyncio.timeout(_HUNG_AFTER):
                await self.settings.read_initially(await self._find_dialect())

    async def _find_dialect(self) -> Dialect:
        if self._dialect is None:
            self._dialect = await Detector(self._channel).detect(self._address, self.detected)
            self.detected = self._dialect.protocol, self._dialect.address
        return self._dialect

    async def _set_connection(self, on: bool) -> None:
        """A Bluetooth module takes one connection, so the phone app needs ours to end."""
        if on:
            self._resume()
            self._poll_now()
            return
        self.bus.released_until = asyncio.get_running_loop().time() + self._release_time
        if self.bus.is_open:
            async with self._channel.turn(Priority.COMMAND):
                await self.bus.close()
        self.settings.forget()  # the app may change them
        self._is_released = True
        self._go_offline(LinkError(Cause.RELEASED))

    def _resume(self) -> None:
        self.bus.released_until = -math.inf
        if self._is_released:
            self._is_released, self.error = False, None
            self._show(None, self._features)

    def _show_reading(self, state: dict[str, Any]) -> State:
        self._log_protections(state.get("protections", self._protections))
        state |= self._insight_keys
        if (dialect := self._dialect) and dialect.protections is not self._features.protections:
            level = self._commands.level if isinstance(dialect, DdDialect) else "none"
            controls = offered_controls(level, is_rack=dialect.protocol != "plain")
            self._features = Features(dialect.protections, dialect.alarms, controls)
        if self._commands.level == "settings":
            state |= shown_settings(self.settings.known, self._features.controls)
        if isinstance(dialect, DdDialect):
            state |= self._commands.switches.state
            state["problem"] |= bool(state["stuck_mos"])
        state["link_quality"] = self._channel.quality
        if self.bus.link.kind == "ble":
            state["rssi"] = self.bus.link.rssi
        self._show(state, self._features)
        return state

    def _log_protections(self, active: tuple[str, ...]) -> None:
        before, self._protections = self._protections, active
        for name in before:
            if name not in active:
                _LOGGER.info("%s: a protection is released: %s", self.name, plain_words(name))
        for name in active:
            if name not in before:
                summary = self.insights.trips.summary_of(name) or plain_words(name)
                _LOGGER.warning("%s: a protection has tripped. %s", self.name, summary)

    def _go_offline(self, error: LinkError) -> None:
        self._cancel_grace()
        self._watchdog.stop()
        self._commands.note_absence()
        self.insights.interrupt()
        if self._is_released:  # whatever else an attempt that was under way has met
            error = LinkError(Cause.RELEASED)
        if error.cause not in self._logged_causes and error.cause is not Cause.INTERNAL_ERROR:
            self._logged_causes.add(error.cause)
            level = logging.INFO if error.cause is Cause.RELEASED else logging.WARNING
            _LOGGER.log(level, "%s is unavailable: %s", self.name, error)
        is_news = self.error is None or self.error.cause != error.cause
        self.error = error
        if is_news:
            self._show(None, self._features)

    def on_link_lost(self, error: LinkError) -> None:
        """Reconnect at once, and stay available only if that is quick."""
        loop = asyncio.get_running_loop()
        lost_at = loop.time()

        def end_grace() -> None:
            self._grace = None
            if self.bus.answered_at <= lost_at:  # otherwise it only waits for its turn
                self._go_offline(error)

        if self._is_running and self.available and self._grace is None:
            self._grace = loop.call_later(_RECONNECT_GRACE, end_grace)
            self._poll_now()

    def _cancel_grace(self) -> None:
        if self._grace:
            self._grace.cancel()
            self._grace = None

    def _poll_now(self) -> None:
        if self._wake_up and not self._wake_up.done():
            self._wake_up.set_result(None)

    async def _sleep_until(self, due: float) -> None:
        loop = asyncio.get_running_loop()
        if due > loop.time():
            self._wake_up = loop.create_future()
            timer = loop.call_at(due, self._poll_now)
            try:
                await self._wake_up
            finally:
                timer.cancel()
