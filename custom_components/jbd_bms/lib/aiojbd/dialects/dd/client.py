"""Single DD reads and writes."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import replace

from ...bus.channel import Channel
from ...bus.exchange import Query, T
from ...errors import FrameError, RefusedError
from ...protocol import dd
from ...protocol.dd import Command

# Rack boards answer requests that follow each other closely with an error.
_PLAIN_GAP, _ADDRESSED_GAP = 0.05, 0.15
_WRITE_TIMEOUT, _SAVE_TIMEOUT = 2.5, 6.0
"""Seconds for each try. A board may write its EEPROM before it answers."""
_TRIES_IF_REFUSED = 3


def acknowledgement(payload: bytes) -> bool:
    if payload:
        raise FrameError("An acknowledgement carries no data")
    return True


class DdClient:
    def __init__(self, channel: Channel, address: int | None) -> None:
        self.channel, self.address = channel, address

    def query(
        self, command: int, decode: Callable[[bytes], T], payload: bytes = b"", operation: int = dd.READ
    ) -> Query[T]:
        request = dd.Request(operation, command, payload, self.address)
        shape, gap = (dd.PLAIN, _PLAIN_GAP) if self.address is None else (dd.ADDRESSED, _ADDRESSED_GAP)
        if self.address is None and operation == dd.READ and self.channel.bus.link.is_paced:
            gap = 0  # as ESPHome's client, which asks for the cells the moment it has the basic info

        def accept(frame: bytes) -> T | None:
            reply = dd.parse_reply(frame, shape)
            if not reply.answers(request):
                return None
            self.channel.bus.irregularities += reply.command != command
            if reply.status:
                raise RefusedError(command, reply.status)
            return decode(reply.payload)

        patience = _SAVE_TIMEOUT if (command, payload) == (Command.LEAVE_FACTORY_MODE, dd.SAVE) else _WRITE_TIMEOUT
        timeout = max(patience, self.channel.bus.link.reply_timeout) if operation == dd.WRITE else None
        return Query(request.encode(), shape, accept, gap, timeout, may_repeat=operation == dd.READ)

    async def read(self, command: int, decode: Callable[[bytes], T], payload: bytes = b"") -> T:
        return await self.channel.ask(self.query(command, decode, payload))

    async def write(
        self,
        command: int,
        payload: bytes,
        accept: Callable[[bytes], bool | None] = acknowledgement,
        *,
        send_by: float = math.inf,
    ) -> None:
        """Write and wait for the acknowledgement. Only for writes that are safe to repeat."""
        for tries_left in reversed(range(_TRIES_IF_REFUSED)):
            try:
                await self.channel.ask(replace(self.query(command, accept, payload, dd.WRITE), send_by=send_by))
            except RefusedError as error:
                # A real board acknowledges leaving even outside factory mode, so no refusal of it is final.
                may_pass = error.status == dd.Status.BAD_CHECKSUM or command == Command.LEAVE_FACTORY_MODE
                if not (tries_left and may_pass):
                    raise
                await asyncio.sleep(0.2)
            else:
                return
