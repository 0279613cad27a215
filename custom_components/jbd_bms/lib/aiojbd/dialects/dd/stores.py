"""Reading and writing a DD board's parameters, by register or by 0xFA."""

from abc import abstractmethod
from collections.abc import Iterable
from contextlib import AbstractAsyncContextManager, nullcontext
from functools import partial

from ...errors import Cause, FrameError, LinkError, RefusedError
from ...protocol import registers
from ...protocol.dd import Command
from ...protocol.registers import Words
from ...protocol.values import pack_words
from ..settings import Store
from .reading import DdReader

_CHIP_TYPE_TRIES = 3
_PASSES = 5
_BLOCK = 8
"""Words in one read: no capture shows more."""


class DdStore(Store):
    def __init__(self, board: DdReader, chip_type: int = 0) -> None:
        self.client, self.factory_mode, self.chip_type = board.client, board.factory_mode, chip_type
        self.gives_way = False
        """Whether a long read lets commands in between."""

    @abstractmethod
    async def read_text(self, name: str) -> str: ...


class RegisterStore(DdStore):
    needs_factory_mode_to_read = True

    def readable(self) -> AbstractAsyncContextManager[None]:
        return self.factory_mode.entered()

    async def read(self, parameters: Iterable[int]) -> dict[int, int]:
        """Only an unprotected byte says which register a reply is of. On an irregular line two readings must agree."""
        bus, readings = self.client.channel.bus, dict[int, dict[int, int]]()
        irregularities = bus.irregularities
        doubtful = sorted({registers.REGISTER_OF[parameter] for parameter in parameters})
        for _ in range(_PASSES):
            earlier = dict(readings)
            for register in doubtful:
                if self.gives_way:
                    await self.factory_mode.give_way()
                readings[register] = await self.client.read(register, partial(registers.decode_register, register))
            # Backwards, so that a reply which is one late does not fit again.
            doubtful = [register for register in reversed(doubtful) if readings[register] != earlier.get(register)]
            if not doubtful or bus.irregularities == irregularities:
                return {parameter: word for words in readings.values() for parameter, word in words.items()}
        raise LinkError(Cause.BAD_REPLY, "a register reads differently each time")

    async def read_text(self, name: str) -> str:
        return await self.client.read(registers.TEXTS[name][0], registers.decode_counted_text)

    def companions(self, parameter: int) -> tuple[int, ...]:
        return registers.PARAMETERS_IN[registers.REGISTER_OF[parameter]]

    async def write(self, parameter: int, words: Words) -> None:
        register = registers.REGISTER_OF[parameter]
        await self.client.write(register, registers.encode_register(register, words))


class ParameterStore(DdStore):
    needs_factory_mode_to_read = False

    def readable(self) -> AbstractAsyncContextManager[None]:
        return nullcontext()

    async def read(self, parameters: Iterable[int]) -> dict[int, int]:
        words: dict[int, int] = {}
        waiting = sorted(set(parameters))
        while waiting:
            block = range(waiting[0], max(each for each in waiting if each < waiting[0] + _BLOCK) + 1)
            request = registers.encode_block(block.start, len(block))
            words |= await self.client.read(Command.PARAMETERS, partial(_decode_block, request), request)
            waiting = [each for each in waiting if each not in words]
        return words

    async def read_text(self, name: str) -> str:
        first = registers.TEXTS[name][1]
        words = await self.read(range(first, first + registers.TEXT_WORDS))
        return registers.decode_counted_text(pack_words(words.values()))

    def companions(self, parameter: int) -> tuple[int, ...]:
        return (parameter,)

    async def write(self, parameter: int, words: Words) -> None:
        payload = registers.encode_block(parameter, 1, (words[parameter],))
        # Boards acknowledge with nothing, or with the block's head.
        await self.client.write(Command.PARAMETERS, payload, lambda reply: reply in (b"", payload[:3]) or None)


async def find_store(board: DdReader) -> DdStore:
    """The board must be awake. One with the oldest chip ignores the question."""
    client, bus = board.client, board.channel.bus
    if board.has_addresses:
        return RegisterStore(board)
    query = client.query(Command.ENTER_FACTORY_MODE, registers.decode_chip_type)
    for _ in range(_CHIP_TYPE_TRIES):
        if bus.turns.has_waiting_command:
            await board.channel.give_way()
        try:
            chip_type = await bus.exchange(query, bus.probe_timeout)
        except RefusedError:
            break
        except LinkError:
            await board.read_basic_info()  # silence is an answer only from a board that is there
        else:
            return ParameterStore(board, chip_type) if chip_type else RegisterStore(board)
    return RegisterStore(board)


def _decode_block(request: bytes, payload: bytes) -> dict[int, int]:
    if not payload.startswith(request):
        raise FrameError("Other parameters came than were asked for")
    return registers.decode_block(payload)
