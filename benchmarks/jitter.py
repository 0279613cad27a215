"""What an idle hour costs Home Assistant's recorder, on a virtual clock."""

import asyncio
import itertools

from aiojbd.catalogue.deadband import DeadbandFilter
from tests.support.boards import Tap, pack_on, polling
from tests.support.virtual_time import now, run_virtually

from .stage import report


def main():
    run_virtually(_measure())


async def _measure():
    link = Tap("sim://OH20SA01?load=0&noise=2")
    pack, deadbands, every, passed = pack_on(link), DeadbandFilter(), [], []

    def note():
        every.append(pack.state)
        passed.append(deadbands.apply(pack.state, now()) or passed[-1])

    def changes(states):
        values = [[row.value(state) for row in pack.entities.values() if row.enabled] for state in states]
        return sum(a != b for old, new in itertools.pairwise(values) for a, b in zip(old, new, strict=True))

    pack.subscribe(note)
    async with polling(pack):
        await asyncio.sleep(3600)
        few, many = changes(passed), changes(every)
        for link.boards[0].temperatures[0] in [70, 21] * 50:
            await asyncio.sleep(9)
    report("State changes in an idle hour; with every value", f"{few}; {many}; {few / many:.3f}×", "0.1×")
    turns = sum(old["protections"] != new["protections"] for old, new in itertools.pairwise(every))
    late = sum(exact["protections"] != shown["protections"] for exact, shown in zip(every, passed, strict=True))
    report("Protection changes held back", f"{late} of {turns}", "0")
