"""Simulated packs, through the real bridge, into a broker and the dashboard."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import nullcontext
from tempfile import TemporaryDirectory
from typing import Any

from ..bridge import Bridge
from ..config import Config
from .broker import HOST, embedded_broker
from .faults import board_of, provocations
from .past import store_past
from .ports import free_port

_RACK = "sim://UP16S010?packs=3&soc=64&scenario=solar-day&speed=10"
_PACKS: list[dict[str, object]] = [
    {"name": "Demo van", "protocol": "plain", "link": "sim://SP04S034?capacity=200&soc=80&load=12&speed=5"},
    {
        "name": "Demo house",
        "protocol": "plain",
        "link": "sim://OH20SA01?capacity=280&scenario=weak-cell&speed=3",
        "control": "settings",
    },
    {
        "name": "Demo cabin",
        "protocol": "plain",
        "link": "sim://SP04S034?capacity=200&soc=60&load=0&scenario=cold-morning&speed=60",
        "care": {"min_temperature": 2, "max_soc": 80, "full_charge_every": "14d"},
        "advice": {"max_charge_current": 100, "max_discharge_current": 150},
    },
    *({"name": f"Demo rack {n + 1}", "protocol": "addressed", "link": _RACK, "address": n} for n in range(3)),
]
_SUN_ON_THE_CABIN = 4800
"""Seconds into its morning. At −4 °C the board itself would let it charge, and only the rule does not."""
_BANKS = [{"name": "Demo rack", "packs": [f"demo_rack_{n + 1}" for n in range(3)]}]


Monitor = Callable[[Bridge], Coroutine[Any, Any, None]]


async def run_demo(
    broker: tuple[str, int] | None, username: str | None, password: str | None, web_port: int, monitor: Monitor
) -> None:
    """`monitor` runs beside the bridge, and shows it."""
    async with nullcontext(broker) if broker else embedded_broker() as (host, port):
        with TemporaryDirectory(prefix="jbd-bms-demo-") as state_dir:
            login = {"username": username, "password": password} if broker else {}
            config = {
                "bridge_id": "demo",
                "state_dir": state_dir,
                "mqtt": {"host": host, "port": port, **login},
                "web": {"host": HOST, "port": free_port(HOST, preferred=web_port)},
                "packs": [{"interval": 1, **pack} for pack in _PACKS],
                "banks": _BANKS,
            }
            await _run(Config.model_validate(config), monitor)


async def _run(config: Config, monitor: Monitor) -> None:
    bridge = Bridge(config)
    assert bridge.web
    for pack in config.packs:
        bridge.web.api.provocations[pack.id] = provocations(bridge.packs[pack.id], pack.bus_address)
    boards = {pack.id: board_of(bridge.packs[pack.id], pack.bus_address) for pack in config.packs}
    await asyncio.to_thread(store_past, config.state_dir, boards, {bank.id: bank.packs for bank in config.banks})
    boards["demo_cabin"].join_scenario_at(_SUN_ON_THE_CABIN)
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(bridge.run(clear_on_exit=True))  # a real broker keeps no demo devices
        tasks.create_task(monitor(bridge))
