"""Banks over MQTT."""


def test_a_bank_in_parallel_switches_its_packs_and_one_in_series_refuses(daemon, mqtt):
    packs = [{"name": name, "link": "sim://SP04S034?baud=0", "protocol": "plain"} for name in ("Fore", "Aft")]
    banks = [{"name": wiring, "wiring": wiring, "packs": ["fore", "aft"]} for wiring in ("parallel", "series")]
    bridge = daemon(*packs, banks=banks)
    assert 26 < mqtt.wait("jbd/series/state")["voltage"] < 27
    assert mqtt.wait("jbd/series/link") == {"wiring": "series", "members": ["fore", "aft"]}
    mqtt.wait("jbd/parallel/state")
    configs = [mqtt.latest[f"homeassistant/device/jbd_{bank['name']}/config"]["components"] for bank in banks]
    assert configs[0]["discharge"]["entity_category"] == "config"
    assert ("discharge" in configs[1], configs[1]["wiring"]["state_topic"]) == (False, "jbd/series/link")

    assert "in series has no switches" in mqtt.command("series", "discharge", "OFF")["error"]
    assert mqtt.command("parallel", "discharge", "OFF")["ok"]
    for device in ("fore", "aft", "parallel"):
        mqtt.wait(f"jbd/{device}/state", lambda state: state["discharge_enabled"] is False)
    bridge.wait_for_output("Aft: command discharge off from MQTT through the bank parallel is done")
