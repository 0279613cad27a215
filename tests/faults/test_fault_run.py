"""The real daemon and Mosquitto, on bad lines and awkward boards, through outages and beside a second bridge.

`script/test faults` is the short run. `script/test faults-long` passes --long.
"""

import asyncio
import itertools
import random
import sys
import time
from contextlib import AsyncExitStack
from pathlib import Path

import pytest

from aiojbd.simulator import SimulationOptions
from aiojbd.simulator.servers import serve_pty, serve_tcp
from tests.faults.judge import MIN_TEMPERATURE, Judge, WatchedPack
from tests.support import fake_bluez
from tests.support.bluez import start_dbus
from tests.support.processes import HASTY_JBD_BMS, descriptors_of, free_port, resident_mib

FAULTS = "loss:0.005,corruption:0.02,duplicates:0.005,delay:0.003,echo:0.3,fragments:0.02"
FIRMWARE = (
    "",
    "lag,pre-discharge,restart-loses-lock,slow-start",
    "welded,linger",
    "no-lock-bit,linger,restart-loses-lock",
    "phone-app:both",
    "switch-in-factory-mode,refuses-leave,slow-write:0.5",
    "welded:discharge,lag:2",
)
RECOVERY_LIMIT = 10
FILLING_RECORDS_MIB = 5
"""Each pack's recent traffic, minute of samples and load steps start empty."""
_EVERY_SAMPLE = {"deadbands": "off", "heartbeat": 0.001, "program": HASTY_JBD_BMS}


