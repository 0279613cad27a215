"""Switching a DD board's MOS."""

from functools import partial

from ...errors import RefusedError
from ...protocol.dd import Command, encode_mos_locks
from ...protocol.mos import Locks, MosReading
from ..switching import Switching
from .reading import DdReader


class DdSwitching(Switching):
    def __init__(self, board: DdReader) -> None:
        self._board = board

    @property
    def mos(self) -> MosReading | None:
        return self._board.mos

    async def read_mos(self, *, expects_change: bool = False) -> None:
        await self._board.read_basic_info(is_switching=expects_change)

    async def write_locks(self, locks: Locks, send_by: float) -> None:
        write = partial(self._board.client.write, Command.MOS, encode_mos_locks(*locks), send_by=send_by)
        try:
            await write()
        except RefusedError:
            async with self._board.factory_mode.entered():  # some firmware takes it only there
                await write()
