"""When Victron's driver gets a message, and when it must not."""

import asyncio
import itertools
import json
import shutil
import signal
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from jbd_bridge.bridge import Bridge
from jbd_bridge.config import Config
from tests.faults.memory_broker import MemoryBroker
from tests.support.processes import Mosquitto
from tests.support.service import Setup, until
from tests.support.victron_driver import group_of, shown_after
from tests.support.virtual_time import now

TOPIC = "victron/battery"
VAN = {"name": "Van", "link": "sim://SP04S034?baud=0", "interval": 0.05}
ADVICE = {"max_charge_current": 50, "max_discharge_current": 60}


async def polls(device, count):
    """Wait for that many readings."""
    seen = []
    stop = device.subscribe(lambda: seen.append(device.state))
    await until(lambda: len(seen) >= count)
    stop()


async def heard(mqtt):
    """All that the broker has passed on so far."""
    mark = str(len(mqtt.messages))
    mqtt.client.publish("mark", mark)
    await until(lambda: mqtt.latest.get("mark") == mark)
    return mqtt.on(TOPIC)


async def test_a_pack_is_sent_while_it_answers_and_nothing_is_left_behind(setup, broker, mqtt, watch, jbd_simulator):
    van, shed = jbd_simulator(), jbd_simulator("OH20SA01")
    packs = VAN | {"link": van.link}, VAN | {"name": "Shed", "link": shed.link}
    setup.write(*packs, web=False, mqtt={"port": broker.port}, victron={"device": "Shed"})
    async with setup.running() as service:
        await until(lambda: len(mqtt.on(TOPIC)) > 6)  # although nothing changes
        assert shown_after(*mqtt.on(TOPIC))["System.NrOfCellsPerBattery"] == 16

        setup.write(*packs, web=False, mqtt={"port": broker.port}, victron={"device": "Van"})
        await setup.reload()
        van.board.trip("cell_overvoltage")
        await until(lambda: mqtt.latest[TOPIC]["Alarms"]["HighCellVoltage"] == 2)
        assert list(group_of(shown_after(*mqtt.on(TOPIC)), "Balances")) == ["Cell1", "Cell2", "Cell3", "Cell4"]

        van.unplug()
        await until(lambda: mqtt.latest["jbd/van/availability"] == "offline")
        before = len(mqtt.on(TOPIC))
        await polls(service.bridge.packs["shed"], 5)
        assert setup.reasons == {}
    assert len(await heard(mqtt)) == before
    assert await heard(watch(broker)) == []


async def test_readings_do_not_pile_up_for_a_stalled_broker(setup, broker, mqtt, jbd_simulator):
    van = jbd_simulator(load=5)
    setup.write(VAN | {"link": van.link}, web=False, mqtt={"port": broker.port}, victron=True)
    async with setup.running() as service:
        await until(lambda: mqtt.on(TOPIC))
        pack = service.bridge.packs["van"]
        with broker.process.paused():
            await polls(pack, 3)
            van.board.load = 20
            await polls(pack, 5)
            van.board.load = 7
            await until(lambda: pack.state["current"] == -7)
        await until(lambda: mqtt.latest[TOPIC]["Dc"]["Current"] == -7)
    assert {message["Dc"]["Current"] for message in mqtt.on(TOPIC)} == {-5, -7}


async def test_a_bridge_that_does_not_have_the_id_sends_nothing(setup, broker, mqtt, tmp_path, caplog):
    (tmp_path / "first").mkdir()
    first = Setup(tmp_path / "first", caplog)
    first.write(VAN, web=False, mqtt={"port": broker.port}, bridge_id="first")
    setup.write(VAN, web=False, mqtt={"port": broker.port}, victron=True)
    async with first.running():
        await until(lambda: mqtt.latest.get("jbd/van/availability") == "online")
        async with setup.running() as service:
            await until(lambda: "ownership" in setup.reasons)
            await polls(service.bridge.packs["van"], 5)
    assert await heard(mqtt) == []


