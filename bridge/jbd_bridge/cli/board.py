"""`read` and `switch`."""

import json
from collections.abc import Callable, Iterator
from typing import Any

import click

from aiojbd.dialects import DIALECTS
from aiojbd.util.text import plain_words

from ..remote.access import LocalAccess, Reading
from .care_wording import explain_hold
from .link_or_name import AnyTarget, takes_link_or_name
from .options import Target, board_password_option, state_dir_option
from .running import run_once, run_until_stopped

_HOLD_STAYS = (
    "The daemon is not running, so this hold will not end by itself. Start the daemon. "
    "To charge without it, remove the rule from the config and run this again."
)
_RULES_REST = "The daemon is not running, so no rule will stop this charge."


@click.command()
@takes_link_or_name
@click.option("--json", "as_json", is_flag=True, help="Print JSON; with --watch, one object a line.")
@click.option("--watch", is_flag=True, help="Keep reading until Ctrl-C.")
@click.option("--interval", type=click.FloatRange(0, 86400), default=1.0, help="Seconds between readings.")
@state_dir_option
def read(target: AnyTarget, as_json: bool, watch: bool, interval: float, **options: Any) -> None:
    """Show a board's values.

    LINK is a serial port, socket://HOST:PORT, ble://ADDRESS, can://socketcan/can0 or sim://MODEL.
    With -c it is the name of a pack or bank: jbd-bms read house -c config.yaml
    """
    if watch:
        run_until_stopped(_read(target, as_json, interval, options))
    else:
        run_once(_read(target, as_json, None, options))


async def _read(target: AnyTarget, as_json: bool, interval: float | None, options: dict[str, Any]) -> None:
    async with target.open("readings", **options) as access:
        first = await access.read()

        async def show_with(show: Callable[[Reading], None]) -> None:
            show(first)
            if interval is not None:
                await access.watch(interval, show)

        if as_json:
            await show_with(_print_json)
            return
        from .terminal import live_view, reading_view

        with live_view(is_live=interval is not None) as draw:
            await show_with(lambda reading: draw(reading_view(reading)))


def _print_json(reading: Reading) -> None:
    if reading.state and (identity := reading.identity):
        about: dict[str, Any] = vars(identity)
        click.echo(json.dumps({**reading.state, **about}, default=str))
    elif reading.error:
        click.echo(reading.error, err=True)


@click.command()
@takes_link_or_name
@click.argument("mos", type=click.Choice(["charge", "discharge"], case_sensitive=False))
@click.argument("position", type=click.Choice(["on", "off"], case_sensitive=False))
@board_password_option
@state_dir_option
def switch(target: AnyTarget, mos: str, position: str, **options: Any) -> None:
    """Switch charging or discharging, and confirm that the board did it.

    Discharge off cuts the power to everything on the battery, perhaps this computer too.
    """

    async def command() -> None:
        async with target.open("switches", **options) as access:
            reading, warning = await access.switch(mos, position == "on")
            for line in _outcome(reading, target, mos, position):
                click.echo(line)
            if warning:
                click.echo(f"Warning: {warning}")
            is_unwatched = isinstance(access, LocalAccess) and not isinstance(target, Target) and target.has_rules
            if is_unwatched and (mos, position) == ("charge", "on"):
                click.echo(_HOLD_STAYS if (reading.state or {}).get("charge_hold") else _RULES_REST)

    run_once(command())


def _outcome(reading: Reading, target: AnyTarget, mos: str, position: str) -> Iterator[str]:
    if reading.members:
        yield f"{mos.capitalize()} is {position} in every pack of {reading.name}."
        for member in reading.members:
            yield from (f"{member.name}: {line}" for line in _remarks(member, mos, position))
        return
    if reading.identity and DIALECTS[reading.identity.protocol].has_addresses:
        which = "Pack" if isinstance(target, Target) else reading.name
        yield f"{which} at address {target.address or 0}: {mos.capitalize()} is {position}."
        yield "Any other pack of the rack is as it was." + " Choose one with --address." * isinstance(target, Target)
    else:
        yield f"{mos.capitalize()} is {position}."
    yield from _remarks(reading, mos, position)


def _remarks(reading: Reading, mos: str, position: str) -> Iterator[str]:
    state, other = reading.state or {}, "discharge" if mos == "charge" else "charge"
    if state.get(f"{other}_enabled") is False:
        yield f"{other.capitalize()} is held off, and stays so until it is switched on."
    if (mos, position) == ("charge", "on") and (hold := explain_hold(state, is_held_by_bank=reading.is_held_by_bank)):
        yield f"{hold}."
    elif position == "on" and state.get(f"{mos}_mos") is False:
        if protections := ", ".join(map(plain_words, state["protections"])):
            yield f"A protection still holds its MOS open: {protections}."
        else:
            yield "Its MOS is still open. It may need a few seconds, or a wired switch may be off."