class Run:
    def __init__(self, seed, broker, start_daemon):
        self.dice, self.judge, self.recoveries = random.Random(seed), Judge(), {}
        self._seed, self._broker, self._start_daemon = seed, broker, start_daemon
        self.configs, self.modules, self.plugs, self.daemons = [], {}, {}, []
        self.others = AsyncExitStack()

    def _options(self, model, **more):
        # The battery stands still, so that it neither empties nor trips. Its current changes now and then.
        wired_switch = None if model == "UP16S010" else "closed"
        options = {"baud": 0, "speed": 0.001, "load": 50, "noise": 2, "discharge_switch": wired_switch}
        return SimulationOptions(model, faults=FAULTS, seed=self._seed + len(self.judge.packs), **options | more)

    def _board(self, name, model):
        options = self._options(model, firmware=FIRMWARE[len(self.configs) % len(FIRMWARE)])
        has_rule = len(self.configs) % 4 != 2  # so that each model and each firmware gets one
        pack = self.judge.packs[name] = WatchedPack(name, options, self.judge, has_rule=has_rule)
        self.configs.append({"name": name, "protocol": pack.protocol, "interval": 0, "gap": 0.005})
        if has_rule:
            self.configs[-1]["care"] = {"min_temperature": MIN_TEMPERATURE}
        return pack

    async def start_second_bridge(self, folder):
        """With the same bridge_id, a pack of its own, and another battery under a name that is taken."""
        packs = [WatchedPack(name, self._options("SP04S034", capacity=50), self.judge) for name in ("own", "wired_0")]
        links = [await self.others.enter_async_context(serve_tcp(pack, "127.0.0.1", 0)) for pack in packs]
        self.judge.packs["own"] = packs[0]
        configs = [{"name": pack.name, "link": link} for pack, link in zip(packs, links, strict=True)]
        self.second = self._start_daemon(*configs, file="second", state_dir=folder / "second", **_EVERY_SAMPLE)
        self.daemons.append(self.second)

    async def wire_up(self, wired, radios, folder):
        for number, model in zip(range(wired), itertools.cycle(("SP04S034", "OH20SA01", "UP16S010"))):
            pack, plug = self._board(name := f"wired_{number}", model), AsyncExitStack()
            link = await plug.enter_async_context(
                serve_pty(pack, folder / name) if number % 2 else serve_tcp(pack, "127.0.0.1", free_port())
            )
            self.configs[-1]["link"], self.plugs[name] = link, (plug, link)
        specs = []
        for number in range(radios):
            address = f"A4:C1:37:00:00:{number:02X}"
            specs.append({"address": address, "login": "new", "simulation": self._board(f"radio_{number}", "SP04S034")})
            self.configs[-1]["link"] = f"ble://{address}"
        self.bluez, modules = await fake_bluez.serve(specs)
        self.modules = {f"radio_{number}": module for number, module in enumerate(modules.values())}

    def start(self):
        self.daemon = self._start_daemon(*self.configs, **_EVERY_SAMPLE)
        self.daemons.append(self.daemon)

    async def use_phone_app(self):
        return await self.unplug([name for name in self.plugs if self.judge.packs[name].board.firmware.phone_app], 10.5)

    async def unplug(self, names=None, seconds=None):
        name = self.dice.choice(sorted(names or self.plugs))
        (plug, link), pack = self.plugs[name], self.judge.packs[name]
        await plug.aclose()
        await asyncio.sleep(seconds or self.dice.uniform(0.1, 6))
        is_tcp = link.startswith("socket")
        await plug.enter_async_context(
            serve_tcp(pack, "127.0.0.1", int(link.split(":")[2])) if is_tcp else serve_pty(pack, Path(link))
        )
        return [name]

    async def drop_bluetooth(self):
        self.modules[name := self.dice.choice(sorted(self.modules))].disconnect()
        await asyncio.sleep(0.2)
        return [name]

    async def restart_broker(self):
        await asyncio.to_thread(self._broker.stop)
        await asyncio.sleep(self.dice.uniform(0.1, 4))
        await asyncio.to_thread(self._broker.start)
        return self.judge.packs

    async def kill(self):
        self.daemon.kill()
        assert "Traceback" not in self.daemon.output, self.daemon.output
        await asyncio.sleep(0.5)
        self.start()
        return self.judge.packs

    async def suffer(self, outage):
        affected = await outage()
        self.recoveries.setdefault(outage.__name__, []).append(await self.recovery(affected))

    async def recovery(self, names):
        ended_at = time.monotonic()
        while waiting := [name for name in names if self.judge.shown_at[name] <= ended_at]:
            assert time.monotonic() < ended_at + 60, f"{waiting} never came back:\n{self.daemon.output[-3000:]}"
            await asyncio.sleep(0.05)
        return time.monotonic() - ended_at

    async def keep_commanding(self, watcher):
        while True:
            await asyncio.sleep(self.dice.uniform(0, 0.3))
            name, mos = self.dice.choice(sorted(self.judge.packs)), self.dice.choice(["charge", "discharge"])
            pack, on = self.judge.packs[name], self.dice.random() < 0.6
            pack.asked.append((time.monotonic(), mos, on))
            watcher.client.publish(f"jbd/{name}/{mos}/set", "ON" if on else "OFF")
            self._live(self.judge.packs[self.dice.choice(sorted(self.judge.packs))])

    def _live(self, pack):
        pack.catch_up()
        board, chance = pack.board, self.dice.random()
        if chance < 0.03:
            pack.restart()
        elif chance < 0.2:
            board.flip_switch(closed=chance > 0.08)
        elif chance < 0.35 and pack.has_rule:
            pack.set_cold(is_cold=board.temperatures[0] >= MIN_TEMPERATURE)
        else:
            board.load, board.charger = self.dice.choice([(20, 0), (50, 0), (150, 0), (0, 0), (0, 15)])

    async def freeze(self):
        """Whatever has happened before, every rule has to end up holding."""
        packs, began_at = [pack for pack in self.judge.packs.values() if pack.has_rule], time.monotonic()
        for pack in packs:
            pack.set_cold(is_cold=True)
            pack.board.load, pack.board.charger = 0, 15
        while charging := [pack.name for pack in packs if not pack.board.locks.charge]:
            assert time.monotonic() < began_at + 90, f"{charging} charge in the cold:\n{self.daemon.output[-3000:]}"
            await asyncio.sleep(0.1)

    def hear(self, topic, value, heard_at, is_retained):
        _, name, kind, *_ = topic.split("/")
        if value == "":
            self.judge.breach("topic that was cleared", topic)
        elif kind == "owner":
            self.judge.is_republishing.add(name)
        elif kind == "state" and not is_retained:
            self.judge.on_state(name, value, heard_at)
        elif kind == "result":
            self.judge.on_result(name, value, heard_at)

    async def held(self):
        """The fewest descriptors of some moments, since each file that is being saved has one."""
        counts = [await asyncio.sleep(0.07, descriptors_of(self.daemon.popen.pid)) for _ in range(15)]
        return min(counts), round(resident_mib(self.daemon), 1)