async def test_an_access_list_and_other_senders_are_named(setup, tmp_path, cleanup, watch, caplog):
    (acl := tmp_path / "acl").write_text("topic readwrite jbd/#\ntopic readwrite homeassistant/#\n")
    cleanup((strict := Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {acl}")).stop)
    setup.write(VAN, web=False, mqtt={"port": strict.start().port}, victron=True)
    async with setup.running():
        assert f"'topic readwrite {TOPIC}'" in (await until(lambda: setup.reasons))["victron"]
        acl.write_text("topic readwrite #\n")
        strict.process.popen.send_signal(signal.SIGHUP)
        await until(lambda: not setup.reasons)
        watch(strict).publish(TOPIC, "{}", retain=True)
        assert "Another program" in (await until(lambda: setup.reasons))["victron"]
    async with setup.running():
        await until(lambda: f"a retained message on {TOPIC}" in caplog.text)
    assert caplog.text.count("access list drops") == 1


async def test_limits_are_cleared_once_the_advice_is_removed(setup, broker, mqtt):
    sections = {"web": False, "mqtt": {"port": broker.port}, "victron": True}
    setup.write(VAN | {"advice": ADVICE}, **sections)
    async with setup.running():
        await until(lambda: mqtt.on(TOPIC))
        assert shown_after(*mqtt.on(TOPIC))["Info.MaxDischargeCurrent"] == 60
        setup.write(VAN, **sections)
        await setup.reload()
        await until(lambda: not any(key.startswith(("Info", "Io")) for key in shown_after(*mqtt.on(TOPIC))))


class Rig:
    """A bridge on the virtual clock. `sent` has the time and JSON of each message for Victron."""

    def __init__(self, monkeypatch, folder):
        self.broker, self.sent, self._folder = MemoryBroker(monkeypatch), [], folder
        forward, start = self.broker._forward, len(TOPIC).to_bytes(2) + TOPIC.encode()

        def note(body, *, is_retained):
            if body.startswith(start):
                assert not is_retained
                self.sent.append((now(), json.loads(body[len(start) :])))
            forward(body, is_retained=is_retained)

        self.broker._forward = note

    @asynccontextmanager
    async def running(self, *packs, **sections):
        config = {"state_dir": self._folder, "mqtt": True, "victron": True, "packs": list(packs), **sections}
        bridge = Bridge(Config.model_validate(config))
        work = asyncio.create_task(bridge._work())
        try:
            yield bridge
        finally:
            work.cancel()
            await asyncio.wait([work])
            await bridge._close_links(clear_topics=False)

    async def during(self, seconds):
        before = len(self.sent)
        await asyncio.sleep(seconds)
        return [message for _, message in self.sent[before:]]


@pytest.fixture
async def rig(monkeypatch, tmp_path, no_threads):
    return Rig(monkeypatch, tmp_path)


@pytest.mark.virtual_time
async def test_readings_alone_have_no_limits_unless_an_earlier_run_may_have_left_some(rig, tmp_path):
    async with rig.running(VAN):
        last = (await rig.during(10))[-1]
    assert (last.keys() & {"Info", "Io"}, len(last["Voltages"])) == (set(), 4)
    shutil.copy(Path(__file__).parents[2] / "fixtures/victron-format-1/victron.json", tmp_path)
    async with rig.running(VAN):
        last = (await rig.during(10))[-1]
    assert ({*last["Info"].values(), *last["Io"].values()}, last["Voltages"]["Cell16"]) == ({None}, None)


@pytest.mark.virtual_time
async def test_fast_polls_are_no_flood(rig):
    async with rig.running(VAN):
        await asyncio.sleep(10)
    assert len(rig.sent) >= 8
    assert min(later[0] - earlier[0] for earlier, later in itertools.pairwise(rig.sent)) > 0.99


@pytest.mark.virtual_time
async def test_values_never_freeze_as_no_reading_is_repeated_or_sent_late(rig, jbd_simulator):
    van = jbd_simulator()
    async with rig.running(VAN | {"link": van.link, "interval": 20, "advice": ADVICE}) as bridge:
        read_at, pack = [], bridge.packs["van"]
        pack.subscribe(lambda: pack.available and read_at.append(now()))
        await asyncio.sleep(50)
        await rig.broker.restart(45)
        assert await rig.during(50)
        van.board.unplug()
        assert await rig.during(300) == []
    sent_at = [round(at, 1) for at, _ in rig.sent]
    assert len(set(sent_at)) == len(sent_at) < len(read_at)
    assert all(any(0 <= at - read < 2 for read in read_at) for at, _ in rig.sent)


@pytest.mark.virtual_time
async def test_no_limit_is_0_because_the_bridge_or_the_board_restarts(rig, jbd_simulator):
    van = jbd_simulator(firmware="slow-start:5")
    for _ in range(2):
        async with rig.running(VAN | {"link": van.link, "interval": 2, "advice": ADVICE}):
            assert await rig.during(20)
            van.board._board.restart()
            assert await rig.during(20)
            van.unplug()
            await asyncio.sleep(20)
            van.plug_in()
            assert await rig.during(20)
    for _, message in rig.sent:
        assert all(message["Info"].values())
        assert message["Io"] == {"AllowToCharge": 1, "AllowToDischarge": 1}


@pytest.mark.virtual_time
@pytest.mark.parametrize("wiring", ["parallel", "series"])
async def test_a_bank_that_loses_a_pack_says_so_or_falls_silent(rig, jbd_simulator, wiring):
    boards = {name: jbd_simulator() for name in "ab"}
    packs = [{"name": name, "link": board.link} for name, board in boards.items()]
    async with rig.running(
        *packs, banks=[{"name": "Both", "packs": "a,b", "wiring": wiring, "advice": ADVICE}]
    ) as bridge:
        whole = shown_after(*await rig.during(10))
        assert (whole["System.NrOfModulesOnline"], whole["System.MinVoltageCellId"]) == (2, "a C1")
        assert whole["Info.MaxChargeVoltage"] > whole["Dc.Voltage"] > (26 if wiring == "series" else 13)
        boards["b"].unplug()
        await asyncio.sleep(15)
        later, reasons = shown_after(*await rig.during(40)), dict(bridge.health.reasons())
    if wiring == "series":
        assert (later, "Victron gets nothing of Both" in reasons["victron"]) == ({}, True)
    else:
        assert (later["System.NrOfModulesOffline"], later["Alarms.BmsCable"], reasons) == (1, 1, {})
        assert later["InstalledCapacity"] == 100
