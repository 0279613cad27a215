"""`jbd-bms`. Each command imports what it needs when it runs, to keep the daemon small."""

import logging
import os
import sys
from typing import NoReturn

import click

from aiojbd import InvalidInputError, JbdError, __version__
from aiojbd.links import esphome_backend
from aiojbd.util.text import shorten

from . import board, charge_fully, daemon, decode, demo, doctor, history, init, scan, settings, simulate


@click.group(
    commands=[
        demo.demo,
        daemon.run,
        daemon.check,
        init.init,
        scan.scan,
        doctor.doctor,
        board.read,
        board.switch,
        charge_fully.charge_fully,
        settings.settings,
        history.history,
        decode.decode,
        simulate.simulate,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="jbd-bms %(version)s")
@click.option("-v", "--verbose", is_flag=True, help="Log every frame.")
def cli(verbose: bool) -> None:
    """JBD battery boards in Home Assistant and MQTT."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    # A command reports its own failure; only the daemon has a log to tell.
    logging.getLogger("aiojbd").setLevel(logging.DEBUG if verbose else logging.ERROR)
    for part in ("control.memory", "control.switches", "settings.journal"):  # no result would tell of these
        logging.getLogger(f"aiojbd.{part}").setLevel(logging.DEBUG if verbose else logging.WARNING)
    for library in ("can", "bleak", "bleak_retry_connector", "bluetooth_adapters"):  # they would warn at every retry
        logging.getLogger(library).setLevel(logging.WARNING if verbose else logging.ERROR)


def main() -> NoReturn:
    """Exit status: 0 done, 1 the board or link failed, 2 bad usage or config."""
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # looking for them opens every installed package
    esphome_backend.defer()
    try:
        status = cli.main(prog_name="jbd-bms", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        _fail(error.format_message(), 2)
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "jbd-bms"
        _fail(f"{' '.join(error.format_message().split())} See '{command} --help'.", 2)
    except click.Abort:
        _fail("Stopped.", 1)
    except JbdError as error:
        _fail(str(error), 2 if isinstance(error, InvalidInputError) else 1)
    sys.exit(status or 0)


def _fail(message: str, status: int) -> NoReturn:
    click.echo(shorten(message), err=True)
    sys.exit(status)
