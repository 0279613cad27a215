"""Writes that are not settings. The caller holds the turn."""

import asyncio

from ...errors import CommandError
from ...protocol import dd
from ...protocol.dd import Command
from ...protocol.impossible import find_impossible
from ...protocol.values import pack_words
from ...util.phrases import Phrase, amount, join, named
from ..switching import CONFIRM_PAUSES
from .reading import DdReader

_SOC_TOLERANCE = 1.5

_LARGE_UNITS = Phrase(
    "soc_in_large_units",
    "This board counts in large units, for which no source shows how to set the charge.",
    "This board counts in large units, and it is not known how to set the state of charge on such a board.",
)
_NO_CAPACITY = Phrase(
    "soc_without_capacity",
    "This board does not tell its capacity, so its charge cannot be set.",
    "This board does not tell its capacity, so its state of charge cannot be set.",
)
_OTHER_SOC = Phrase("soc_not_taken", "The board acknowledged the command, but reports {soc}.")
_STILL_TRIPPED = Phrase(
    "still_tripped",
    "The board acknowledged the command, but still reports {protections}.",
    "The board acknowledged the command, but still reports: {protections}.",
)
_RACK_ALARMS = Phrase(
    "rack_alarms",
    "No source shows how to clear the alarms of a rack board.",
    "It is not known how to clear the alarms of a rack board.",
)


async def set_soc(board: DdReader, percent: float) -> None:
    """A board takes only the remaining capacity, and works out the percentage."""
    info = await board.read_basic_info()
    if info.has_large_units:
        raise CommandError(_LARGE_UNITS())
    capacity = info.full_capacity or info.nominal_capacity
    if find_impossible({"full_capacity": capacity}):
        raise CommandError(_NO_CAPACITY())
    remaining = round(percent * capacity)
    async with board.factory_mode.entered():
        await board.client.write(Command.REMAINING_CAPACITY, pack_words([remaining]))
    for pause in CONFIRM_PAUSES:
        await asyncio.sleep(pause)
        if abs((soc := (await board.read_basic_info()).soc) - percent) <= _SOC_TOLERANCE:
            return
    raise CommandError(_OTHER_SOC(soc=amount(soc, "%", "")))


async def clear_alarms(board: DdReader) -> None:
    if board.has_addresses:
        raise CommandError(_RACK_ALARMS())
    # Sent once: a second one could end a protection that has tripped since.
    query = board.client.query(Command.FUNCTION, lambda echo: len(echo) <= 1 or None, dd.CLEAR_ALARMS, dd.WRITE)
    await board.channel.bus.exchange(query)
    for pause in CONFIRM_PAUSES:
        await asyncio.sleep(pause)
        if not (active := board.protection_flags.decode((await board.read_basic_info()).protection_bits)):
            return
    raise CommandError(_STILL_TRIPPED(protections=join((named(name, "protection") for name in active), ", ")))
