"""The daemon's share of a core on an slcan adapter, beside a serial board."""

import os
import time
import tty

from tests.support.processes import wait_until

from .stage import Stage, cpu_seconds, report

_SECONDS = 50
_SERIAL = ("OH20SA01", "--cells", 16, "--noise", 2)
_QUERIED = (*_SERIAL, "--protocol", "can")
_BROADCASTING = ("UP16S010", "--protocol", "can-inverter", "--noise", 2)


def main():
    with Stage() as stage:
        packs = {
            "serial board, every 2 s": {"link": stage.simulate(*_SERIAL, pty=True)},
            "slcan, 16 cells asked every 2 s": {"link": stage.simulate(*_QUERIED, pty=True)},
            "slcan, 16 cells asked every 1 s": {"link": stage.simulate(*_QUERIED, pty=True), "interval": 1},
            "slcan over socket://, 16 cells asked every 2 s": {"link": stage.simulate(*_QUERIED)},
            "slcan, inverter broadcast": {"link": stage.simulate(*_BROADCASTING, pty=True)},
            "slcan, silent bus": {"link": _silent_adapter(stage)},
        }
        daemons = [stage.daemon(f"p{n}", [{"name": f"p{n}", **pack}]) for n, pack in enumerate(packs.values())]
        *answering, silent = (f"jbd/p{n}" for n in range(len(packs)))
        for pack in answering:
            wait_until(lambda pack=pack: f"{pack}/state" in stage.mqtt.latest, f"{pack}/state", patience=60)
        stage.mqtt.wait(f"{silent}/link", lambda link: link["link_status"] == "can_silent")
        before = [cpu_seconds(daemon) for daemon in daemons]
        time.sleep(_SECONDS)
        for what, daemon, start in zip(packs, daemons, before, strict=True):
            share = 100 * (cpu_seconds(daemon) - start) / _SECONDS
            report(f"CPU, {what}", f"{share:.2f} % of a core", "1 %" if "slcan" in what else "")
        # A daemon that has lost its board would look cheap.
        assert all(stage.mqtt.on(f"{pack}/availability") == ["offline", "online"] for pack in answering)


def _silent_adapter(stage):
    """A pty that nobody answers. Its buffer holds far more than a minute's requests."""
    ends = os.openpty()
    for end in ends:
        stage.callback(os.close, end)
    tty.setraw(ends[1])
    return f"can://slcan/{os.ttyname(ends[1])}"
