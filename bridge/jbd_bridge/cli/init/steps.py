"""The order of `init`'s work: for a new config, and for one that gains packs."""

import os
import shlex
import socket
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from aiojbd import InvalidInputError, JbdError

from ...config import Config, load_config
from ...config.reading import read_config
from ...config.values import id_from_name
from ...storage.origins import stored_ids
from ..by_name import state_dir_of
from . import files, yaml_text
from .boards import find_boards
from .broker import broker_of_flags, choose_broker
from .dashboard import addresses, choose_dashboard, dashboard_of_flags, port_problem
from .devices import Naming, bank_to_join
from .questions import confirm, say
from .request import Request

_HEADER = """\
# You can change any name. Keep each id: the totals, the history and Home Assistant's entities are tied to it.
# After an edit, run 'jbd-bms check -c' with this file.
"""


def set_up(request: Request) -> None:
    path = request.config_path
    files.check_writable(path)
    if request.add and not os.path.lexists(path):
        raise InvalidInputError(f"There is no {path} to add to. Name your config with -c, or leave out --add.")
    if request.force or not os.path.lexists(path):
        _create(request)
    elif request.add or (request.may_ask and not request.goes_beyond_packs and confirm(f"{path} exists. Add to it?")):
        _add(request)
    else:
        cure = "Add packs to it with --add, replace it with --force, or name another file with -c"
        raise InvalidInputError(f"{path} exists. {cure}.")


def _create(request: Request) -> None:
    path, replaced = request.config_path, None
    # A bad flag should not wait for the search.
    if not broker_of_flags(request) and request.web is False:
        raise InvalidInputError("Without a broker and with --no-web, nothing would show the packs.")
    dashboard_of_flags(request)
    with suppress(InvalidInputError):
        replaced = load_config(path)
    naming = Naming(request, stored_ids=stored_ids(state_dir_of(replaced, path)) if replaced else ())
    packs = naming.packs(find_boards(request, ()), replaced.packs if replaced else ())
    bank = naming.bank([pack["id"] for pack in packs], replaced.banks if replaced else ())
    mqtt, broker_failure = choose_broker(request)
    old_web = replaced.web if replaced else None
    web = choose_dashboard(request, old_web, is_needed=mqtt is None)
    sections = {"mqtt": mqtt, "web": web, "packs": packs, "banks": bank and [bank]}
    sections |= _outputs_of(replaced, [pack["id"] for pack in packs] + ([bank["id"]] if bank else []), mqtt)
    parts = [_top_keys(request, replaced), *({key: value} for key, value in sections.items() if value)]
    text = _HEADER + "\n".join(map(yaml_text.dump, parts))
    config = files.load_text(text, path)
    if failures := [each for each in (broker_failure, web and port_problem(web, old_web)) if each]:
        draft = files.write_draft(path, text)
        cure = f"Run this again, or correct that file and put it in place: {shlex.join(['mv', str(draft), str(path)])}"
        raise JbdError("\n".join([*failures, f"{path} was not written. What was found is in {draft}. {cure}"]))
    files.write_new(path, text)
    _tell_how_to_start(path, config)


def _outputs_of(replaced: Config | None, ids: list[str], mqtt: object) -> dict[str, Any]:
    """Init asks nothing about these, so they stay while they can work."""
    outputs = replaced.model_dump(include={"victron", "signalk"}, exclude_none=True) if replaced else {}
    if (victron := outputs.get("victron")) and not (mqtt and victron["device"] in ids):
        click.echo(f"The section victron is left out, as it needs a broker and the device {victron['device']}.")
        del outputs["victron"]
    return outputs


def _top_keys(request: Request, replaced: Config | None) -> dict[str, Any]:
    """The host name is written out, since a new one would make this another bridge."""
    keys = {"version": 1, "bridge_id": replaced.bridge_id if replaced else id_from_name(socket.gethostname())}
    if request.state_dir:
        keys["state_dir"] = str(request.state_dir.absolute())
    elif replaced and "state_dir" in replaced.model_fields_set:
        keys["state_dir"] = str(replaced.state_dir)
    elif files.is_for_service(request.config_path):
        keys["state_dir"] = files.SERVICE_STATE_DIR
    return keys


def _tell_how_to_start(path: Path, config: Config) -> None:
    start = f"jbd-bms run -c {shlex.quote(str(path))}"
    if files.is_for_service(path):
        start = "sudo systemctl enable jbd-bms && sudo systemctl restart jbd-bms"
    click.echo(f"Wrote {path}. Start the bridge with: {start}")
    if config.web and config.web.token:
        click.echo(f"The dashboard will be at {' or '.join(addresses(config.web))}")
        click.echo(f"Its token is {config.web.token.get_secret_value()}")


def _add(request: Request) -> None:
    path = request.config_path
    old, text = read_config(path, lambda _: None)
    old_bytes = path.read_bytes()
    if request.into_bank:
        bank_to_join(request, old)  # a bad name should not wait for the search
    if not (boards := find_boards(request, old.packs)):
        click.echo(f"No new pack was found, so {path} is unchanged.")
        return
    naming = Naming(request, old, stored_ids(state_dir_of(old, path)))
    packs = naming.packs(boards)
    new_ids = [pack["id"] for pack in packs]
    index, bank = bank_to_join(request, old), None
    if index is None and (request.bank or not old.banks):
        bank = naming.bank([*(pack.id for pack in old.packs), *new_ids])
    by_hand = JbdError(
        f"{path} is laid out in a way that init cannot add to. Add this yourself:\n{yaml_text.dump(packs)}"
    )
    try:
        for pack in packs:
            text = yaml_text.append(text, ("packs",), pack)
            if index is not None:
                text = yaml_text.append(text, ("banks", index, "packs"), pack["id"], old.banks[index].packs)
        text = yaml_text.append(text, ("banks",), bank) if bank else text
    except KeyError:  # behind an alias
        raise by_hand from None
    new = files.load_text(text, path)
    if new.packs[: len(old.packs)] != old.packs or [pack.id for pack in new.packs[len(old.packs) :]] != new_ids:
        raise by_hand
    files.rewrite(path, old_bytes, text)
    click.echo(f"Added {', '.join(pack['name'] for pack in packs)} to {path}.")
    say("To make a running bridge take it: sudo systemctl reload jbd-bms. If it is not the service, send it SIGHUP.")
