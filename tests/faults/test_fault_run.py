"""The real daemon and Mosquitto, on bad lines and through outages, with commands arriving all along.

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
from jbd_bridge.simulator_servers import serve_pty, serve_tcp
from tests.faults.judge import Judge, WatchedPack
from tests.support import fake_bluez
from tests.support.bluez import start_dbus
from tests.support.processes import HASTY_JBD_BMS, descriptors_of, resident_mib

FAULTS = "loss:0.005,corruption:0.02,duplicates:0.005,delay:0.003,echo:0.3,fragments:0.02"
RECOVERY_LIMIT = 10
FILLING_RECORDS_MIB = 5
"""Each pack's recent traffic, minute of samples and load steps start empty."""


class Run:
    def __init__(self, seed, broker, start_daemon):
        self.dice, self.judge, self.recoveries = random.Random(seed), Judge(), {}
        self._seed, self._broker, self._start_daemon = seed, broker, start_daemon
        self.configs, self.modules, self.plugs = [], {}, {}

    def _board(self, name, model):
        # The battery stands still, so that it neither empties nor trips. Its load changes now and then.
        options = SimulationOptions(
            model, baud=0, speed=0.001, load=50, noise=2, faults=FAULTS, seed=self._seed + len(self.configs)
        )
        pack = self.judge.packs[name] = WatchedPack(options, self.judge)
        self.configs.append({"name": name, "protocol": pack.protocol, "interval": 0, "gap": 0.005})
        return pack

    async def wire_up(self, wired, radios, folder):
        for number, model in zip(range(wired), itertools.cycle(("SP04S034", "OH20SA01", "UP16S010"))):
            pack, plug = self._board(name := f"wired_{number}", model), AsyncExitStack()
            link = await plug.enter_async_context(
                serve_pty(pack, folder / name) if number % 2 else serve_tcp(pack, "127.0.0.1", 0)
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
        self.daemon = self._start_daemon(*self.configs, deadbands="off", heartbeat=0.001, program=HASTY_JBD_BMS)

    async def unplug(self):
        name = self.dice.choice(sorted(self.plugs))
        (plug, link), pack = self.plugs[name], self.judge.packs[name]
        await plug.aclose()
        await asyncio.sleep(self.dice.uniform(0.1, 6))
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
            pack.board.load = self.dice.choice([20, 50, 150])

    def hear(self, topic, value, heard_at, is_retained):
        _, name, kind, *_ = topic.split("/")
        if kind == "state" and not is_retained:
            self.judge.on_state(name, value, heard_at)
        elif kind == "result":
            self.judge.on_result(name, value)

    def held(self):
        return descriptors_of(self.daemon.popen.pid), round(resident_mib(self.daemon), 1)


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
    commanding = asyncio.create_task(run.keep_commanding(watcher))
    try:
        # First without killing, so that what one process holds can be compared.
        held = [run.held()]
        for last in (run.restart_broker, run.kill):
            for outage in (run.unplug, run.drop_bluetooth, run.unplug, last) * rounds:
                await run.suffer(outage)
            held.append(run.held())
        while run.judge.counts["exchanges"] < exchanges:
            await asyncio.sleep(0.5)
    finally:
        commanding.cancel()
        status = await asyncio.to_thread(run.daemon.stop)
        watcher.close()
        run.bluez.disconnect()
        for plug, _ in run.plugs.values():
            await plug.aclose()
        _report(run, held)

    judge = run.judge
    assert (status, failures, judge.breaches) == (0, [], [])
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
        f"breaches: {len(judge.breaches)}",
        f"wrong samples: {len(judge.wrong_samples)} {judge.wrong_samples[:40]}",
    ]
    print("\n" + "\n".join(lines), file=sys.stderr)
