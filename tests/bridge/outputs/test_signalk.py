"""Signal K's datagrams, at a real UDP socket. tests/signalk has the real server."""

import asyncio
import json
import re
import socket
import threading

import pytest

from jbd_bridge.outputs import signalk
from jbd_bridge.outputs.signalk import udp
from tests.support.service import until

VAN = {"name": "Van", "link": "sim://SP04S034?baud=0", "interval": 0.05}


class Server(asyncio.DatagramProtocol):
    """It keeps the latest value of each path, and loses a datagram if `loses` says so."""

    def __init__(self):
        self.values, self.datagrams, self.loses = {}, [], lambda _: False

    async def listen(self, port=0):
        loop = asyncio.get_running_loop()
        self.transport, _ = await loop.create_datagram_endpoint(lambda: self, local_addr=("127.0.0.1", port))
        self.port = self.transport.get_extra_info("sockname")[1]

    def datagram_received(self, data, _):
        self.datagrams.append(data)
        if not self.loses(data):
            (update,) = json.loads(data)["updates"]
            self.values |= {each["path"]: each["value"] for each in update["values"]}

    def below(self, root):
        return {path[len(root) + 1 :]: value for path, value in self.values.items() if path.startswith(f"{root}.")}

    def battery(self, name):
        return self.below(f"electrical.batteries.{name}")

    def readings(self, name):
        values = self.battery(name).items()
        return {path: value for path, value in values if value is not None and not path.startswith(("name", "manu"))}

    def alerts(self, name):
        notifications = self.below(f"notifications.electrical.batteries.{name}").items()
        return {kind: value and value["state"] for kind, value in notifications}

    def lose_the_first_with(self, text):
        pending = [text]
        self.loses = lambda data: bool(pending) and text in data and pending.pop()


@pytest.fixture
async def server():
    await (server := Server()).listen()
    yield server
    server.transport.close()


async def test_packs_and_banks_in_signal_k_s_units_until_they_are_removed(setup, server, jbd_simulator):
    house = jbd_simulator("OH20SA01", cells=20, load=5)
    house.board.temperature = 21
    packs = VAN | {"name": "電" * 100, "id": "house_battery", "link": house.link}, VAN
    banks = [{"name": "All", "packs": ["house_battery"]}]
    setup.write(*packs, banks=banks, web=False, signalk={"host": "localhost", "port": server.port})
    async with setup.running():
        await until(lambda: "cells.20.voltage" in server.readings("houseBattery") and server.readings("all"))
        joules = 100 * 20 * 3.2 * 3600
        expected = {
            "current": -5,
            "temperature": 294.15,
            "capacity.stateOfCharge": 0.7,
            "capacity.nominal": joules,
            "capacity.remaining": round(0.7 * joules),
            "capacity.dischargeSinceFull": 30 * 3600,
        }
        for name in ("houseBattery", "all"):
            assert {path: server.battery(name)[path] for path in expected} == expected
        await until(lambda: server.readings("van"))
        setup.write(VAN, web=False, signalk={"port": server.port})
        await setup.reload()
        await until(lambda: server.readings("van") and not server.readings("houseBattery"))
        assert setup.reasons == {}
    await until(lambda: not server.readings("van") and not any(server.alerts("van").values()))
    assert max(map(len, server.datagrams)) <= 1200
    assert all(re.fullmatch(r"[A-Za-z0-9.]+", path) for path in server.values)


async def test_alarms_and_nulls_arrive_and_end_although_datagrams_are_lost(setup, server, jbd_simulator, monkeypatch):
    monkeypatch.setattr(signalk, "NULLS_EVERY", 0.1)
    van, calm = jbd_simulator(), dict.fromkeys(("protection", "warning", "offline"), "normal")
    setup.write(VAN | {"link": van.link}, web=False, signalk={"port": server.port})
    async with setup.running():
        await until(lambda: server.alerts("van") == calm and server.readings("van").get("cells.2.voltage"))
        assert b'"warn"' not in b"".join(server.datagrams)  # a start is no outage
        server.lose_the_first_with(b'"alarm"')
        van.board.trip("short_circuit")
        await until(lambda: server.alerts("van") == calm | {"protection": "alarm"})

        server.lose_the_first_with(b'van.voltage","value":null')
        van.unplug()
        await until(lambda: not server.readings("van"))
        await until(lambda: server.alerts("van") == {"protection": None, "warning": None, "offline": "alarm"})
        assert "short circuit" in server.values["notifications.electrical.batteries.van.offline"]["message"]

        van.board.release("short_circuit")
        van.plug_in()
        await until(lambda: server.alerts("van") == calm and server.readings("van").get("cells.2.voltage"))
        van.board.set_cell_voltage(2, 0)
        await until(lambda: server.alerts("van")["warning"] == "warn" and not server.battery("van")["cells.2.voltage"])
        assert server.battery("van")["cells.2.voltage"] is None


async def test_a_name_that_does_not_resolve_and_a_closed_port_are_faults_that_end(setup, server, monkeypatch, caplog):
    monkeypatch.setattr(udp, "RETRY_AFTER", 0.02)
    monkeypatch.setattr(udp, "FAULT_ENDS_AFTER", 0.3)
    monkeypatch.setattr(signalk, "NOTICES_EVERY", 0.2)
    answers, hosts, real = threading.Event(), {}, socket.getaddrinfo

    def look_up(host, *rest, **options):
        answers.wait()
        if host not in hosts:
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
        return real(hosts[host], *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    setup.write(VAN, web=False, signalk={"host": "boat.invalid", "port": server.port})
    async with setup.running() as service:  # it polls and stops while the lookup hangs
        await until(lambda: service.bridge.packs["van"].available)
    answers.set()
    async with setup.running():
        assert "Check signalk.host" in (await until(lambda: setup.reasons))["signalk"]
        hosts["boat.invalid"] = "127.0.0.1"
        await until(lambda: server.readings("van") and not setup.reasons)
        server.transport.close()
        assert "Connection refused" in (await until(lambda: setup.reasons))["signalk"]
        server.values.clear()
        await server.listen(server.port)
        await until(lambda: server.battery("van").get("name") == "Van" and not setup.reasons)
    assert caplog.text.count("Check signalk.host") == 1
