"""All devices of a bridge on one broker."""

import asyncio
import json
import logging
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, NoReturn

from aiojbd import JbdError
from aiojbd.catalogue.controls import parse_command
from aiojbd.deadband import DeadbandFilter
from aiojbd.device import Device
from aiojbd.insights.energy import EnergyMeter

from .connection import Connection
from .discovery import own_config
from .publisher import DevicePublisher, to_json
from .topics import Topics

if TYPE_CHECKING:
    from ..config import Config, MqttConfig

_LOGGER = logging.getLogger(__name__)


_RETAINED_ARRIVE_WITHIN = 5.0


class MqttFront:
    def __init__(self, config: "Config", mqtt: "MqttConfig", devices: Mapping[str, Device]) -> None:
        self.topics = Topics(mqtt.base_topic, mqtt.discovery_prefix, config.bridge_id)
        self._connection = Connection(
            mqtt,
            # A fixed id makes the broker drop our dead session at once. Its will would otherwise come later.
            f"jbd-bms-{config.bridge_id}",
            on_connect=self._on_connect,
            on_message=self._on_message,
            will=(self.topics.bridge_availability, "offline"),
        )
        self._publishers = {
            device_id: DevicePublisher(
                device_id,
                device,
                DeadbandFilter(config.deadbands, config.heartbeat),
                self._connection,
                self.topics,
            )
            for device_id, device in devices.items()
        }
        self._commands: set[asyncio.Task[None]] = set()
        self._lost_totals: dict[str, EnergyMeter] = {}
        self._is_closing = False

    async def run(self) -> NoReturn:
        meters = {self.topics.state(key): each.device.insights.energy for key, each in self._publishers.items()}
        self._lost_totals = {topic: meter for topic, meter in meters.items() if meter.is_in_doubt}
        await self._connection.run()

    async def close(self, *, clear: bool = False) -> None:
        """Go offline; with `clear`, leave nothing on the broker."""
        self._is_closing = True
        for command in self._commands:
            command.cancel()
        await asyncio.gather(*self._commands, return_exceptions=True)
        for device_id in self._publishers:
            if clear:
                self._clear(device_id)
            else:
                self._connection.publish(self.topics.availability(device_id), "offline")
        self._connection.publish(self.topics.bridge_availability, "" if clear else "offline")
        await self._connection.close()

    def _on_connect(self) -> None:
        commands = [self.topics.command(device_id, "+") for device_id in self._publishers]
        self._connection.subscribe([self.topics.any_config, self.topics.birth, *commands, *self._lost_totals])
        self._publish_all()
        for topic in self._lost_totals:
            asyncio.get_running_loop().call_later(_RETAINED_ARRIVE_WITHIN, self._recall_totals, topic, b"")

    def _publish_all(self) -> None:
        for publisher in self._publishers.values():
            publisher.publish_all()
        # Last, because after a crash the packs' retained topics still say online.
        self._connection.publish(self.topics.bridge_availability, "online")

    def _on_message(self, topic: str, payload: bytes, is_retained: bool) -> None:
        if self._is_closing:
            return
        if topic == self.topics.birth:
            if payload == b"online" and not is_retained:
                self._publish_all()
        elif topic.endswith("/state"):
            if is_retained:
                self._recall_totals(topic, payload)
        elif topic.endswith("/config"):
            if is_retained:
                self._on_retained_config(topic, payload)
        elif is_retained:
            _LOGGER.warning("Ignored the retained command on %s. Publish commands without retain.", topic)
        else:
            *_, device_id, key, _ = topic.split("/")
            task = asyncio.create_task(self._run_command(device_id, key, payload))
            self._commands.add(task)
            task.add_done_callback(self._commands.discard)

    def _recall_totals(self, topic: str, payload: bytes) -> None:
        """Where the files were damaged, the broker may still have the state that was last published."""
        if self._connection.is_connected and (meter := self._lost_totals.pop(topic, None)):
            with suppress(ValueError, RecursionError):
                meter.settle(json.loads(payload))
            meter.settle({})

    def _on_retained_config(self, topic: str, payload: bytes) -> None:
        device_id = self.topics.id_in_config(topic)
        if device_id is None or (config := own_config(payload, self.topics)) is None:
            return
        if publisher := self._publishers.get(device_id):
            publisher.reconcile(config)
        else:
            _LOGGER.info("Removing %s, which is no longer in the config", device_id)
            self._clear(device_id)

    def _clear(self, device_id: str) -> None:
        for topic in self.topics.retained(device_id):
            self._connection.publish(topic, "")

    async def _run_command(self, device_id: str, key: str, payload: bytes) -> None:
        device = self._publishers[device_id].device
        error: str | None = "The bridge stopped before the command was confirmed."
        try:
            await device.command(key, parse_command(key, payload.decode(errors="replace")))
            error = None
        except JbdError as failure:
            error = str(failure)
            _LOGGER.warning("%s: command %r failed: %s", device.name, key, error)
        finally:
            result = {"command": key, "ok": error is None, "error": error}
            self._connection.publish(self.topics.result(device_id), to_json(result), retain=False)
