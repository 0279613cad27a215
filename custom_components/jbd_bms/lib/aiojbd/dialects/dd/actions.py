"""Writes that are not settings. The caller holds the turn."""

import asyncio

from ...errors import CommandError
from ...protocol import dd
from ...protocol.dd import Command
from ...protocol.impossible import find_impossible
from ...protocol.values import pack_words
from ..switching import CONFIRM_PAUSES
from .reading import DdReader

_SOC_TOLERANCE = 1.5


async def set_soc(board: DdReader, percent: float) -> None:
    """A board takes only the remaining capacity, and works out the percentage."""
    info = await board.read_basic_info()
    if info.has_large_units:
        raise CommandError("This board counts in large units, for which no source shows how to set the charge.")
    capacity = info.full_capacity or info.nominal_capacity
    if find_impossible({"full_capacity": capacity}):
        raise CommandError("This board does not tell its capacity, so its charge cannot be set.")
    remaining = round(percent * capacity)
    async with board.factory_mode.entered():
        await board.client.write(Command.REMAINING_CAPACITY, pack_words([remaining]))
    for pause in CONFIRM_PAUSES:
        await asyncio.sleep(pause)
        if abs((soc := (await board.read_basic_info()).soc) - percent) <= _SOC_TOLERANCE:
            return
    raise CommandError(f"The board acknowledged the command, but reports {soc} %.")


async def clear_alarms(board: DdReader) -> None:
    if board.has_addresses:
        raise CommandError("No source shows how to clear the alarms of a rack board.")
    # Sent once: a second one could end a protection that has tripped since.
    query = board.client.query(Command.FUNCTION, lambda echo: len(echo) <= 1 or None, dd.CLEAR_ALARMS, dd.WRITE)
    await board.channel.bus.exchange(query)
    for pause in CONFIRM_PAUSES:
        await asyncio.sleep(pause)
        if not (active := board.protection_flags.decode((await board.read_basic_info()).protection_bits)):
            return
    raise CommandError(f"The board acknowledged the command, but still reports {', '.join(active)}.")
