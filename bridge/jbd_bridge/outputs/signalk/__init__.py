"""Every pack and bank as a battery in Signal K. Any datagram may be lost, so what stays true is said again."""

import asyncio
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import NoReturn

from pydantic_core import to_json

from aiojbd.catalogue.device import Device
from aiojbd.state import State
from aiojbd.util.bug_log import BugLog

from ...config.outputs import SignalKConfig, signalk_id
from .paths import ALWAYS_SENT, Values, labels_of, notifications_of, readings_of
from .udp import UdpSender

PAUSE = 1.0
"""Seconds between a device's updates, at least."""
NULLS_EVERY = 10.0
NOTICES_EVERY = 60.0
"""For a server that has restarted. More often would undo a person's silencing of an alarm."""
_COPIES = 3
_LARGEST_DATAGRAM = 1200
"""Bytes. No usual network or tunnel splits that."""
_DELTA = b'{"updates":[{"$source":"jbd-bms","values":[%s]}]}'


class SignalKOutput:
    def __init__(self, config: SignalKConfig, devices: Mapping[str, Device]) -> None:
        self._udp = UdpSender(config)
        self._batteries = [_Battery(device_id, device, self._send) for device_id, device in devices.items()]

    def problem(self) -> str | None:
        return self._udp.problem

    async def run(self) -> None:
        """Until cancelled. The server is then told that all values are unknown."""
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._udp.run())
                await self._udp.is_open.wait()
                for battery in self._batteries:
                    tasks.create_task(battery.run())
        finally:
            for battery in self._batteries * 2:
                self._send(battery.farewell())
            self._udp.close()

    def _send(self, values: Values) -> None:
        for datagram in _datagrams(values):
            self._udp.send(datagram)


class _Battery:
    def __init__(self, device_id: str, device: Device, send: Callable[[Values], None]) -> None:
        self._device, self._send, self._bugs = device, send, BugLog(device.name)
        self._root = f"electrical.batteries.{signalk_id(device_id)}"
        self._nulls: Values = dict.fromkeys(ALWAYS_SENT)
        """For each reading that the server may have. It keeps a value until another replaces it."""
        self._sent_state: State | None = None
        self._notices: Values = {}
        """Labels and notifications, which seldom change."""
        self._copies_due, self._noticed_at = 0, -math.inf

    async def run(self) -> NoReturn:
        has_news = asyncio.Event()
        stop_following = self._device.subscribe(has_news.set)
        try:
            while True:
                has_news.clear()
                self._send(self._update())
                await asyncio.sleep(PAUSE)
                with suppress(TimeoutError):
                    async with asyncio.timeout(0 if self._copies_due else NULLS_EVERY - PAUSE):
                        await has_news.wait()
        finally:
            stop_following()

    def farewell(self) -> Values:
        notifications = [path for path in self._notices if path.startswith("notifications.")]
        return self._below(self._root, self._nulls) | dict.fromkeys(notifications)

    def _update(self) -> Values:
        try:
            return self._due_notices() | self._below(self._root, self._due_readings())
        except Exception as error:  # noqa: BLE001 - the last values must not stand as current
            self._bugs.note(error, "a reading cannot be sent to Signal K")
            return self._below(self._root, self._nulls)

    def _due_readings(self) -> Values:
        """A reading goes once, as the server stamps it with the time of its arrival."""
        if (state := self._device.state) is None:
            return self._nulls
        if state is self._sent_state:
            return {}
        known = {path: value for path, value in readings_of(state).items() if value is not None}
        self._sent_state = state
        self._nulls |= dict.fromkeys(known)
        return self._nulls | known

    def _due_notices(self) -> Values:
        now, notices = asyncio.get_running_loop().time(), self._below(self._root, labels_of(self._device))
        notices |= self._below(f"notifications.{self._root}", notifications_of(self._device))
        if notices != self._notices:
            self._notices, self._copies_due = notices, _COPIES
        if not self._copies_due and now - self._noticed_at < NOTICES_EVERY:
            return {}
        self._copies_due, self._noticed_at = max(0, self._copies_due - 1), now
        return notices

    @staticmethod
    def _below(root: str, values: Values) -> Values:
        return {f"{root}.{path}": value for path, value in values.items()}


def _datagrams(values: Values) -> Iterator[bytes]:
    """Each is a whole delta. It has no time, as a Pi's clock may be wrong."""
    batch = b""
    for path, value in values.items():
        item = to_json({"path": path, "value": value})
        if batch and len(_DELTA) + len(batch) + len(item) > _LARGEST_DATAGRAM:
            yield _DELTA % batch
            batch = b""
        batch += b"," + item if batch else item
    if batch:
        yield _DELTA % batch
