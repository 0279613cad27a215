"""`init`."""

import itertools
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from aiojbd import InvalidInputError, JbdError, LinkError
from aiojbd.dialects.scan import FoundPack
from aiojbd.links import create_link

from .options import HostAndPort, Target, config_option, takes_optional_target
from .running import run_once
from .scan import describe, find_candidates, find_packs, seconds_option

_HEADER = """\
# Rename the packs now; once they are in Home Assistant, a new name makes a new device unless you set `id`.
# If the broker wants a login, add `username` and `password` under mqtt.
"""


@click.command()
@takes_optional_target
@config_option
@click.option("--mqtt", type=HostAndPort(), default="127.0.0.1:1883", show_default=True, help="Your broker.")
@seconds_option
@click.option("--force", is_flag=True, help="Replace the config if it exists. The old one is kept beside it.")
def init(target: Target, config_path: Path, mqtt: tuple[str, int], seconds: float, force: bool) -> None:
    """Find boards, on LINK or wherever `scan` looks, and write a config for them."""
    import yaml

    if os.path.lexists(config_path) and not force:
        raise InvalidInputError(f"{config_path} exists. Name another file with -c, or replace it with --force.")
    links = [target.link] if target.link else _links_to_try(target, seconds)
    packs: list[dict[str, Any]] = []
    for link in links:
        try:
            found = run_once(find_packs(replace(target, link=link)))
        except LinkError as error:
            if target.link:
                raise
            click.echo(f"  {error}", err=True)
            continue
        for pack in found:
            click.echo(f"  {describe(pack)}", err=True)
            packs.append({"name": f"Battery {len(packs) + 1}", **_entry(replace(target, link=link), pack)})
    if not packs:
        raise JbdError("No board answered, so no config was written. Name the link: jbd-bms init LINK.")
    config = {"version": 1, "mqtt": {"host": mqtt[0], "port": mqtt[1]}, "packs": packs}
    _write(config_path, _HEADER + yaml.safe_dump(config, sort_keys=False, allow_unicode=True).replace("${", "$${"))
    click.echo(f"Wrote {config_path}. Start the bridge with: jbd-bms run -c {config_path}")


def _links_to_try(target: Target, seconds: float) -> list[str]:
    """At a terminal, ask first: a USB port may belong to some other device."""
    likely = [each for each in run_once(find_candidates(target, seconds)) if each.is_likely]
    return [
        each.link
        for each in likely
        if not sys.stdin.isatty() or click.confirm(f"Try {each.link} ({each.description})?", default=True, err=True)
    ]


def _entry(target: Target, pack: FoundPack) -> dict[str, Any]:
    link = target.link if "://" in target.link or os.name == "nt" else str(Path(target.link).absolute())
    entry = {"link": link, "protocol": pack.identity.protocol, "address": pack.address}
    if create_link(link).bluetooth_address:
        entry |= {"password": target.password, "app_key": target.app_key, "adapter": target.adapter}
    else:
        entry |= {"baud": target.baud}
    return {key: value for key, value in entry.items() if value is not None}


def _write(path: Path, text: str) -> None:
    try:
        if os.path.lexists(path):
            names = (path.with_name(f"{path.name}.old-{number}") for number in itertools.count(1))
            click.echo(f"The old config is now {path.rename(next(n for n in names if not n.exists()))}", err=True)
        # Private, since it is where passwords go.
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InvalidInputError(f"Cannot write {path} ({error.strerror}). Name another file with -c.") from None
