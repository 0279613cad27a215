"""Real programs for tests: Mosquitto, a client of it, and `jbd-bms`."""

import atexit
import getpass
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

PATIENCE = 40
JBD_BMS = [sys.executable, "-m", "jbd_bridge"]
_HASTY = (
    "import aiojbd.insights.persistence as k; k.SAVE_INTERVAL = 1; from aiojbd.care import keeper, rules; "
    "rules._FIRST_PATIENCE, rules._REMEMBERED_FOR, keeper._LONGEST_PAUSE = 1, 5, 2; "
    "from jbd_bridge.cli import main; main()"
)
HASTY_JBD_BMS = [sys.executable, "-c", _HASTY]
"""It saves its totals every second instead of every minute, and its rules wait seconds instead of minutes."""


def wait_until(condition, what="a condition", patience=PATIENCE):
    """Real processes have no clock to inject, so their effects are awaited."""
    deadline = time.monotonic() + patience
    while True:
        spent = time.thread_time()
        if result := condition():
            return result
        assert time.monotonic() < deadline, f"gave up waiting for {what() if callable(what) else what}"
        time.sleep(min(0.02 + 40 * (time.thread_time() - spent), 0.25))  # a costly question would keep a core busy


def free_port():
    """It stays bound without listening: the kernel then hands it to nobody else, yet a server can ask for it."""
    holder = socket.socket()
    atexit.register(holder.close)
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    return holder.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def jbd_bms(*arguments, stdin="", **options):
    command = [*JBD_BMS, *map(str, arguments)]
    return subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=90, **options)


def descriptors_of(pid):
    return len(list(Path(f"/proc/{pid}/fd").iterdir()))


def resident_mib(process):
    return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{process.popen.pid}/status").read_text())[1]) / 1024


class Process:
    def __init__(self, command, log_path, **options):
        self._log_path = log_path
        with log_path.open("w") as log:
            self.popen = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, **options)

    @property
    def output(self):
        return self._log_path.read_text()

    def wait_for_output(self, text):
        wait_until(lambda: text in self.output, lambda: f"{text!r} in:\n{self.output}")

    def tell(self, line):
        self.popen.stdin.write(f"{line}\n".encode())
        self.popen.stdin.flush()

    def first_line(self):
        self.wait_for_output("\n")
        return self.output.splitlines()[0]

    @contextmanager
    def paused(self):
        self.popen.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.popen.pid, os.WSTOPPED)
        try:
            yield
        finally:
            self.popen.send_signal(signal.SIGCONT)

    def stop(self):
        self.popen.terminate()
        try:
            return self.popen.wait(PATIENCE)
        finally:
            self.kill()

    def kill(self):
        self.popen.kill()
        self.popen.wait()


class Mosquitto:
    """Without persistence, on loopback."""

    def __init__(self, folder, settings="allow_anonymous true"):
        self.port, self._folder, self.process = free_port(), folder, None
        self._config = folder / f"mosquitto-{self.port}.conf"
        # By default it drops what a client is more than 1000 messages behind with.
        common = f"user {getpass.getuser()}\nmax_queued_messages 100000\nlistener {self.port} 127.0.0.1"
        self._config.write_text(f"{common}\n{settings}\n")

    def start(self):
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        assert program, "Mosquitto is not installed; script/test installs it"
        self.process = Process([program, "-c", self._config], self._folder / f"mosquitto-{self.port}.log")
        wait_until(lambda: is_listening(self.port), lambda: self.process.output)
        return self

    def stop(self):
        if self.process:
            self.process.stop()


class Watcher:
    """Subscribed to everything. With a `listener`, that hears each message, and none is kept."""

    def __init__(self, port, prepare=lambda client: None, listener=None):
        self._listener = listener
        self.messages, self.latest, self.heard_at = [], {}, {}
        subscribed = threading.Event()
        self.client = client = Client(CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe("#")
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = self._note
        client.reconnect_delay_set(0.1, 0.2)
        prepare(client)
        client.connect("127.0.0.1", port)
        client.loop_start()
        assert subscribed.wait(PATIENCE)

    def _note(self, _client, _data, message):
        text = message.payload.decode(errors="replace")
        value = json.loads(text) if text.startswith('{"') else text
        if self._listener:
            self._listener(message.topic, value, time.monotonic(), message.retain)
            return
        self.heard_at[message.topic] = time.monotonic()
        self.messages.append((message.topic, value))
        self.latest[message.topic] = value

    def on(self, topic):
        return [value for name, value in list(self.messages) if name == topic]

    def wait(self, topic, expected=bool):
        """Return the topic's latest value, once it equals or satisfies `expected`."""
        test = expected if callable(expected) else lambda value: value == expected
        found = wait_until(
            lambda: [value for value in [self.latest.get(topic)] if value is not None and test(value)],
            lambda: f"{topic}, which is {self.latest.get(topic)!r}",
        )
        return found[0]

    def publish(self, topic, payload, retain=False):
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(PATIENCE)

    def command(self, device_id, key, payload):
        """Send a command and return its result."""
        topic = f"jbd/{device_id}/result"
        self.latest.pop(topic, None)
        self.publish(f"jbd/{device_id}/{key}/set", payload)
        return self.wait(topic)

    def close(self):
        self.client.disconnect()
        with suppress(AttributeError):  # paho's thread may clear its own handle just before it is joined
            self.client.loop_stop()
