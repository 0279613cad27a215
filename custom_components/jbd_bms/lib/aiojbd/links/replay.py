"""`replay://FILE`: a capture or a report, played back."""

import asyncio
import itertools
from pathlib import Path

from .base import Link, Receiver, Release, Signal
from .ble_login import USUAL_REPLY_TIME
from .capture import read_capture

_MAX_DELAY = 30.0


class ReplayLink(Link):
    """Each request gets what followed it in the capture, at the same pace, in order and then from the start."""

    outlives_us = False

    def __init__(self, url: str) -> None:
        self.name = url
        self.kind, traffic, self.recorded_address = read_capture(Path(url.partition("://")[2]))
        if self.kind == "ble":  # it offers what the recorded link did
            self.release, self.signal = Release(), Signal()
            self.reply_timeout, self.wake_up_time, self.reaches_racks = 2.0, USUAL_REPLY_TIME, False
        answers: dict[bytes, list[list[tuple[float, bytes]]]] = {}
        chunks: list[tuple[float, bytes]] = []
        sent_at = 0.0
        for time, direction, data in traffic:
            if direction == "sent":
                sent_at, chunks = time, []
                answers.setdefault(data, []).append(chunks)
            else:
                chunks.append((time - sent_at, data))
        self._answers = {request: itertools.cycle(each) for request, each in answers.items()}
        self._receiver: Receiver | None = None
        self._playing: asyncio.Task[None] | None = None

    async def open(self, receiver: Receiver) -> None:
        self._receiver = receiver

    async def send(self, data: bytes) -> None:
        await self.close()
        if data in self._answers and self._receiver:
            self._playing = asyncio.create_task(_play(next(self._answers[data]), self._receiver))

    async def close(self) -> None:
        if self._playing:
            self._playing.cancel()


async def _play(chunks: list[tuple[float, bytes]], receiver: Receiver) -> None:
    played = 0.0
    for delay, data in chunks:
        await asyncio.sleep(min(delay - played, _MAX_DELAY) if delay > played else 0)
        played = delay
        receiver.on_data(data)
