"""One battery pack: polling it, knowing whether it is available, and commanding it."""

import asyncio
import logging
import math
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from .bus import Bus
from .catalogue import Features
from .catalogue.controls import CONTROLS, check_command
from .channel import Channel
from .commands import Commands
from .device import Device
from .dialects import DIALECTS, DdDialect, Dialect, check_protocol
from .dialects.detect import Detector
from .errors import Cause, InvalidInputError, JbdError, LinkError
from .folders import default_state_dir
from .insights import PackInsights
from .mos import SWITCHES
from .protocol.registers import check_board_password
from .sample import Identity, Sample, State, state_of
from .settings.chemistry import clues
from .turns import Priority

_LOGGER = logging.getLogger(__name__)

_FAILED_POLLS_TO_OFFLINE = 2
_RECONNECT_GRACE = 5.0
_FORGET_BOARD_AFTER = 60.0
_FIRST_BACKOFF, _MAX_BACKOFF = 0.25, 4.0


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
        self._commands = Commands(
            self.name,
            self._channel,
            self._find_dialect,
            self._after_settings,
            control=control,
            backup_dir=Path(backup_dir or default_state_dir() / "backups"),
        )
        self.settings = self._commands.settings
        self._features = Features()
        self._dialect = None if protocol == "auto" else DIALECTS[protocol](self._channel, address)
        self._failed_polls = 0
        self._logged_causes: set[Cause] = set()
        self._wake_up: asyncio.Future[None] | None = None
        self._grace: asyncio.TimerHandle | None = None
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

    async def read(self) -> State:
        """Read the board once. Raises `LinkError`."""
        is_suspect = self._failed_polls > 0
        if self._is_released and not self.bus.is_released:
            self._resume()
        try:
            async with self._channel.turn(Priority.PROBE if is_suspect else Priority.POLL):
                dialect = await self._find_dialect()
                is_awaited = self._is_running and self.identity is None
                sample = await (dialect.read_essentials() if is_awaited else dialect.read())
        except LinkError as error:
            self._failed_polls += 1
            if asyncio.get_running_loop().time() - self.read_at > _FORGET_BOARD_AFTER and not self.available:
                self._forget_board()
            if self._failed_polls >= _FAILED_POLLS_TO_OFFLINE or not self.available:
                self._go_offline(error)
            raise
        self._failed_polls, self.read_at = 0, asyncio.get_running_loop().time()
        self._cancel_grace()
        if not self.available:
            _LOGGER.info("%s is available", self.name)
            self.error = None
            self._logged_causes.clear()
            self.insights.balance.is_li_ion |= clues(dialect.identity.model, {}) == ["li-ion"]
        return self._show_sample(sample, is_fresh=True)

    async def run(self, interval: float = 2.0) -> NoReturn:
        """Poll every `interval` seconds and reconnect as needed, until cancelled."""
        loop = asyncio.get_running_loop()
        due = loop.time()
        if self.available:
            due += interval
        self._is_running, self.insights.interval = True, interval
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
                    if self.settings.wants_to_browse:
                        await self._browse_settings()
                    is_in_doubt = isinstance(self._dialect, DdDialect) and self._dialect.locks.is_in_doubt
                    due = max(min(due, started_at) + (min(interval, 1.0) if is_in_doubt else interval), loop.time())
        finally:
            self._is_running = False
            self._cancel_grace()

    async def command(self, key: str, value: object) -> None:
        """Set a switch to True or False, a number to a value, or press a button with True.

        Raises `InvalidInputError`, `CommandError` or `LinkError`.
        """
        if key not in CONTROLS and not (key == "connection" and self.bus.link.kind == "ble"):
            raise InvalidInputError(f"There is no command {key[:60]!r}")
        checked = check_command(key, value)
        if key == "connection":
            await self._set_connection(bool(checked))
        elif key in SWITCHES:
            await self._switch(key, bool(checked))
        else:
            await self._commands.configure(key, checked)

    async def stop_commands(self) -> None:
        """Before the bus is closed for good, as a command under way would open it again."""
        await self._commands.stop()

    def leave_bus(self) -> None:
        """For a pack that is removed while the others go on."""
        self.bus.members.remove(self)

    async def _switch(self, switch: str, on: bool) -> None:
        try:
            await self._commands.switch(switch, on)
        except BaseException:
            self._poll_now()
            raise
        if self.available and isinstance(self._dialect, DdDialect) and (sample := self._dialect.latest_sample):
            now = asyncio.get_running_loop().time()
            self._insight_keys = {**self._insight_keys, **self.insights.trips.observe(state_of(sample), now)}
            self._show_sample(sample)
        else:
            self._poll_now()

    def _after_settings(self) -> None:
        if self.state:
            self._show({**self.state, **self._commands.shown_settings(self._features.controls)}, self._features)
        self._poll_now()

    async def _browse_settings(self) -> None:
        with suppress(JbdError):  # they stay unknown until someone asks
            async with self._channel.turn(Priority.POLL):
                await self.settings.browse(await self._find_dialect())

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
        self._forget_board()
        self._is_released = True
        self._go_offline(LinkError(Cause.RELEASED))

    def _forget_board(self) -> None:
        """The phone app may switch a MOS or change a setting while we are away."""
        self.settings.forget()
        if isinstance(self._dialect, DdDialect):
            self._dialect.locks.assume()

    def _resume(self) -> None:
        self.bus.released_until = -math.inf
        if self._is_released:
            self._is_released, self.error = False, None
            self._show(None, self._features)

    def _show_sample(self, sample: Sample, *, is_fresh: bool = False) -> State:
        state = state_of(sample)
        if is_fresh:
            self._insight_keys = self.insights.observe(state, self.read_at)
        state |= self._insight_keys
        if (dialect := self._dialect) and dialect.protections is not self._features.protections:
            self._features = Features(dialect.protections, dialect.alarms, self._commands.offered(dialect))
        state |= self._commands.shown_settings(self._features.controls)
        if isinstance(self._dialect, DdDialect):
            state["charge_enabled"] = self._dialect.locks.enabled("charge")
            state["discharge_enabled"] = self._dialect.locks.enabled("discharge")
        state["link_quality"] = self._channel.quality
        if self.bus.link.kind == "ble":
            state["rssi"] = self.bus.link.rssi
        self._show(state, self._features)
        return state

    def _go_offline(self, error: LinkError) -> None:
        self._cancel_grace()
        self.insights.interrupt()
        if self._is_released:  # whatever else an attempt that was under way has met
            error = LinkError(Cause.RELEASED)
        if error.cause not in self._logged_causes:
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
