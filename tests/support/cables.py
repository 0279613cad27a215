"""A simulated pack of 280 Ah cells in two rows, with a cable between the rows."""

import asyncio
import random

from .boards import Tap, pack_on, polling

CABLE = 9
"""The cell whose sense wires take in the cable."""


class TwoRows:
    def __init__(self, milliohms, seed=0, **options):
        self.link = Tap(f"sim://OH20SA01?capacity=280&noise=2&seed={seed}&soc=60&baud=0")
        self.pack, [self.board] = pack_on(self.link, **options), self.link.boards
        self._dice, self._healthy = random.Random(seed), [cell.resistance for cell in self.board.cells]
        self.board.cells[CABLE - 1].resistance += milliohms / 1000

    def weaken(self, *numbers):
        """Double the cells' own resistance. The cable's stays."""
        for number in numbers:
            self.board.cells[number - 1].resistance += self._healthy[number - 1]

    async def use(self, load_changes):
        """Returns the cells that were named after each."""
        named = []
        async with polling(self.pack):
            for _ in range(load_changes):
                self.board.catch_up()
                self.board.load, self.board.charger = self._dice.choice([(5, 0), (25, 0), (90, 0), (0, 30), (0, 80)])
                await asyncio.sleep(self._dice.uniform(4, 20))
                named.append(self.pack.state["weak_cells"])
        return named
