"""Rules and advice in the daemon and on the command line, with boards that outlive both."""

import json
from unittest.mock import patch

import pytest

from aiojbd import JbdError
from aiojbd.testing import Simulator
from jbd_bridge.config import load_config
from jbd_bridge.fleet import Fleet
from tests.support.command_line import run, write_config
from tests.support.processes import wait_until
from tests.support.service import Setup, until

STATE = "jbd/house/state"
COLD = {"min_temperature": 2}
ADVICE = {"max_charge_current": 50, "max_discharge_current": 80}


@pytest.fixture
def battery(cleanup):
    """The board, and its pack in a config. A charger is on, and the board's own threshold lets it charge at -5 °C."""

    def start(name="House", celsius=-5, soc=70):
        cleanup((simulator := Simulator("SP04S034", baud=0)).close)
        board = simulator.board
        board.temperature, board.soc, board.load, board.charger = celsius, soc, 0, 10
        return board, {"name": name, "link": simulator.serve_tcp(), "protocol": "plain", "gap": 0, "interval": 0.2}

    return start


@pytest.fixture
def setup(tmp_path, caplog):
    return Setup(tmp_path, caplog)


def hold_and_mos(pack):
    return pack.state and (pack.state.get("charge_hold"), pack.state["charge_mos"])


def test_a_cold_hold_outlasts_the_switch_a_kill_and_the_command_line(battery, daemon, mqtt, tmp_path):
    board, house = battery()
    house |= {"care": COLD | {"max_soc": 80}, "advice": ADVICE}
    bridge, config = daemon(house, state_dir=tmp_path / "state"), tmp_path / "test.yaml"
    state = mqtt.wait(STATE, lambda state: state["charge_hold"] == "cold" and state["advised_charge_current"] == 0)
    assert (state["charge_enabled"], state["charge_mos"], board.current) == (True, False, 0)
    entities = mqtt.wait("homeassistant/device/jbd_house/config")["components"]
    assert {"charge_hold", "advised_charge_voltage", "advised_discharge_current", "advice_reason"} <= set(entities)
    assert entities["charge_fully"]["command_topic"] == "jbd/house/charge_fully/set"
    assert mqtt.command("house", "charge_fully", "PRESS")["ok"]
    mqtt.wait(STATE, lambda state: state["full_charge_due"])
    result = mqtt.command("house", "charge", "ON")
    assert (result["ok"], "warm enough" in result["warning"], board.charge_mos) == (True, True, False)
    shown = " ".join(run("read", "house", "-c", config).out.split())
    for words in ("Charging is blocked: too cold (−5 °C)", "V at 0.0 A", "The battery is cold.", "Full charge Due"):
        assert words in shown

    wait_until(lambda: '"is_full_charge_due": true' in (tmp_path / "state/house.care.json").read_text())
    bridge.kill()
    mqtt.wait("jbd/bridge/test/availability", "offline")
    writes = board.writes
    assert "too cold (−5 °C)" in run("read", "house", "-c", config).out
    refusal = run("charge-fully", "house", "-c", config)
    assert (refusal.status, "No daemon runs" in refusal.err) == (1, True)
    told = run("switch", "house", "charge", "on", "-c", config).out
    assert ("Charging is blocked: too cold" in told, "remove the rule from the config" in told) == (True, True)

    mqtt.latest.pop(STATE)
    daemon(house, state_dir=tmp_path / "state")
    state = mqtt.wait(STATE)
    assert (state["charge_hold"], state["charge_enabled"], state["full_charge_due"]) == ("cold", True, True)
    assert (board.charge_mos, board.writes) == (False, writes)


async def test_a_reload_adds_changes_and_removes_rules(battery, setup):
    board, house = battery()
    setup.write(house)
    async with setup.running() as service:
        await until(lambda: service.bridge.packs["house"].state)
        assert "charge_hold" not in service.bridge.packs["house"].state
        for care, hold in ((COLD, "cold"), ({"max_soc": 60}, "soc"), ("off", None)):
            setup.write(house | {"care": care})
            await setup.reload()
            await until(lambda hold=hold: hold_and_mos(service.bridge.packs["house"]) == (hold, hold is None))
        assert (board.charge_mos, service.bridge.packs["house"].state["charge_enabled"]) == (True, True)
        await until(lambda: not service.bridge.packs["house"].is_busy)
        events = (await setup.get("/api/packs/house/events"))[1]["events"]
    told = [(each["text"], each["origin"]) for each in events if each["kind"] == "command"]
    assert told[-1] == ("Charging is blocked by a rule", "the cold rule")
    assert told[0][0] == "Charging is no longer blocked by a rule"


async def test_a_new_link_during_a_hold_is_warned_of_and_one_switch_hands_it_back(battery, setup, caplog):
    board, house = battery()
    setup.write(house | {"care": COLD})
    async with setup.running() as service:
        await until(lambda: hold_and_mos(service.bridge.packs["house"]) == ("cold", False))
        setup.write(house | {"care": COLD, "link": house["link"].replace("127.0.0.1", "localhost")})
        await setup.reload()
        assert "House has got another link or address while a rule blocked" in caplog.text
        pack = service.bridge.packs["house"]
        await until(lambda: pack.state and pack.state["charge_enabled"] is False)
        await pack.command("charge", True)
        await until(lambda: pack.state["charge_enabled"] and hold_and_mos(pack) == ("cold", False))
        assert not board.charge_mos


