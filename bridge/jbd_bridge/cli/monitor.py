"""The demo's terminal: what a subscriber to the broker sees."""

import asyncio
import json
from typing import Any, NoReturn

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from aiojbd.util.text import plain_words

from ..bridge import Bridge
from ..config import Config, MqttConfig
from ..mqtt.connection import Connection
from ..mqtt.topics import Topics
from .care_wording import advised_limits, explain_hold
from .terminal import live_view, mos_text


async def monitor(bridge: Bridge) -> NoReturn:
    assert bridge.web
    assert bridge.mqtt
    assert bridge.config.mqtt
    await _Monitor(bridge.config, bridge.config.mqtt, bridge.mqtt.topics).run(bridge.web.url)


class _Monitor:
    def __init__(self, config: Config, mqtt: MqttConfig, topics: Topics) -> None:
        self._mqtt, self._topics = mqtt, topics
        self._example_id = config.packs[0].id
        self._names = {topics.state(pack.id): pack.name for pack in config.packs}
        self._states: dict[str, dict[str, Any]] = {}
        self._connection = Connection(
            mqtt,
            f"jbd-bms-{config.bridge_id}-monitor",
            on_connect=lambda: self._connection.subscribe(list(self._names)),
            on_message=self._on_message,
        )

    async def run(self, dashboard: str) -> NoReturn:
        listening = asyncio.create_task(self._connection.run())
        print(self._hints(dashboard), flush=True)
        try:
            with live_view() as draw:
                while True:
                    await asyncio.sleep(1)
                    draw(self._view())
        finally:
            listening.cancel()
            await self._connection.close()

    def _on_message(self, topic: str, payload: bytes, _is_retained: bool) -> None:
        if payload:
            self._states[topic] = json.loads(payload)

    def _hints(self, dashboard: str) -> str:
        broker, topics = f"-h {self._mqtt.host} -p {self._mqtt.port}", self._topics
        return (
            f"Simulated packs are publishing to MQTT at {self._mqtt.host}:{self._mqtt.port}. Ctrl-C stops.\n\n"
            f"  Dashboard   {dashboard}\n"
            f"  Watch       mosquitto_sub {broker} -v -t '{topics.base}/#'\n"
            f"  Switch      mosquitto_pub {broker} -t {topics.command(self._example_id, 'discharge')} -m OFF\n"
            f"  Discovery   mosquitto_sub {broker} -t '{topics.any_config}'\n"
        )

    def _view(self) -> RenderableType:
        if not self._connection.is_connected:
            return Text("Waiting for the broker.")
        table = Table("Pack", "SOC", "Volts", "Amps", "Cells, V", "Charge", "Discharge", "Protections", box=None)
        notes: list[Text] = []
        for topic, name in self._names.items():
            if state := self._states.get(topic):
                table.add_row(
                    name,
                    f"{state['soc']:.0f} %",
                    f"{state['voltage']:.2f}",
                    f"{state['current']:+.1f}",
                    f"{state['cell_min']:.3f}–{state['cell_max']:.3f}",
                    mos_text(state, "charge"),
                    mos_text(state, "discharge"),
                    ", ".join(map(plain_words, state["protections"])) or "none",
                )
                if hold := explain_hold(state):
                    notes.append(Text(f" {name}: {hold}.", "yellow"))
                if limits := advised_limits(state):
                    notes.append(Text(f" {name}, advised: {limits}."))
        return Group(table, *notes, Text())
