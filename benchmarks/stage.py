"""A broker, simulators and daemons as processes of their own, and ways to measure them."""

import itertools
import json
import os
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from tests.support.processes import JBD_BMS, Mosquitto, Process, Watcher


class Stage(ExitStack):
    def __init__(self):
        super().__init__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self._numbers = itertools.count()
        self.broker = Mosquitto(self.folder, "allow_anonymous true\nset_tcp_nodelay true").start()
        self.callback(self.broker.stop)
        self.mqtt = Watcher(self.broker.port)
        self.callback(self.mqtt.close)

    def spawn(self, *arguments, program=JBD_BMS, **options):
        process = Process([*program, *arguments], self.folder / f"{next(self._numbers)}.log", **options)
        self.callback(process.kill)
        return process

    def simulate(self, *arguments, pty=False):
        place = ("--pty", self.folder / f"tty{next(self._numbers)}") if pty else ()
        return self.spawn("simulate", *arguments, *place).first_line()

    def daemon(self, bridge_id, packs, environment=None, **settings):
        config = {"bridge_id": bridge_id, "state_dir": bridge_id, "mqtt": {"port": self.broker.port}, "packs": packs}
        (path := self.folder / f"{bridge_id}.yaml").write_text(json.dumps(config | settings))
        return self.spawn("run", "-c", path, env=os.environ | (environment or {}))

    def count(self, prefix):
        return sum(topic.startswith(prefix) and topic.endswith("/state") for topic, _ in list(self.mqtt.messages))


def rack(name, link, count=16, **settings):
    return [
        {"name": f"{name}_{n}", "link": link, "address": n, "protocol": "addressed", **settings} for n in range(count)
    ]


def cpu_seconds(process):
    """Of all its threads, from the kernel's clock for that process."""
    return time.clock_gettime(~process.popen.pid << 3 | 2)


def report(what, figure, target=""):
    print(f"  {what:62}{figure}{f'   (target: {target})' if target else ''}", flush=True)
