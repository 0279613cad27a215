"""Boards whose every byte and delay a test controls."""

import asyncio
from contextlib import asynccontextmanager

from aiojbd import Bus, Cause, LinkError, Pack
from aiojbd.links import Link, create_link

from . import frames


class ScriptedBoard(Link):
    """A plain board. `fields` go into its 0x03 reply; `tamper` may replace what it sends."""

    name = "scripted"

    def __init__(self, millivolts=(3300,) * 4, **fields):
        self.millivolts = list(millivolts)
        self.fields = {"cells": len(millivolts), "voltage": sum(millivolts) // 10, **fields}
        self.requests = []
        self.tamper = lambda request, reply: [(0.05, reply)]
        self.on_mos = self.obey
        self.open_error = None
        self.opened_at = []
        self.receiver = None

    @property
    def writes(self):
        return [request for request in self.requests if request[1] == 0x5A]

    @property
    def mos_values(self):
        return [request[5] for request in self.writes if request[2] == 0xE1]

    def obey(self, value):
        faults = self.fields.get("protections", 0) & ~frames.LOCK_BIT
        opened_by_faults = bool(faults & 0b0101) | bool(faults & 0b1010) << 1
        self.fields.update(fets=3 & ~value & ~opened_by_faults, protections=faults | frames.LOCK_BIT * bool(value))

    def reply_to(self, request):
        command = request[2]
        if request[:2] == b"\xdd\x5a":
            return frames.reply(command, status=(self.on_mos(request[5]) or 0) if command == 0xE1 else 0)
        payloads = {3: frames.basic_payload(**self.fields), 4: frames.words(*self.millivolts), 5: b"SYNTHETIC"}
        if request[:2] != b"\xdd\xa5":
            return b""
        return frames.reply(command, payloads[command]) if command in payloads else frames.reply(command, status=0x80)

    def fall_silent(self):
        self.tamper = lambda request, reply: []

    def recover(self):
        self.open_error = None
        self.tamper = lambda request, reply: [(0.05, reply)]

    def unplug(self):
        self.open_error = LinkError(Cause.NO_SUCH_PORT)
        receiver, self.receiver = self.receiver, None
        receiver.on_lost(LinkError(Cause.LINK_LOST))

    async def open(self, receiver):
        self.opened_at.append(asyncio.get_running_loop().time())
        if self.open_error:
            raise self.open_error
        self.receiver = receiver

    async def send(self, data):
        self.requests.append(data)
        for delay, chunk in self.tamper(data, self.reply_to(data)):
            asyncio.get_running_loop().call_later(delay, self._deliver, chunk)

    def _deliver(self, chunk):
        if self.receiver and chunk:
            self.receiver.on_data(chunk)

    async def close(self):
        self.receiver = None


def pack_on(link, **options):
    return Pack(Bus(link), **{"protocol": "plain", **options})


@asynccontextmanager
async def polling(*packs, interval=2):
    tasks = [asyncio.create_task(pack.run(interval)) for pack in packs]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        for outcome in await asyncio.gather(*tasks, return_exceptions=True):
            assert isinstance(outcome, asyncio.CancelledError), outcome


def history(pack):
    """A list that collects every state of the pack, None for unavailable."""
    states = []
    pack.subscribe(lambda: states.append(pack.state))
    return states


class Tap(Link):
    """A simulated link with a log of requests. `passes` decides which of them reach the boards."""

    def __init__(self, url, echo=False):
        self._inner = create_link(url)
        self.name, self.kind, self.reply_timeout = url, self._inner.kind, self._inner.reply_timeout
        self.boards = self._inner.simulation.boards
        self.requests = []
        self.passes = lambda request: True
        self._echo = echo

    async def open(self, receiver):
        self._receiver = receiver
        await self._inner.open(receiver)

    async def send(self, data):
        self.requests.append(data)
        if self._echo:
            self._receiver.on_data(data)
        if self.passes(data):
            await self._inner.send(data)

    async def close(self):
        await self._inner.close()
