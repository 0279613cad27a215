"""`read` and `switch`."""

import asyncio
import json
from collections.abc import Callable
from typing import Any

import click

from aiojbd import Pack

from .options import Target, takes_target
from .running import run_once, run_until_stopped


@click.command()
@takes_target
@click.option("--json", "as_json", is_flag=True, help="Print JSON; with --watch, one object a line.")
@click.option("--watch", is_flag=True, help="Keep reading until Ctrl-C.")
@click.option("--interval", type=click.FloatRange(0, 86400), default=1.0, help="Seconds between readings.")
def read(target: Target, as_json: bool, watch: bool, interval: float) -> None:
    """Show a board's values.

    LINK is a serial port, socket://HOST:PORT, ble://ADDRESS, can://socketcan/can0 or sim://MODEL.
    """
    if watch:
        run_until_stopped(_read(target, as_json, interval))
    else:
        run_once(_read(target, as_json, None))


async def _read(target: Target, as_json: bool, interval: float | None) -> None:
    async with target.pack() as pack:
        await pack.read()
        if as_json:
            await _show(pack, lambda: _print_json(pack), interval)
            return
        from .terminal import live_view, pack_view

        with live_view(is_live=interval is not None) as draw:
            await _show(pack, lambda: draw(pack_view(pack)), interval)


async def _show(pack: Pack, draw: Callable[[], None], interval: float | None) -> None:

    draw()
    if interval is None:
        return
    changed = asyncio.Event()
    pack.subscribe(changed.set)
    polling = asyncio.create_task(pack.run(interval))
    try:
        while await changed.wait():  # drawing here lets a closed pipe end the command
            changed.clear()
            draw()
    finally:
        polling.cancel()
        await asyncio.gather(polling, return_exceptions=True)


def _print_json(pack: Pack) -> None:
    if pack.state and (identity := pack.identity):
        about: dict[str, Any] = vars(identity)
        click.echo(json.dumps({**pack.state, **about}, default=str))
    elif pack.error:
        click.echo(pack.error, err=True)


@click.command()
@takes_target
@click.argument("mos", type=click.Choice(["charge", "discharge"], case_sensitive=False))
@click.argument("position", type=click.Choice(["on", "off"], case_sensitive=False))
def switch(target: Target, mos: str, position: str) -> None:
    """Switch charging or discharging, and confirm that the board did it.

    Discharge off cuts the power to everything on the battery, perhaps this computer too.
    """

    async def command() -> None:
        async with target.pack() as pack:
            await pack.read()
            await pack.command(mos, position == "on")
            state = pack.state or {}
            click.echo(f"{mos.capitalize()} is {position}.")
            other = "discharge" if mos == "charge" else "charge"
            if state.get(f"{other}_enabled") is False:
                click.echo(f"{other.capitalize()} is held off, and stays so until it is switched on.")
            if position == "on" and state.get(f"{mos}_mos") is False:
                click.echo(f"A protection still holds its MOS open: {', '.join(state['protections'])}.")

    run_once(command())
