"""Today's component on a config folder that commit e4d68d9 wrote. write_config.py tells what its owner did."""

import json
from zipfile import ZipFile

import pytest

from tests.e2e.home_assistant import HomeAssistant
from tests.e2e.write_config import batteries
from tests.support import old_config
from tests.support.processes import wait_until

LASTING = {
    "config_entries": ("entries", "entry_id", ("title", "unique_id", "data", "options", "disabled_by")),
    "device_registry": ("devices", "id", ("identifiers", "name", "name_by_user", "disabled_by")),
    "entity_registry": (
        "entities",
        "unique_id",
        ("id", "entity_id", "name", "device_id", "config_entry_id", "disabled_by", "hidden_by", "unit_of_measurement"),
    ),
}


def lasting(read):
    return {
        (registry, item[key], field): item[field]
        for registry, (items, key, fields) in LASTING.items()
        for item in read(f"core.{registry}")[items]
        for field in fields
    }


def changes(before, after):
    return {key: (value, after.get(key, "gone")) for key, value in before.items() if after.get(key, "gone") != value}


def for_statistics(states):
    """A sensor may gain statistics, but must not lose or break them."""
    return {
        (name, key): value
        for name, state in states.items()
        for key, value in state["attributes"].items()
        if key in ("unit_of_measurement", "state_class")
    }


def test_nothing_is_lost_or_renamed(tmp_path, cleanup):
    hass, before = HomeAssistant(tmp_path / "hass"), old_config.read("states.json")
    with ZipFile(old_config.ARCHIVE) as archive:
        archive.extractall(hass.folder, [name for name in archive.namelist() if name.startswith(".storage/")])
    cleanup(lambda: hass.process and hass.process.kill())

    def stored(key):
        return json.loads((hass.folder / ".storage" / key).read_text())["data"]

    def lifeless():
        now = {name: state["state"] for name, state in hass.states().items()}
        without_value = {name for name in before if now.get(name) == "unknown" != before[name]["state"]}
        return without_value | {name for name in before if now.get(name, "unavailable") == "unavailable"}

    def totals(states, key):
        return {name: float(states[name]["state"]) for name in before if name.endswith(key)}

    with batteries(hass.folder, "--load", 20):
        hass.start()
        wait_until(lambda: not lifeless(), lifeless)
        after = hass.states()
        for pack in ("oh20sa01", "rack_pack_0", "rack_pack_1"):
            hass.call("/api/services/switch/turn_off", {"entity_id": f"switch.jbd_{pack}_discharge"})
        hass.wait_for("sensor.camper_amps", "0.0")
        for name in totals(before, "_time_to_empty"):  # which takes a later poll, and so some energy is counted
            hass.wait_for(name, "unknown")
        assert hass.process.stop() == 0

    assert changes(lasting(old_config.stored), lasting(stored)) == {}
    assert changes(for_statistics(before), for_statistics(after)) == {}
    assert after["sensor.camper_amps"]["state"] == "-20.0"
    time_left = after["sensor.jbd_oh20sa01_time_to_empty"]
    assert time_left["attributes"]["unit_of_measurement"] == "min"
    assert float(time_left["state"]) == pytest.approx(70 / 20 * 60, rel=0.1)

    charged = totals(before, "_energy_charged")
    assert (len(charged), totals(after, "_energy_charged")) == (4, charged)
    discharged = totals(after, "_energy_discharged")
    assert [name for name, total in totals(before, "_energy_discharged").items() if discharged[name] < total] == []
    meters = list(hass.folder.glob(".storage/jbd_bms.*.energy"))
    assert len(meters) == 4
    for path in meters:
        old, new = old_config.stored(path.name), stored(path.name)
        assert new["energy_charged"] == old["energy_charged"]
        assert new["energy_discharged"] > old["energy_discharged"]
    assert hass.complaints("jbd|serialx|camper") == []
