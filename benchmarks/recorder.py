"""What sixteen packs and their bank write to a real Home Assistant's database and Activity log, at the defaults."""

import re
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from tests.e2e.home_assistant import HomeAssistant
from tests.support.processes import wait_until

from .stage import report

_MINUTES = 4
_ROWS = "SELECT m.entity_id FROM states JOIN states_meta m USING (metadata_id) WHERE last_updated_ts BETWEEN ? AND ?"
_LOADS = {
    "A load that steps between 2 and 40 A every 20 s": "scenario=weak-cell",
    "A solar day at 30 times its speed": "scenario=solar-day&speed=30&soc=20",
}


def main():
    def run(title):
        return subprocess.check_output(["unshare", "--net", sys.executable, "-m", __name__, title], text=True)

    with ThreadPoolExecutor() as threads:
        print(*threads.map(run, _LOADS), sep="", end="")


def _measure(title, options, folder):
    hass = HomeAssistant(folder)
    with (folder / "configuration.yaml").open("a") as configuration:
        configuration.write("recorder:\nlogbook:\n")
    hass.start()
    try:
        hass.run_flow("jbd_bms", {"next_step_id": "rack"}, {"device": f"sim://UP16S010?packs=16&{options}"})
        wait_until(lambda: sum(each.endswith("_cell_16_voltage") for each in hass.states()) == 16, patience=120)
        time.sleep(30)
        start = time.time()
        time.sleep(60 * _MINUTES)
        log = hass.call(f"/api/logbook/{datetime.fromtimestamp(start, UTC):%Y-%m-%dT%H:%M:%SZ}")
    finally:
        hass.process.stop()
    with closing(sqlite3.connect(folder / "home-assistant_v2.db")) as database:
        rows = [entity_id for (entity_id,) in database.execute(_ROWS, (start, start + 60 * _MINUTES))]
    print(f"  {title}")
    of_bank = sum("_bank_" in each for each in rows)
    report("Rows a minute; the bank's among them", f"{len(rows) / _MINUTES:.0f}; {of_bank / _MINUTES:.0f}")
    report("Most of them", _most_common(rows))
    report("Entries a minute in the Activity log", f"{len(log) / _MINUTES:.1f}")
    report("Most of them", _most_common(entry.get("entity_id", "") for entry in log))


def _most_common(entity_ids):
    kinds = Counter(re.sub(r"\d+", "N", each.partition("rack_")[2]) for each in entity_ids)
    return ", ".join(f"{kind} {count / _MINUTES:.0f}" for kind, count in kinds.most_common(6))


if __name__ == "__main__":
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("A real Home Assistant runs only in a network namespace. Use script/benchmark recorder.")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    with tempfile.TemporaryDirectory() as folder:
        _measure(sys.argv[1], _LOADS[sys.argv[1]], Path(folder))
