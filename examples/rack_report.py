"""Read each pack of a rack once, and sum them up as a bank. It only reads, and exits with 1 if there is a problem.

python examples/rack_report.py socket://GATEWAY:8899 --addresses 1 2 3 4
"""

import argparse
import asyncio
import sys

from aiojbd import Bank, Bus, JbdError, LinkError, Pack


async def report(link: str, addresses: list[int], protocol: str) -> bool:
    """Returns whether all is well."""
    async with Bus(link) as bus:
        packs = {n: Pack(bus, name=f"Pack {n}", protocol=protocol, address=n, control="none") for n in addresses}
        bank = Bank("Rack", packs.values())
        for address, pack in packs.items():
            try:
                state = await pack.read()
            except LinkError as error:
                print(f"Pack {address}: {error}")
            else:
                protections = ", ".join(state.get("protections") or ()) or "no protection"
                print(f"Pack {address}: {state.get('soc')} %, {state.get('current')} A, {protections}")
    if not (total := bank.state):
        return False
    print(f"Rack: {total.get('soc')} %, {total.get('current')} A, {total['packs_online']} of {len(packs)} packs online")
    place = f"cell {total.get('cell_min_number')} of {total.get('cell_min_pack')}"
    print(f"Lowest cell: {total.get('cell_min')} V, {place}")
    return not total["problem"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("link", nargs="?", default="sim://UP16S010?packs=3", help="the default is a simulated rack")
    parser.add_argument("--addresses", type=int, nargs="+", default=[0, 1, 2], help="of the packs (default: 0 1 2)")
    parser.add_argument("--protocol", default="auto", help="addressed or up; naming it saves the search")
    arguments = parser.parse_args()
    try:
        sys.exit(0 if asyncio.run(report(arguments.link, arguments.addresses, arguments.protocol)) else 1)
    except JbdError as error:
        sys.exit(str(error))
