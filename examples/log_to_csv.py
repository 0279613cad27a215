"""Poll a pack and print each reading as a line of CSV. It only reads.

python examples/log_to_csv.py /dev/ttyUSB0 --count 1800 --interval 2 > battery.csv
"""

import argparse
import asyncio
import csv
import sys
from datetime import datetime

from aiojbd import Bus, JbdError, Pack

PATIENCE = 60
"""Seconds without a reading, beyond the interval, after which it gives up."""


async def log(link: str, count: int, interval: float) -> None:
    async with Bus(link) as bus:
        pack = Pack(bus, control="none")
        changed = asyncio.Event()
        pack.subscribe(changed.set)
        await pack.read()  # a wrong link fails here, with its cause
        table = csv.writer(sys.stdout, lineterminator="\n")
        table.writerow(["time", "voltage", "current", "soc"])
        polling = asyncio.create_task(pack.run(interval))  # it reconnects by itself
        try:
            for _ in range(count):
                async with asyncio.timeout(interval + PATIENCE):
                    while not (changed.is_set() and (state := pack.state)):
                        changed.clear()
                        await changed.wait()
                changed.clear()
                now = datetime.now().astimezone().isoformat(timespec="seconds")
                table.writerow([now, state.get("voltage"), state.get("current"), state.get("soc")])
                sys.stdout.flush()
        except TimeoutError:
            raise pack.error or JbdError("No reading came") from None
        finally:
            polling.cancel()
            await asyncio.wait([polling])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("link", nargs="?", default="sim://SP04S034", help="the default is a simulated board")
    parser.add_argument("--count", type=int, default=3, help="readings to log (default: 3)")
    parser.add_argument("--interval", type=float, default=1, help="seconds between them (default: 1)")
    arguments = parser.parse_args()
    try:
        asyncio.run(log(arguments.link, arguments.count, arguments.interval))
    except JbdError as error:
        sys.exit(str(error))
