"""One device's readings for Victron's driver, which takes any message as a sign that its limits still hold.

So a reading is sent once, while it is fresh, or not at all.
"""

import asyncio
import logging
import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from aiojbd import Bank
from aiojbd.catalogue.device import Device
from aiojbd.state import State
from aiojbd.util.bug_log import BugLog

from ..outputs.victron import message_for, what_is_missing
from ..storage.victron_reach import VictronReach
from .connection import Connection
from .publisher import to_json

_LOGGER = logging.getLogger(__name__)

PAUSE = 1.0
"""Seconds between messages, at least. The driver looks at them once a second."""
FRESH_FOR = 2.0
GAP_IS_A_FAULT_AFTER = 30.0
"""Seconds. A first reading may lack the cells, and a bank waits a while for a pack."""
_STRANGER_IS_GONE_AFTER = 60.0
_ECHOES_TO_MISS = 5


class VictronPublisher:
    def __init__(
        self, topic: str, device: Device, connection: Connection, is_ours: Callable[[], bool], state_dir: Path
    ) -> None:
        """`is_ours` says whether this bridge has the device's id on the broker."""
        self.topic = topic
        self._device, self._connection, self._is_ours = device, connection, is_ours
        self._bugs, self._reach = BugLog(device.name), VictronReach(state_dir)
        self._has_news = asyncio.Event()
        self._state: State | None = None
        self._arrived_at = self._stranger_at = -math.inf
        self._gap: str | None = None
        self._gap_since = math.inf
        self._unheard: deque[bytes] = deque(maxlen=_ECHOES_TO_MISS)
        self._logged: str | None = None

    def begin(self) -> None:
        """On each connection. Listening shows whether the messages pass, and whether they are the only ones."""
        self._unheard.clear()
        self._connection.subscribe([self.topic])

    def hear(self, payload: bytes, is_retained: bool) -> None:
        if is_retained:
            _LOGGER.warning(
                "The broker has a retained message on %s, which Victron's driver takes as fresh at each start. "
                "Clear it: publish an empty retained message there.",
                self.topic,
            )
        elif payload in self._unheard:
            while self._unheard.popleft() != payload:
                pass
        elif payload:
            self._stranger_at = _now()

    def problem(self) -> str | None:
        if _now() - self._gap_since >= GAP_IS_A_FAULT_AFTER:
            return f"Victron gets nothing of {self._device.name}. {self._gap}"
        if _now() - self._stranger_at < _STRANGER_IS_GONE_AFTER:
            return (
                f"Another program also publishes on {self.topic}, so Victron mixes two batteries. "
                "Give each its own topic."
            )
        if len(self._unheard) == _ECHOES_TO_MISS:
            return (
                f"The MQTT broker's access list drops the messages for Victron, or forbids reading them. "
                f"In Mosquitto's acl_file, add 'topic readwrite {self.topic}' for the bridge, and reload Mosquitto."
            )
        return None

    async def run(self) -> NoReturn:
        stop_following = self._device.subscribe(self._on_update)
        try:
            while True:
                await self._has_news.wait()
                if state := self._state:
                    await self._reach.extend(len(state.get("cell_voltages", ())), has_limits="advice_reason" in state)
                with suppress(ConnectionError):
                    # Messages to a stalled broker would pile up in the sockets, and arrive old.
                    await self._connection.catch_up()
                self._has_news.clear()
                has_sent = self._send()
                self._log_problem()
                if has_sent:
                    await asyncio.sleep(PAUSE)
        finally:
            stop_following()

    def _on_update(self) -> None:
        if self._device.state is not self._state:
            self._state, self._arrived_at = self._device.state, _now()
            self._has_news.set()

    def _send(self) -> bool:
        try:
            payload = self._payload()
        except Exception as error:  # noqa: BLE001 - silence is safe, and the next reading may do
            self._bugs.note(error, "a reading cannot be sent to Victron")
            self._note_gap("An unexpected error occurred, which the log shows.")
            return False
        if not (payload and self._connection.is_connected and self._is_ours()) or _now() - self._arrived_at > FRESH_FOR:
            return False
        self._unheard.append(payload.encode())
        self._connection.publish(self.topic, payload, retain=False)
        return True

    def _payload(self) -> str | None:
        device, state = self._device, self._state
        packs = [pack.state for pack in device.packs] if isinstance(device, Bank) else [state]
        gap = what_is_missing(state) if state else None  # a pack that is offline is reported as such
        self._note_gap(gap)
        if not state or gap:
            return None
        has_limits = self._reach.has_limits or "advice_reason" in state
        return to_json(message_for(state, packs, self._reach.cells, has_limits=has_limits))

    def _note_gap(self, gap: str | None) -> None:
        self._gap, self._gap_since = gap, min(self._gap_since, _now()) if gap else math.inf

    def _log_problem(self) -> None:
        if (problem := self.problem()) and problem != self._logged:
            _LOGGER.warning("%s", problem)
        self._logged = problem


def _now() -> float:
    return asyncio.get_running_loop().time()
