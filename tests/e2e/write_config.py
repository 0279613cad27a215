"""Has a real Home Assistant write a config folder with the component of a commit, and keeps what an upgrade meets.

    unshare --net .venv/bin/python -m tests.e2e.write_config COMMIT

It makes tests/fixtures/home-assistant-config-COMMIT.zip. That holds the integration's share of `.storage`, the last
states, and the entity ids as they were before the owner changed any.
"""

import json
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from tests.e2e.home_assistant import ROOT, HomeAssistant, is_isolated
from tests.support.old_config import PACK, RACK, RACK_PACKS
from tests.support.processes import JBD_BMS, Process, wait_until

PORT = "ttyBMS"
"""Relative to the config folder, where Home Assistant runs, so that no path of this machine is stored."""
GATEWAY = {"host": "127.0.0.1", "port": 8899}


@contextmanager
def batteries(folder, *options):
    with ExitStack() as stack:
        for model, *place in (
            (PACK, "--pty", folder / PORT),
            (RACK, "--tcp", "{host}:{port}".format_map(GATEWAY), "--packs", RACK_PACKS),
        ):
            simulator = Process([*JBD_BMS, "simulate", model, *place, *options], folder / f"{model}.log")
            stack.callback(simulator.stop)
            simulator.first_line()
        yield


def registered(hass):
    return [entity for entity in hass.ask("config/entity_registry/list") if entity["platform"] == "jbd_bms"]


def suggested_deadbands(hass, entry_id):
    form = hass.call("/api/config/config_entries/options/flow", {"handler": entry_id})
    [section] = [field for field in form["data_schema"] if field["name"] == "deadbands"]
    return {field["name"]: field["description"]["suggested_value"] for field in section["schema"]}


def count(hass, total):
    def totals():
        return [each["state"] for name, each in hass.states().items() if name.endswith(total)]

    wait_until(lambda: all(each[0].isdigit() and float(each) > 0.03 for each in totals()), totals, patience=180)


def live_with(hass):
    """Returns what the archive holds beside `.storage`."""
    with batteries(hass.folder, "--charger", 60, "--load", 0):
        hass.start()
        pack = hass.run_flow("jbd_bms", {"next_step_id": "serial"}, {"device": PORT})
        options = {"interval": 2, "control": "settings", "deadbands": suggested_deadbands(hass, pack)}
        hass.run_flow(pack, options, kind="options/flow")
        hass.run_flow("jbd_bms", {"next_step_id": "gateway"}, GATEWAY)
        hass.wait_for("number.jbd_oh20sa01_cell_over_voltage_limit", "3.75")
        hass.wait_for("sensor.jbd_rack_bank_current", "120.0")
        count(hass, "_energy_charged")
        first_ids = {entity["unique_id"]: entity["entity_id"] for entity in registered(hass)}

        [device] = [each for each in hass.ask("config/device_registry/list") if each["name"] == "JBD OH20SA01"]
        hass.ask("config/device_registry/update", device_id=device["id"], name_by_user="Camper")
        disabled = min(each["entity_id"] for each in registered(hass) if each["disabled_by"])
        for entity_id, change in (
            ("sensor.jbd_oh20sa01_current", {"new_entity_id": "sensor.camper_amps", "name": "Amps"}),
            ("sensor.jbd_oh20sa01_cell_16_voltage", {"disabled_by": "user"}),
            (disabled, {"disabled_by": None}),
        ):
            hass.ask("config/entity_registry/update", entity_id=entity_id, **change)
        assert hass.process.stop() == 0
    with batteries(hass.folder, "--load", 60):
        hass.start()
        count(hass, "_energy_discharged")
        ours, states = {entity["entity_id"] for entity in registered(hass)}, hass.states()
        assert hass.process.stop() == 0
    shown = {name: {key: states[name][key] for key in ("state", "attributes")} for name in sorted(ours & set(states))}
    return {"first-entity-ids.json": first_ids, "states.json": shown}


def share_of_storage(folder, entity_ids):
    paths = sorted(folder.glob(".storage/jbd_bms.*"))
    names = ("config_entries", "device_registry", "entity_registry", "restore_state")
    paths += [folder / ".storage" / f"core.{name}" for name in names]
    files = {f".storage/{path.name}": json.loads(path.read_text()) for path in paths}
    entries, devices, entities, restored = (files[f".storage/core.{name}"]["data"] for name in names)
    entries["entries"] = [each for each in entries["entries"] if each["domain"] == "jbd_bms" or each["disabled_by"]]
    devices["devices"] = [each for each in devices["devices"] if "jbd_bms" in dict(each["identifiers"])]
    entities["entities"] = [each for each in entities["entities"] if each["platform"] == "jbd_bms"]
    restored[:] = [each for each in restored if each["state"]["entity_id"] in entity_ids]
    return files


def main(commit):
    assert is_isolated(), "Run this under `unshare --net`"
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    with tempfile.TemporaryDirectory() as work:
        tree = subprocess.check_output(["git", "archive", commit, "custom_components"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", work], input=tree, check=True)
        hass = HomeAssistant(Path(work, "hass"), Path(work, "custom_components"))
        try:
            files = live_with(hass)
        finally:
            if hass.process:
                hass.process.kill()
        files |= share_of_storage(hass.folder, files["states.json"])
    with ZipFile(ROOT / f"tests/fixtures/home-assistant-config-{commit}.zip", "w", ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, json.dumps(content))


if __name__ == "__main__":
    main(*sys.argv[1:])
