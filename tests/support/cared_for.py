"""Simulated boards under rules and advice, with a bridge that can be killed and started again."""

import asyncio
from contextlib import asynccontextmanager

from aiojbd import Bank, Care
from aiojbd.simulator.memory import Memory
from jbd_bridge.storage.records import Records

from .boards import Tap, pack_on


class Home:
    """One pack, or with several links a bank. The rules and the advice go to `device`."""

    def __init__(self, folder, *options, model="SP04S034", wiring="parallel"):
        self.links = [Tap(f"sim://{model}?baud=0&load=0&noise=0&seed={n}&{each}") for n, each in enumerate(options)]
        self.boards = [link.boards[0] for link in self.links]
        self.device = None
        self.board, self.folder, self._wiring, self._tasks = self.boards[0], folder, wiring, []

    @property
    def state(self):
        return self.device and self.device.state

    @property
    def writes(self):
        """The values of 0xE1 that the first board was sent."""
        return [request[5] for request in self.links[0].requests if request[1:3] == b"\x5a\xe1"]

    @property
    def is_charge_locked(self):
        [is_locked] = {board.locks.charge for board in self.boards}
        return is_locked

    async def start(self, care=None, advice=None, *, of_packs=None, **more):
        is_bank = len(self.links) > 1
        given = {"care": of_packs or Care()} if is_bank else {"care": care, "advice": advice}
        self.packs = [
            pack_on(link, name=f"Pack {n}", state_dir=self.folder, **given, **more) for n, link in enumerate(self.links)
        ]
        self.device = self.packs[0]
        if is_bank:
            self.device = Bank("House", self.packs, wiring=self._wiring, care=care, advice=advice)
        self.device.id = "house"
        records = Records(self.device, self.folder)
        await records.load()
        self._tasks = [asyncio.create_task(each.run()) for each in (*records.autosavers, *self.packs)]
        await asyncio.sleep(5)

    async def kill(self):
        """Nothing is saved on the way out."""
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        for pack in self.packs if self._tasks else ():
            await pack.stop_commands()
            await pack.bus.close()
        self._tasks = []

    async def restart(self, *arguments, **more):
        await self.kill()
        await self.start(*arguments, **more)

    async def then(self, seconds=5, *, only=None, celsius=None, soc=None, cells=None, is_connected=None, **inputs):
        """Change the boards, or the one with the index `only`, and let time pass. Returns the state."""
        for board in self.boards if only is None else [self.boards[only]]:
            board.catch_up()
            vars(board).update(inputs)
            if celsius is not None:
                board.temperatures = celsius if isinstance(celsius, list) else [celsius] * len(board.temperatures)
            if soc is not None:
                board.gauge.set_soc(soc)
            if cells is not None:
                board.forced_voltages = cells
            if is_connected is not None:
                board.is_connected = is_connected
        await asyncio.sleep(seconds)
        return self.state

    def name_model(self, name):
        """Before the start."""
        self.board.model = name
        self.board.memory = Memory(self.links[0]._inner.simulation.options, name, self.board.manufacture_date)

    def events(self):
        return [(event.type, event.attributes["summary"]) for event in self.device.events.take()]


@asynccontextmanager
async def homes(folder):
    made = []

    def make(*options, **more):
        made.append(Home(folder, *(options or ("",)), **more))
        return made[-1]

    try:
        yield make
    finally:
        for home in made:
            await home.kill()
