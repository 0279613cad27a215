"""Switch charging off if the battery is too cold to charge. It checks once, and never switches charging on.

Without a link, it rehearses on a simulated battery. With one, it only says what it would do, unless you add --switch.
"""

import argparse
import asyncio
import sys

from aiojbd import Bus, JbdError, Pack
from aiojbd.testing import Simulator


async def guard(link: str, limit: float, *, may_switch: bool) -> str:
    """Returns what it found and did."""
    async with Bus(link) as bus:
        pack = Pack(bus, control="switches" if may_switch else "none")
        state = await pack.read()
        if (coldest := state.get("temperature_min")) is None:
            raise JbdError("The board reports no temperature")
        if coldest >= limit:
            return f"{coldest} °C: warm enough"
        if state.get("charge_enabled") is False:
            return f"{coldest} °C: charging is off already"
        if not may_switch:
            return f"{coldest} °C: too cold. With --switch, charging would be switched off"
        warning = await pack.command("charge", False, origin="the cold guard")
        return f"{coldest} °C: switched charging off. {warning or ''}".strip()


async def rehearse(limit: float) -> None:
    with Simulator("SP04S034", charger=20) as simulator:
        for celsius in (limit + 5, limit - 2):
            simulator.board.temperature = celsius
            print(await guard(simulator.link, limit, may_switch=True))
            simulator.advance(3600)
            print(f"An hour later the battery is at {simulator.board.soc:.0f} %")
        for write in simulator.writes:
            print(f"Written: {write.description} ({write.frame.hex(' ')})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("link", nargs="?", help="of a real battery")
    parser.add_argument("--below", type=float, default=3, help="the limit in °C (default: 3)")
    parser.add_argument("--switch", action="store_true", help="really switch the battery at LINK")
    arguments = parser.parse_args()
    try:
        if arguments.link:
            print(asyncio.run(guard(arguments.link, arguments.below, may_switch=arguments.switch)))
        else:
            asyncio.run(rehearse(arguments.below))
    except JbdError as error:
        sys.exit(str(error))
