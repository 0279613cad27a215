"""Sixteen packs on one bus at 9600 baud, polled without pause."""

import random
import statistics
import time

from tests.support.processes import wait_until

from .stage import Stage, rack, report

_SWEEPS, _COMMANDS = 8, 200
_GAP = 0.15
_BYTES_PER_PACK = (8 + 45) + (8 + 40)
"""Each request and its reply, with four probes and 16 cells."""


def main():
    with Stage() as stage:
        stage.daemon(
            "rack", rack("p", stage.simulate("UP16S010", "--packs", 16, pty=True), interval=0), deadbands="off"
        )
        mqtt, times = stage.mqtt, []
        for sweep in (2, 2 + _SWEEPS):
            wait_until(lambda sweep=sweep: len(mqtt.on("jbd/p_15/state")) >= sweep, patience=120)
            times.append(mqtt.heard_at["jbd/p_15/state"])
        took, least = (times[1] - times[0]) / _SWEEPS, 16 * (_BYTES_PER_PACK * 10 / 9600 + 2 * _GAP)
        report("One sweep; its bytes and gaps alone", f"{took:.2f} s; {least:.2f} s; {took / least:.3f}×", "1.05×")

        dice, latencies = random.Random(0), []
        for _ in range(_COMMANDS):
            time.sleep(dice.uniform(0.2, 0.6))
            pack, mos = f"p_{dice.randrange(16)}", dice.choice(["charge", "discharge"])
            wanted, sent_at = not mqtt.latest[f"jbd/{pack}/state"][f"{mos}_enabled"], time.monotonic()
            assert mqtt.command(pack, mos, str(wanted))["ok"]
            assert mqtt.latest[f"jbd/{pack}/state"][f"{mos}_enabled"] == wanted
            latencies.append(mqtt.heard_at[f"jbd/{pack}/result"] - sent_at)
        figures = statistics.median(latencies), statistics.quantiles(latencies, n=100)[-1]
        report(
            f"Command to confirmed state, median and p99 of {_COMMANDS}", "{:.2f} s, {:.2f} s".format(*figures), "1 s"
        )
