"""`read` and `switch`."""

import asyncio
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from aiojbd import Pack
from aiojbd.dialects import DIALECTS
from aiojbd.util.text import plain_words

from .factory_mode import leaving_factory_mode
from .options import Target, board_password_option, state_dir_option, takes_target
from .running import run_once, run_until_stopped


@click.command()
@takes_target
@click.option("--json", "as_json", is_flag=True, help="Print JSON; with --watch, one object a line.")
@click.option("--watch", is_flag=True, help="Keep reading until Ctrl-C.")
@click.option("--interval", type=click.FloatRange(0, 86400), default=1.0, help="Seconds between readings.")
@state_dir_option
def read(target: Target, as_json: bool, watch: bool, interval: float, state_dir: Path | None) -> None:
    """Show a board's values.

    LINK is a serial port, socket://HOST:PORT, ble://ADDRESS, can://socketcan/can0 or sim://MODEL.
    """
    if watch:
        run_until_stopped(_read(target, state_dir, as_json, interval))
    else:
        run_once(_read(target, state_dir, as_json, None))


async def _read(target: Target, state_dir: Path | None, as_json: bool, interval: float | None) -> None:
    async with target.pack(state_dir=state_dir) as pack:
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
@board_password_option
@state_dir_option
def switch(target: Target, mos: str, position: str, **options: Any) -> None:
    """Switch charging or discharging, and confirm that the board did it.

    Discharge off cuts the power to everything on the battery, perhaps this computer too.
    """

    async def command() -> None:
        async with target.pack(control="switches", **options) as pack, leaving_factory_mode(pack):
            await pack.read()
            warning = await pack.command(mos, position == "on", origin="the command line")
            for line in _outcome(pack, target, mos, position):
                click.echo(line)
            if warning:
                click.echo(f"Warning: {warning}")

    run_once(command())


def _outcome(pack: Pack, target: Target, mos: str, position: str) -> Iterator[str]:
    state, other = pack.state or {}, "discharge" if mos == "charge" else "charge"
    if pack.identity and DIALECTS[pack.identity.protocol].has_addresses:
        yield f"Pack at address {target.address or 0}: {mos.capitalize()} is {position}."
        yield "Any other pack of the rack is as it was. Choose one with --address."
    else:
        yield f"{mos.capitalize()} is {position}."
    if state.get(f"{other}_enabled") is False:
        yield f"{other.capitalize()} is held off, and stays so until it is switched on."
    if position == "on" and state.get(f"{mos}_mos") is False:
        if protections := ", ".join(map(plain_words, state["protections"])):
            yield f"A protection still holds its MOS open: {protections}."
        else:
            yield "Its MOS is still open. It may need a few seconds, or a wired switch may be off."
