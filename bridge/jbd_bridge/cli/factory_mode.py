"""Not ending a command while its board may be in factory mode."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import click

from aiojbd import CommandError, LinkError, Pack

_PATIENCE = 20


@asynccontextmanager
async def leaving_factory_mode(pack: Pack) -> AsyncIterator[None]:
    try:
        yield
    except (CommandError, LinkError) as failure:
        if not pack.may_be_in_factory_mode:
            raise
        click.echo(failure, err=True)
        await _leave(pack)
        raise click.exceptions.Exit(1) from None
    if pack.may_be_in_factory_mode:
        await _leave(pack)


async def _leave(pack: Pack) -> None:
    click.echo(f"Waiting up to {_PATIENCE} s for the board to leave factory mode.", err=True)
    with suppress(TimeoutError):
        async with asyncio.timeout(_PATIENCE):
            while pack.may_be_in_factory_mode:
                await asyncio.sleep(0.5)
                with suppress(LinkError):
                    await pack.read()
    if pack.may_be_in_factory_mode:
        raise CommandError("The board may still be in factory mode. The next command tries again to leave it.")
    click.echo("The board has left factory mode.", err=True)
