"""`settings`."""

import asyncio
import functools
import json
import os
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

import click

from aiojbd import CommandError, InvalidInputError, Pack
from aiojbd.dialects.settings import Snapshot
from aiojbd.settings import backup as backups
from aiojbd.settings.chemistry import CHEMISTRIES
from aiojbd.settings.cures import RefusedChangeError
from aiojbd.settings.notation import parse_name, parse_value, show_value
from aiojbd.settings.plan import Plan, differences, plan_change

from .factory_mode import leaving_factory_mode
from .options import Target, board_password_option, state_dir_option, takes_target
from .running import confirm, run_once

_IS_IT_THIS_PACK = (
    "Saving clears the trip counters and may move the state of charge. Some values are not safe, "
    "and packs of one batch can look alike. Write, as this is the very pack that the backup came from?"
)

Work = Callable[[Pack, Snapshot], Awaitable[None] | None]

_file_argument = click.argument("file", type=click.Path(path_type=Path, readable=False))
_json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def _battery_options(command: Callable[..., Work]) -> Callable[..., Work]:
    chemistries = click.Choice(list(CHEMISTRIES), case_sensitive=False)
    command = click.option("--rating", type=click.IntRange(1, 3000), help="Amperes, if the model lacks them.")(command)
    return click.option("--chemistry", type=chemistries, help="If the board does not tell.")(command)


def _writing_options(command: Callable[..., Work]) -> Callable[..., Work]:
    folder = click.Path(path_type=Path, file_okay=False)
    command = click.option("--backup-dir", type=folder, help="For the automatic backup.")(command)
    return _battery_options(click.option("-y", "--yes", is_flag=True, help="Write without asking.")(command))


def _on_board(prepare: Callable[..., Work]) -> Callable[..., None]:
    """`prepare` checks the arguments before the board is touched, and returns what to do with its settings."""

    @board_password_option
    @state_dir_option
    @functools.wraps(prepare)
    def command(target: Target, **given: Any) -> None:
        options = {name: given.pop(name, None) for name in ("board_password", "backup_dir", "state_dir")}
        try:
            run_once(_run(prepare(**given), target, **options))
        except RefusedChangeError as refusal:
            folders = {name: options[name] for name in ("backup_dir", "state_dir")}
            raise InvalidInputError(_with_cures(refusal, target, given, folders)) from None

    return takes_target(command)


def _with_cures(refusal: RefusedChangeError, target: Target, given: dict[str, Any], folders: dict[str, Any]) -> str:
    lines = [refusal.reason]
    for cure in refusal.cures:
        options = {"rating": given["rating"], "chemistry": None if cure.chemistry else given["chemistry"], **folders}
        if "file" in given:
            arguments = [str(given["file"]), *["--force"] * given["force"]]
            lines.append(cure.offer(target.command_line("settings restore", arguments, **options)))
        else:
            lines.append(cure.offer(target.command_line("settings set", cure.arguments, **options)))
    return "\n".join(lines)


async def _run(work: Work, target: Target, **options: Any) -> None:
    async with target.pack(control="settings", **options) as pack, leaving_factory_mode(pack):
        await pack.read()
        try:
            if pending := work(pack, await pack.settings.read()):
                await pending
        except asyncio.CancelledError:
            if outcome := pack.settings.last_outcome:
                click.echo(outcome, err=True)
            raise


@click.group()
def settings() -> None:
    """Show, back up, check and change a board's settings."""


@settings.command()
@_on_board
@_json_option
def show(as_json: bool) -> Work:
    """List the settings."""

    def work(_pack: Pack, board: Snapshot) -> None:
        if as_json:
            click.echo(json.dumps({"model": board.model, "cells": board.cells, "settings": board.values}))
            return
        click.echo(f"{board.model or 'Unknown model'}, {board.cells} cells")
        for name, note in board.notes.items():
            if note:
                click.echo(f"{name.capitalize()}: {note}")
        click.echo()
        for name, value in board.values.items():
            click.echo(f"{name:38}{show_value(name, value):12}{'' if name in board.writable else 'read-only'}".rstrip())

    return work


