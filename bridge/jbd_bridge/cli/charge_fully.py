"""`charge-fully`."""

from pathlib import Path

import click

from aiojbd import CommandError, InvalidInputError

from .care_wording import FULL_CHARGE_DUE
from .options import config_option
from .running import run_once


@click.command("charge-fully")
@click.argument("name")
@config_option
def charge_fully(name: str, config_path: Path) -> None:
    """Let a pack or bank charge to 100 % once, past its max_soc.

    NAME is its name or id in the config. The daemon must be running.
    """
    run_once(_press(name, config_path))


async def _press(name: str, config_path: Path) -> None:
    from ..config import load_config
    from .by_name import banks_with, stops_short
    from .named_target import NamedTarget

    target = NamedTarget(load_config(config_path), config_path, name)
    if not stops_short(target.device):
        related = target.packs if target.is_bank else banks_with(target.config, target.packs[0])
        limited = " or ".join(repr(each.id) for each in related if stops_short(each))
        cure = f"Name {limited} instead" if limited else "Nothing here keeps it from a full charge"
        raise InvalidInputError(f"'{target.device.id}' has neither max_soc nor advice in {config_path}. {cure}.")
    if not (daemon := await target.find_daemon()):
        raise CommandError(
            f"No daemon runs '{target.device.id}', and only the daemon follows the rules. Start it, and run this again."
        )
    state = (await daemon.charge_fully()).state or {}
    click.echo(f"A full charge of {daemon.name} is due. {FULL_CHARGE_DUE}")
    if state.get("charge_enabled") is False:
        click.echo("Charging is switched off, so switch it on too.")
    if state.get("charge_hold") == "cold":
        click.echo("Charging stays blocked until the battery is warm enough.")
