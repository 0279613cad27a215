"""One, five and ten full buses, each set with a bridge of its own on one broker."""

import time

from tests.support.processes import resident_mib

from .stage import Stage, cpu_seconds, rack, report

_SECONDS = 120


def main():
    with Stage() as stage:
        daemons = {}
        for buses in (1, 5, 10):
            links = [stage.simulate("UP16S010", "--packs", 16, "--noise", 2) for _ in range(buses)]
            packs = [pack for bus, link in enumerate(links) for pack in rack(f"of{buses}_{bus}", link)]
            daemons[buses] = stage.daemon(f"of{buses}", packs, deadbands="off")
            stage.mqtt.wait(f"jbd/of{buses}_{buses - 1}_15/state")
        time.sleep(65)  # until each pack's minute of readings is full

        def totals():
            return {buses: (cpu_seconds(daemon), stage.count(f"jbd/of{buses}_")) for buses, daemon in daemons.items()}

        before, _, after = totals(), time.sleep(_SECONDS), totals()
        costs = {n: 1000 * (after[n][0] - before[n][0]) / (after[n][1] - before[n][1]) for n in daemons}
        for buses, daemon in daemons.items():
            figures = f"{costs[buses]:.2f} ms, {costs[buses] / costs[1]:.2f}×; {resident_mib(daemon):.1f} MiB"
            report(f"{16 * buses} packs: CPU per sample; RSS", figures, "1.2×; linear" * (buses > 1))
        harmed = [topic for topic, value in stage.mqtt.messages if value == ""]
        online = sum(value == "online" for value in stage.mqtt.latest.values())
        report(
            "Topics cleared by another bridge; packs and bridges online", f"{len(harmed)}; {online} of {16 * 16 + 3}"
        )
