"""One MOS command, from the fresh read to the read that confirms it."""

import asyncio

from ..errors import CommandError, LinkError, RefusedError
from ..mos import Locks
from ..protocol.dd import Command, encode_mos_locks
from .dd import DdDialect

_REREAD_PAUSE = 0.5
CONFIRM_PAUSES = (0.0, 0.25, 0.5, 1.0, 1.0)
"""A board may apply a command only in its next measuring cycle."""
_UNCONFIRMED = "The command was sent, but the board did not acknowledge it; see what the switch shows."


async def switch_mos(dialect: DdDialect, switch: str, on: bool, deadline: asyncio.Timeout) -> None:
    """The caller holds the turn. Nothing is sent after `deadline`, which is lifted for the confirming reads."""
    await dialect.read_basic_info()
    while dialect.locks.is_in_doubt:
        await asyncio.sleep(_REREAD_PAUSE)
        await dialect.read_basic_info()
    wanted = dialect.locks.plan(switch, on)
    dialect.locks.allow(wanted)
    send_by = deadline.when()
    deadline.reschedule(None)
    try:
        async with asyncio.timeout_at(send_by):
            await _write(dialect, wanted)
    except (LinkError, TimeoutError, asyncio.CancelledError) as error:
        await dialect.channel.bus.close()  # drops the request, should it still wait in a buffer
        if isinstance(error, asyncio.CancelledError):
            raise
        raise CommandError(f"{_UNCONFIRMED} {error}".strip()) from error
    await _confirm(dialect, wanted)


async def _write(dialect: DdDialect, locks: Locks) -> None:
    client, payload = dialect.client, encode_mos_locks(*locks)
    try:
        await client.write(Command.MOS, payload)
    except RefusedError:
        async with client.factory_mode():  # some firmware takes 0xE1 only there
            await client.write(Command.MOS, payload)


async def _confirm(dialect: DdDialect, wanted: Locks) -> None:
    for pause in CONFIRM_PAUSES:
        await asyncio.sleep(pause)
        try:
            await dialect.read_basic_info(is_switching=True)
        except LinkError as error:
            raise CommandError(f"The board acknowledged the command, but could not be read again. {error}") from error
        if dialect.mos and dialect.mos.fits(wanted):
            dialect.locks.assume(wanted)
            return
    raise CommandError(
        "The board acknowledged the command, but its MOS did not follow. "
        "Check its external switch, and whether the pack's maker has disabled MOS control."
    )
