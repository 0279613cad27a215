"""`simulate`."""

import asyncio
import time
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Any

import click

from .options import HostAndPort
from .running import run_until_stopped


@click.command()
@click.argument("model")
@click.option("--tcp", type=HostAndPort(), help="Listen here. The default is a free port on loopback.")
@click.option("--pty", type=click.Path(path_type=Path), help="Create a serial port at this path.")
@click.option("--protocol", help="plain, addressed, up, can or can-inverter, as far as the model has it.")
@click.option("--packs", type=int, help="Rack packs on the one bus.")
@click.option("--address", type=int, help="The first pack's address.")
@click.option("--can-request", help="The CAN request form to answer: remote or data.  [default: remote]")
@click.option("--inverter", help="The broadcast's dialect: pylon or victron.  [default: pylon]")
@click.option("--cells", type=int, help="Cells in series.")
@click.option("--rating", type=int, help="The board's continuous current in amperes.  [default: its highest]")
@click.option("--heater", is_flag=True, help="Fit a heating film.")
@click.option("--discharge-switch", help="Fit a discharge switch: closed or open.")
@click.option("--board-password", help="Guard factory mode with these six digits.")
@click.option("--scenario", help="solar-day, weak-cell, cold-morning, overload or broken-sense-wire.")
@click.option(
    "--faults",
    help="Any of loss, corruption, echo, delay, duplicates, fragments and disconnects, "
    "each perhaps with the share of exchanges that it strikes: loss:0.1,echo.",
)
@click.option(
    "--firmware",
    help="Make the board awkward, with any of lag, linger, welded, pre-discharge, slow-start, no-lock-bit, "
    "restart-loses-lock, save-loses-lock, slow-write, slow-save, silent-after-save, refuses-leave, "
    "switch-in-factory-mode and phone-app, some with a value: lag:4,welded:charge.",
)
@click.option("--capacity", type=float, help="Ampere-hours.  [default: 100]")
@click.option("--soc", type=float, help="Percent at the start.  [default: 70]")
@click.option("--load", type=float, help="Amperes drawn.  [default: 5]")
@click.option("--charger", type=float, help="Amperes supplied.  [default: 0]")
@click.option("--noise", type=float, help="Millivolts either way on each cell.  [default: 1]")
@click.option("--speed", type=float, help="How much faster than real time the battery runs.")
@click.option("--baud", type=int, help="Pace replies as on such a line; 0 answers at once.  [default: 9600]")
@click.option("--seed", type=int, help="Makes another battery and other faults, the same each time.")
def simulate(model: str, tcp: tuple[str, int] | None, pty: Path | None, **given: Any) -> None:
    """Serve a simulated board, and print the link that reaches it.

    MODEL is SP04S034, SP20S020A, OH20SA01 or UP16S010. On CAN it acts as an slcan adapter.
    """
    from aiojbd.simulator import Simulation, SimulationOptions
    from aiojbd.simulator.servers import serve_pty, serve_tcp

    options = SimulationOptions(model, **{name: value for name, value in given.items() if value is not None})
    simulation = Simulation(options, time.monotonic)

    async def serve() -> None:
        async with AsyncExitStack() as servers:
            if pty:
                click.echo(await servers.enter_async_context(serve_pty(simulation, pty)))
            if tcp or not pty:
                click.echo(await servers.enter_async_context(serve_tcp(simulation, *(tcp or ("127.0.0.1", 0)))))
            while True:  # so that no request has hours of battery time to catch up on
                simulation.catch_up()
                await asyncio.sleep(1)

    run_until_stopped(serve())