async def test_a_reload_that_is_taken_back_leaves_a_hold_alone(battery, setup, caplog):
    board, house = battery()
    setup.write(house | {"care": COLD})
    async with setup.running() as service:
        await until(lambda: hold_and_mos(service.bridge.packs["house"]) == ("cold", False))
        setup.write(house | {"care": COLD}, battery("Shed")[1])
        earlier, after_the_try_out = service.bridge, [None, JbdError("The link is taken."), None]
        with patch.object(service._locks, "take", side_effect=after_the_try_out):
            await setup.reload()
            await until(lambda: service.bridge is not earlier and service.bridge.has_started.is_set())
        await until(lambda: hold_and_mos(service.bridge.packs["house"]) == ("cold", False))
        assert (list(service.bridge.packs), board.charge_mos) == (["house"], False)
        assert ("The link is taken." in caplog.text, "while a rule blocked" in caplog.text) == (True, False)


async def test_a_reload_ends_the_hold_of_a_simulated_pack_too(setup):
    house = {"name": "House", "link": "sim://SP04S034?baud=0&load=0&charger=10", "protocol": "plain", "interval": 0.1}
    setup.write(house | {"care": {"max_soc": 60}})
    async with setup.running() as service:
        await until(lambda: hold_and_mos(service.bridge.packs["house"]) == ("soc", False))
        setup.write(house)
        await setup.reload()
        await until(lambda: hold_and_mos(service.bridge.packs["house"]) == (None, True))
        assert service.bridge.packs["house"].state["charge_enabled"]


async def test_a_banks_rule_holds_all_its_packs_until_a_reload_removes_it(battery, setup, caplog):
    (cold, left), (warm, right) = battery("Left"), battery("Right", celsius=20)
    bank = {"name": "Both", "packs": ["left", "right"]}
    setup.write(left, right, banks=[bank | {"care": COLD, "advice": ADVICE}])
    async with setup.running() as service:
        packs = service.bridge.packs
        await until(lambda: all((pack.state or {}).get("charge_hold") for pack in packs.values()))
        assert (cold.charge_mos, warm.charge_mos) == (False, False)
        metrics = (await setup.get("/metrics"))[1]
        assert 'jbd_charge_hold{kind="bank",name="cold",pack="both"} 1.0' in metrics
        assert 'jbd_charge_hold{kind="pack",name="none",pack="right"} 0.0' in metrics
        assert 'jbd_advised_charge_current_amperes{kind="bank",pack="both"} 0.0' in metrics
        assert 'jbd_full_charge_due{kind="bank",pack="both"} 0.0' in metrics
        assert "charge_fully" not in metrics

        setup.write(left, banks=[bank | {"packs": ["left"]}])
        await setup.reload()
        await until(lambda: cold.charge_mos)
        assert service.bridge.packs["left"] is packs["left"]
        assert (warm.charge_mos, "Right has left the config while a rule blocked" in caplog.text) == (False, True)


def test_a_bank_by_name_with_and_without_its_daemon(battery, spawn, tmp_path):
    (first, left), (second, right) = battery("Left", 20, soc=85), battery("Right", 20, soc=85)
    bank = {"name": "Both", "packs": ["left", "right"]}
    config = write_config(tmp_path / "c.yaml", left, right, banks=[bank | {"care": {"max_soc": 80}}])
    assert "no rule will stop this charge" in run("switch", "both", "charge", "on", "-c", config).out
    assert (first.charge_mos, second.charge_mos) == (True, True)

    bridge = spawn("run", "-c", config)
    wait_until(lambda: bridge.output.count("from the SOC rule of the bank is done") == 2, lambda: bridge.output)
    assert "its bank is at the charge limit" in run("read", "left", "-c", config).out
    refusal = run("charge-fully", "left", "-c", config)
    assert (refusal.status, "Name 'both' instead" in refusal.err) == (2, True)
    bridge.stop()
    assert "will not end by itself" in run("switch", "left", "charge", "on", "-c", config).out
    assert not first.charge_mos
    write_config(config, left, right, banks=[bank])
    assert "its hold has been ended" in run("switch", "left", "charge", "on", "-c", config).out
    assert (first.charge_mos, second.charge_mos) == (True, False)

    write_config(config, left, right, banks=[bank | {"care": {"max_soc": 80}}])
    run("switch", right["link"], "charge", "on", "--state-dir", tmp_path / "of-another-program")
    told = run("switch", "right", "charge", "on", "-c", config).out
    assert (second.charge_mos, "blocked" in told, "no rule will stop" in told) == (True, False, True)
    bridge = spawn("run", "-c", config)
    wait_until(lambda: bridge.output.count("from the SOC rule of the bank is done") == 2, lambda: bridge.output)
    assert run("charge-fully", "Both", "-c", config).out.startswith("A full charge of Both is due.")
    wait_until(lambda: first.charge_mos and second.charge_mos)


def test_watching_without_a_daemon_writes_nothing(battery, spawn, tmp_path):
    board, house = battery()
    config = write_config(tmp_path / "c.yaml", house | {"care": COLD})
    watcher = spawn("read", "house", "-c", config, "--watch", "--json", "--interval", 0.05)
    wait_until(lambda: watcher.output.count("\n") > 5, lambda: watcher.output)
    assert (json.loads(watcher.first_line())["temperature_min"] < 0, board.writes) == (True, ())


async def test_the_time_of_the_last_full_charge_goes_with_the_id(tmp_path):
    house = {"id": "house", "link": "sim://SP04S034", "care": {"max_soc": 80}}
    for name, is_due in (("House", False), ("Cabin", True)):
        fleet = Fleet()
        pack = fleet.complete(load_config(write_config(tmp_path / "c.yaml", house | {"name": name})))["house"]
        await fleet.records["house"].load()
        assert (await pack.read())["full_charge_due"] is is_due
        await pack.command("charge_fully", True)
        await fleet.flush()
        await fleet.close()
