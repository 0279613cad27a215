"""Simulated use, for the tests and the benchmarks of the insights."""

import asyncio
import random

from .boards import Tap, pack_on, polling


async def after_a_solar_day(interval):
    link = Tap("sim://SP04S034?scenario=solar-day&capacity=280&baud=0")
    async with polling(pack := pack_on(link), interval=interval):
        await asyncio.sleep(24 * 3600)
    return pack.insights.energy.dump(), link.boards[0]


async def after_20_load_changes(seed, *, is_weak):
    """Loads that change at any moment, also between the two requests of a poll."""
    link, dice = Tap(f"sim://OH20SA01?noise=2&seed={seed}&soc=80"), random.Random(seed)
    pack, [board] = pack_on(link), link.boards
    weak = dice.randrange(16) + 1 if is_weak else None
    if weak:
        board.cells[weak - 1].resistance *= 2
    accused = set()
    pack.subscribe(lambda: accused.add(pack.state and pack.state["weakest_cell"]))
    async with polling(pack):
        for _ in range(20):
            await asyncio.sleep(dice.uniform(0.05, 40))
            board.catch_up()
            board.load = dice.choice([2, 3, 8, 15, 25, 40])
    return pack.state, weak, accused - {None}, board
