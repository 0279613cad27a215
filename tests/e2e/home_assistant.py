"""A real Home Assistant, driven through its HTTP and WebSocket APIs."""

import asyncio
import json
import os
import re
import shutil
import socket
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import aiohttp

from tests.support.processes import Process, wait_until

ROOT = Path(__file__).parents[2]
VENV = ROOT / os.environ.get("HASS_VENV", ".cache/hass")
URL = "http://127.0.0.1:8123"
_BUSY_MACHINE = r"is taking over \d+ seconds|Updating state for .* took|Waiting for integrations to complete setup"


def is_isolated():
    return [name for _, name in socket.if_nameindex()] == ["lo"]


class HomeAssistant:
    def __init__(self, folder, source=ROOT / "custom_components"):
        self.folder, self.process, self._tokens, self._runs = folder, None, {}, 0
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(source / "jbd_bms", folder / "custom_components" / "jbd_bms", ignore=ignored)
        (folder / "configuration.yaml").write_text("frontend:\n")
        (folder / ".storage").mkdir()
        # The first would set up weather and radio services, the second would poll for repositories.
        self._store("onboarding", 4, {"done": ["core_config", "analytics"]})
        disabled = {"entry_id": "m", "title": "", "data": {}, "version": 1, "source": "system", "disabled_by": "user"}
        self._store("core.config_entries", 1, {"entries": [{"domain": "marketplace", **disabled}]})

    def _store(self, key, version, data):
        stored = {"version": version, "minor_version": 1, "key": key, "data": data}
        (self.folder / ".storage" / key).write_text(json.dumps(stored))

    def start(self):
        self._runs += 1
        command = [VENV / "bin" / "hass", "--config", self.folder, "--skip-pip"]
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        self.process = Process(command, self.folder / f"run-{self._runs}.log", cwd=self.folder, env=environment)
        if not self._tokens:
            self._wait(lambda: self.call("/api/onboarding"))
            self._onboard()
        self._wait(lambda: self.call("/api/config")["state"] == "RUNNING")

    def restart(self):
        assert self.process.stop() == 0
        self.start()

    def _wait(self, condition):
        def attempt():
            assert self.process.popen.poll() is None, self.process.output
            try:
                return condition()
            except OSError:
                return False

        wait_until(attempt, lambda: self.process.output, patience=120)

    def _onboard(self):
        client = {"client_id": f"{URL}/"}
        user = {"name": "Owner", "username": "owner", "password": "test-only", "language": "en"}
        code = self.call("/api/onboarding/users", client | user)["auth_code"]
        form = urllib.parse.urlencode(client | {"grant_type": "authorization_code", "code": code}).encode()
        with urllib.request.urlopen(f"{URL}/auth/token", form) as response:
            self._tokens = json.load(response)
        self.call("/api/onboarding/integration", client | {"redirect_uri": f"{URL}/"})

    @property
    def browser_login(self):
        saved = self._tokens | {"hassUrl": URL, "clientId": f"{URL}/", "expires": time.time() * 1000 + 1.7e6}
        return f"localStorage.hassTokens = {json.dumps(json.dumps(saved))}"

    def call(self, path, body=None):
        headers = {"Content-Type": "application/json"}
        if self._tokens:
            headers["Authorization"] = f"Bearer {self._tokens['access_token']}"
        request = urllib.request.Request(URL + path, None if body is None else json.dumps(body).encode(), headers)
        with urllib.request.urlopen(request, timeout=60) as response:
            return json.load(response)

    def ask(self, command, **fields):
        async def over_websocket():
            async with aiohttp.ClientSession() as session, session.ws_connect(f"{URL}/api/websocket") as websocket:
                for message in (
                    {"type": "auth", "access_token": self._tokens["access_token"]},
                    {"id": 1, "type": command, **fields},
                ):
                    await websocket.receive_json()
                    await websocket.send_json(message)
                answer = await websocket.receive_json()
                assert answer["success"], answer
                return answer["result"]

        with ThreadPoolExecutor() as thread:  # Playwright has a loop running in this one
            return thread.submit(asyncio.run, over_websocket()).result()

    def run_flow(self, handler, *answers, kind="flow"):
        flows = f"/api/config/config_entries/{kind}"
        flow = self.call(flows, {"handler": handler})
        path = f"{flows}/{flow['flow_id']}"
        for answer in answers:
            flow = self.call(path, answer)
        if flow["type"] == "progress":
            flow = wait_until(lambda: (now := self.call(path))["type"] != "progress" and now)
        assert flow["type"] == "create_entry", flow
        return flow["result"]["entry_id"] if kind == "flow" else None

    def states(self):
        return {state["entity_id"]: state for state in self.call("/api/states")}

    def wait_for(self, entity_id, expected):
        def current():
            return self.states().get(entity_id, {}).get("state")

        wait_until(lambda: current() == expected, lambda: f"{entity_id}, which is {current()}")

    def complaints(self, about):
        """Warnings and errors of every run, with their tracebacks, that match `about`."""
        text = "".join(path.read_text() for path in sorted(self.folder.glob("run-*.log")))
        records = re.split(r"(?m)^(?=\d{4}-\d\d-\d\d )", re.sub(r"\x1b\[[\d;]*m", "", text))
        return [
            record
            for record in records
            if re.search(r"WARNING|ERROR|CRITICAL", record)
            and re.search(about, record)
            and "has not been tested by Home Assistant" not in record  # said of every custom integration
            and not re.search(_BUSY_MACHINE, record)
        ]
