"""A private D-Bus, and the fake BlueZ on it."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path


def start_dbus(spawn, cleanup):
    folder = tempfile.TemporaryDirectory()  # a socket's path must be short
    cleanup(folder.cleanup)
    address, config = f"unix:path={folder.name}/bus", Path(folder.name, "bus.conf")
    allowed = "".join(f'<allow {right}="*"/>' for right in ("send_destination", "receive_sender", "own"))
    config.write_text(
        f'<busconfig><listen>{address}</listen><auth>EXTERNAL</auth><policy context="default">{allowed}</policy>'
        "</busconfig>"
    )
    spawn(f"--config-file={config}", "--nofork", "--print-address", program=["dbus-daemon"]).wait_for_output("unix")
    return address


def start_bluez(spawn, cleanup, *modules, address=None):
    """Returns the bus's address and the process. fake_bluez.py says what a module is."""
    address, script = address or start_dbus(spawn, cleanup), Path(__file__).with_name("fake_bluez.py")
    environment = os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": address}
    process = spawn(script, json.dumps(modules), program=[sys.executable], stdin=subprocess.PIPE, env=environment)
    cleanup(process.popen.stdin.close)
    process.wait_for_output("ready")
    return address, process
