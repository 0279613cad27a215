"""Nothing grows: the whole bridge on a virtual clock, with a real Mosquitto. A week with --long, else a day."""

import asyncio
import gc
import sys
import threading
import time

import pytest

from jbd_bridge.bridge import Bridge
from jbd_bridge.config import Config
from tests.support.processes import descriptors_of, free_port


@pytest.mark.virtual_time
@pytest.mark.timeout(3600)
async def test_memory_tasks_and_descriptors_stay_level(request, broker, tmp_path, caplog):
    caplog.set_level("CRITICAL")  # the captured log would be what grows
    days, interval = (7, 5) if request.config.getoption("--long") else (1, 20)
    link = "sim://SP04S034?faults=loss,corruption,echo,delay,duplicates,disconnects&scenario="
    packs = [{"name": name, "link": link + name, "interval": interval} for name in ("solar-day", "overload")]
    config = {"mqtt": {"port": broker.port}, "web": {"port": free_port()}, "state_dir": tmp_path, "packs": packs}
    bridge = Bridge(Config.model_validate(config | {"banks": [{"name": "Both", "packs": ["solar-day", "overload"]}]}))
    running, levels = asyncio.create_task(bridge.run()), []
    for _ in range(4 * days):
        for minutes in range(0, 360, 30):
            await asyncio.gather(bridge.packs["solar_day"].command("charge", minutes != 60), return_exceptions=True)
            await asyncio.sleep(1800)
            if minutes == 120:
                broker.stop()
                broker.start()
        time.sleep(0.1)  # threads run on the real clock
        gc.collect()
        levels.append(
            (
                sys.getallocatedblocks(),
                len(asyncio.all_tasks()),
                descriptors_of("self"),
                threading.active_count(),
            )
        )
    is_connected, total = bridge.mqtt._connection.is_connected, bridge.devices["both"].state["energy_discharged"]
    running.cancel()
    assert isinstance((await asyncio.gather(running, return_exceptions=True))[0], asyncio.CancelledError)
    print(f"\nmemory blocks, tasks, descriptors and threads every 6 hours: {levels}", file=sys.stderr)

    assert (is_connected, total > 0.5) == (True, True)
    growth = [last - first for first, last in zip(levels[1], levels[-1], strict=True)]
    assert all(grown <= slack for grown, slack in zip(growth, (2000, 3, 1, 3), strict=True)), growth