@pytest.mark.timeout(3600)
async def test_the_daemon_is_unharmed(request, broker, daemon, watch, spawn, cleanup, tmp_path, monkeypatch):
    is_long, loop = request.config.getoption("--long"), asyncio.get_running_loop()
    wired, radios, rounds, exchanges = (24, 2, 25, 1_000_000) if is_long else (6, 1, 1, 10_000)
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", start_dbus(spawn, cleanup))
    run, failures = Run(request.config.getoption("--seed"), broker, daemon), []
    loop.set_exception_handler(lambda _, context: failures.append(context))
    await run.wire_up(wired, radios, tmp_path)
    watcher = watch(broker, listener=lambda *message: loop.call_soon_threadsafe(run.hear, *message))
    run.start()
    await run.recovery(run.judge.packs)
    await run.start_second_bridge(tmp_path)
    await run.recovery(["own"])
    commanding = asyncio.create_task(run.keep_commanding(watcher))
    try:
        # First without killing, so that what one process holds can be compared.
        held = [await run.held()]
        for last in (run.restart_broker, run.kill):
            for outage in (run.unplug, run.drop_bluetooth, run.unplug, last) * rounds:
                await run.suffer(outage)
            for _ in range(1 + rounds // 5):
                await run.suffer(run.use_phone_app)
            held.append(await run.held())
        while run.judge.counts["exchanges"] < exchanges:
            await asyncio.sleep(0.5)
        commanding.cancel()
        await run.freeze()
    finally:
        commanding.cancel()
        statuses = [await asyncio.to_thread(each.stop) for each in (run.daemon, run.second)]
        await run.others.aclose()
        run.judge.hold_against_log("".join(each.output for each in run.daemons))
        watcher.close()
        run.bluez.disconnect()
        for plug, _ in run.plugs.values():
            await plug.aclose()
        _report(run, held)

    judge = run.judge
    assert (statuses, failures, judge.breaches) == ([0, 0], [], [])
    assert "wired_0 is not published and takes no commands" in run.second.output
    assert min(judge.counts[key] for key in ("locks switched by the phone app", "holds set by a rule")) > 0
    assert min(judge.counts[key] for key in ("commands confirmed", "rises of a total", "writes")) > 10
    assert held[1][0] <= held[0][0] + 2, "file descriptors"
    assert held[1][1] <= held[0][1] + FILLING_RECORDS_MIB, "resident memory"
    assert len(judge.wrong_samples) <= judge.counts["samples"] / 2000
    if is_long:  # the short run shares its machine, so it asks only that all comes back
        assert max(max(times) for times in run.recoveries.values()) <= RECOVERY_LIMIT


def _report(run, held):
    judge = run.judge
    for pack in judge.packs.values():
        judge.counts.update(pack.faults.struck)
    lines = [f"{name}: {count}" for name, count in judge.counts.items()]
    lines += [f"{name}: {len(times)}, slowest recovery {max(times):.1f} s" for name, times in run.recoveries.items()]
    lines += [f"file descriptors and MiB, before and after the outages without kills: {held[:2]}"]
    lines += [
        f"breaches: {len(judge.breaches)} {list({each[:2]: each for each in judge.breaches}.values())}",
        f"wrong samples: {len(judge.wrong_samples)} {judge.wrong_samples[:40]}",
    ]
    print("\n" + "\n".join(lines), file=sys.stderr)
