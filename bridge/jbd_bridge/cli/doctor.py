"""`doctor`."""

import os
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path

import click

from aiojbd import Cause, JbdError, LinkError
from aiojbd.dialects.sample import explain_impossible

from .options import Target, takes_target
from .report import reporting
from .running import run_once

_READINGS = 5
_OTHER_RATES = (9600, 19200, 115200)
_WEAK_SIGNAL = -85


@click.command()
@takes_target
@click.option(
    "--report",
    type=click.Path(path_type=Path, dir_okay=False),
    help="Also write this new file, to attach to a bug report. replay://FILE plays it back.",
)
def doctor(target: Target, report: Path | None) -> None:
    """Say why a link does not work, and what to do about it. It writes nothing to the board."""
    try:
        run_once(_examine(target, report))
    except LinkError as error:
        others = _other_users(target.link)
        failure, baud = run_once(_try_other_rates(target, error)) if not others else (error, None)
        findings = [f"Cause: {failure.cause.summary}{f' ({failure.detail})' if failure.detail else ''}."]
        cure = failure.cause.cure
        if others:
            findings.append(f"The port is in use by {', '.join(others)}.")
            cure = Cause.PORT_IN_USE.cure
        elif baud:
            cure = f"The board answers at {baud} baud: use --baud {baud}, and 'baud: {baud}' in the config"
        elif failure.cause in (Cause.SILENCE, Cause.BOARD_SILENT):
            cure += "; for a rack, 'jbd-bms scan LINK' tries every address"
        click.echo("\n".join([*findings, f"Cure: {cure}."]))
        raise click.exceptions.Exit(1) from None


async def _examine(target: Target, report: Path | None) -> None:
    async with target.pack() as pack:
        with reporting(report, target, pack) if report else nullcontext():
            state = await pack.read()
            for _ in range(_READINGS - 1):
                with suppress(LinkError):
                    state = await pack.read()
        if pack.error or pack.identity is None:
            raise pack.error or JbdError("The board stopped answering.")
        click.echo(f"The link works: {pack.identity.model or 'a board'} speaks protocol {pack.identity.protocol}.")
        if impossible := state.get("impossible_values"):
            click.echo(explain_impossible(impossible))
        if state["link_quality"] < 100:
            click.echo(f"Only {state['link_quality']} % of requests were answered. {Cause.LINK_LOST.cure}.")
        if (state.get("rssi") or 0) < _WEAK_SIGNAL:
            click.echo(f"The signal is weak ({state['rssi']} dBm). Move the adapter closer.")


async def _try_other_rates(target: Target, failure: LinkError) -> tuple[LinkError, int | None]:
    """After garbage: the failure that explains it best, and the rate at which the board answers."""
    if failure.cause is not Cause.GARBAGE or "://" in target.link:  # a gateway's rate is set in the gateway
        return failure, None
    for baud in (each for each in _OTHER_RATES if each != (target.baud or 9600)):
        try:
            async with replace(target, baud=baud, capture=None).pack() as pack:
                await pack.read()
        except LinkError as error:
            if error.cause in (Cause.PARALLEL_PORT, Cause.OTHER_MASTER):
                return error, None
        else:
            return failure, baud
    return failure, None


def _other_users(link: str) -> list[str]:
    """Programs that have the port open. Not all of them lock it."""
    port, found = Path(link).resolve(), []
    if "://" in link or not port.is_char_device() or port.is_relative_to("/dev/pts"):  # a pty's other end is no rival
        return []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if int(process.name) != os.getpid() and any(fd.readlink() == port for fd in (process / "fd").iterdir()):
                found.append(f"{(process / 'comm').read_text().strip()} (process {process.name})")
    return found