@settings.command()
@_on_board
@_file_argument
def backup(file: Path) -> Work:
    """Save the settings in a new text file."""
    if os.path.lexists(file):
        raise InvalidInputError(f"{file} exists, and a backup never replaces a file. Choose another name.")

    def work(_pack: Pack, board: Snapshot) -> None:
        try:
            backups.write_backup(board, file)
        except OSError as error:
            raise InvalidInputError(f"Cannot write {file} ({error.strerror}). Choose another place.") from None
        click.echo(f"Saved {len(board.values)} settings in {file}.")

    return work


@settings.command()
@_on_board
@_file_argument
def diff(file: Path) -> Work:
    """Show where a backup differs from the board, as board -> backup.

    FILE may also be a .fig of JBDTools or bmstools, or the text or JSON of jbdtool.
    """
    stored = backups.read_backup(file)

    def work(_pack: Pack, board: Snapshot) -> None:
        lines = [*map(str, differences(board, stored.restorable(board))), *stored.left_out(board)]
        click.echo("\n".join(lines) or "The board has the backup's settings.")
        for remark in stored.remarks(board):
            click.echo(remark)

    return work


@settings.command()
@_on_board
@_file_argument
@click.option("--force", is_flag=True, help="Even if the backup is of another model or cell count.")
@_writing_options
def restore(file: Path, force: bool, **how: Any) -> Work:
    """Write the settings of a backup, as far as they differ.

    FILE may also be a .fig of JBDTools or bmstools, or the text or JSON of jbdtool.
    """
    stored = backups.read_backup(file)

    async def work(pack: Pack, board: Snapshot) -> None:
        remarks = [*stored.left_out(board), *stored.remarks(board)]
        await _write(pack, board, functools.partial(stored.plan_restore, force=force), remarks, **how)

    return work


@settings.command("set")
@_on_board
@click.argument("assignments", metavar="NAME=VALUE...", nargs=-1, required=True)
@_writing_options
def set_values(assignments: tuple[str, ...], **how: Any) -> Work:
    """Change settings, given in volts, amperes, °C and seconds: cell_overvoltage=3.65."""
    wanted: dict[str, float] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals:
            raise InvalidInputError(f"Write NAME=VALUE without spaces, not {assignment!r}.")
        if (name := parse_name(key)) in wanted:
            raise InvalidInputError(f"{name} is given twice.")
        wanted[name] = parse_value(name, text)
    return lambda pack, board: _write(pack, board, functools.partial(plan_change, wanted=wanted), [], **how)


async def _write(
    pack: Pack, board: Snapshot, make_plan: Callable[..., Plan], remarks: list[str], yes: bool, **battery: Any
) -> None:
    if not board.writable:
        raise CommandError("This board's settings are read-only.")
    plan = make_plan(board, **battery)
    for line in (
        *plan.changes,
        *remarks,
        *(f"Warning: {text}" for text in (*plan.warnings, *plan.trips, *plan.unsafe)),
    ):
        click.echo(line)
    if pack.settings.is_unfinished:
        click.echo("An earlier write was cut off, so the board may show settings that it has not saved.")
    elif not plan.changes:
        click.echo(f"Nothing to write: {'no other setting differs' if remarks else 'the board has these settings'}.")
        return
    if plan.unsafe and not await confirm(_IS_IT_THIS_PACK):
        raise CommandError("Nothing was written. Such values need the answer y, also with --yes.")
    if not (
        yes or plan.unsafe or await confirm("Saving clears the trip counters and may move the state of charge. Write?")
    ):
        raise CommandError("Nothing was written. Answer y, or add --yes.")
    outcome = await pack.settings.apply(plan)
    for text in outcome.side_effects:
        click.echo(f"Warning: {text}")
    click.echo(f"Saved and read back. The earlier settings are in {outcome.backup}")


@settings.command()
@_on_board
@_battery_options
@_json_option
def audit(as_json: bool, **battery: Any) -> Work:
    """Say what is risky, what contradicts itself, and what differs from the datasheet."""
    from aiojbd.settings.audit import audit

    def work(_pack: Pack, board: Snapshot) -> None:
        findings = audit(board, **battery)
        if as_json:
            click.echo(json.dumps([finding._asdict() for finding in findings]))
            return
        for kind, _, message in findings:
            click.echo(f"{kind.capitalize()}: {message}")
        if all(finding.kind == "note" for finding in findings):
            click.echo("Nothing risky or contradictory was found.")

    return work
