"""The daemon's processor time and start on the fake BlueZ, beside a bare bleak and paho loop."""

import os
import statistics
import sys
import time
from pathlib import Path

from tests.support.bluez import start_bluez
from tests.support.processes import wait_until

from .stage import Stage, cpu_seconds, report

_SECONDS, _STARTS = 60, 11
_MODULES = {
    "an old module": {},
    "a module that knows the login": {"login": "new"},
    "a board that loses its first request": {"loses_first_request": True},
}


def main():
    for packs in (1, 4, 8):
        with Stage() as stage:
            _processor_time(stage, packs)
    for what, module in _MODULES.items():
        _start(what, module)


def _radio(stage, packs, **module):
    """A bus of its own for each program, so that neither hears the other's notifications."""
    addresses = [f"A4:C1:37:00:00:{number:02X}" for number in range(packs)]
    bus, _ = start_bluez(stage.spawn, stage.callback, *({"address": address, **module} for address in addresses))
    return addresses, {"DBUS_SYSTEM_BUS_ADDRESS": bus}


def _bare_loop(stage, addresses, environment):
    program = [sys.executable, Path(__file__).with_name("bare_ble_loop.py")]
    return stage.spawn(stage.broker.port, "jbd/bare_0/state", *addresses, program=program, env=os.environ | environment)


def _daemon(stage, addresses, environment):
    packs = [{"name": f"ours_{n}", "link": f"ble://{address}", "interval": 1} for n, address in enumerate(addresses)]
    return stage.daemon("ours", packs, environment, deadbands="off", heartbeat=0.1)  # so every sample is sent


def _processor_time(stage, packs):
    processes = {"bare": _bare_loop(stage, *_radio(stage, packs)), "ours": _daemon(stage, *_radio(stage, packs))}
    stage.mqtt.wait(f"jbd/ours_{packs - 1}/state")
    time.sleep(10)

    def totals():
        return {name: (cpu_seconds(process), stage.count(f"jbd/{name}_")) for name, process in processes.items()}

    before, _, after = totals(), time.sleep(_SECONDS), totals()
    bare, ours = (1000 * (after[name][0] - before[name][0]) / (after[name][1] - before[name][1]) for name in processes)
    report(f"CPU per sample, {packs} packs; the bare loop", f"{ours:.2f} ms; {bare:.2f} ms; {ours / bare:.2f}×", "1.7×")


def _start(what, module):
    times = {"ours": [], "bare": []}
    for _ in range(_STARTS):
        for name, start in (("ours", _daemon), ("bare", _bare_loop)):
            with Stage() as stage:
                radio, topic = _radio(stage, 1, **module), f"jbd/{name}_0/state"
                started_at = time.monotonic()
                start(stage, *radio)
                times[name].append(wait_until(lambda s=stage, t=topic: s.mqtt.heard_at.get(t)) - started_at)
    ours, bare = map(statistics.median, times.values())
    report(f"Start, {what}; the bare loop", f"{ours:.2f} s; {bare:.2f} s; {ours / bare:.2f}×", "2×")
