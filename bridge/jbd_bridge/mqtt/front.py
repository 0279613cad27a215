"""All devices of a bridge on one broker."""

import asyncio
import json
import logging
import secrets
from collections.abc import Coroutine, Mapping
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Any, NoReturn

from aiojbd import Bank, JbdError
from aiojbd.catalogue.controls import parse_command
from aiojbd.catalogue.deadband import DeadbandFilter
from aiojbd.catalogue.device import Device
from aiojbd.catalogue.events import command_event
from aiojbd.insights.energy import EnergyMeter

from ..config import Config, MqttConfig
from ..outputs.health import Health
from ..storage.installation import Installation
from .access_check import AccessCheck
from .connection import Connection
from .discovery import parse_config
from .ownership import Ownership
from .publisher import DevicePublisher, to_json
from .survey import ROLL_CALL
from .topics import Topics

if TYPE_CHECKING:
    from .victron import VictronPublisher

_LOGGER = logging.getLogger(__name__)

_RETAINED_ARRIVE_WITHIN = 5.0
_ORIGIN = "MQTT"


class MqttFront:
    def __init__(
        self, config: Config, mqtt: MqttConfig, devices: Mapping[str, Device], installation: Installation
    ) -> None:
        topics = Topics(mqtt.base_topic, mqtt.discovery_prefix, config.bridge_id)
        self._connection = Connection(
            mqtt,
            # Two clients with one id knock each other off the broker.
            f"jbd-bms-{config.bridge_id}-{secrets.token_hex(3)}",
            on_connect=self._on_connect,
            on_message=self._on_message,
            will=(topics.bridge_availability, "offline"),
        )
        self._publishers = {
            device_id: DevicePublisher(
                device_id, device, DeadbandFilter(config.deadbands, config.heartbeat), self._connection, topics
            )
            for device_id, device in devices.items()
        }
        self._ownership = Ownership(topics, installation, self._connection, self._publishers, self._publish_all)
        self._access = AccessCheck(mqtt, self._connection, self._ownership, self._publishers, self._publish_all)
        self._victron: VictronPublisher | None = None
        if config.victron and (chosen := config.victron.device):
            from . import victron

            self._victron = victron.VictronPublisher(
                config.victron.topic,
                devices[chosen],
                self._connection,
                lambda: self._ownership.holds(chosen),
                config.state_dir,
            )
        self._following = ExitStack()
        self._tasks: set[asyncio.Task[None]] = set()
        self._starting: asyncio.Task[None] | None = None
        self._lost_totals: dict[str, EnergyMeter] = {}
        self._is_closing = False

    @property
    def topics(self) -> Topics:
        return self._ownership.topics

    def report_to(self, health: Health) -> None:
        health.watch("broker", lambda: fault.message if (fault := self._connection.fault) else None)
        health.watch("discovery", lambda: self._access.problem("discovery"))
        health.watch("access", lambda: self._access.problem("state"))
        health.watch("ownership", lambda: self._ownership.problem)
        if self._victron:
            health.watch("victron", self._victron.problem)

    async def run(self) -> NoReturn:
        for publisher in self._publishers.values():
            self._following.callback(publisher.follow_device())
        meters = {self.topics.state(key): each.device.insights.energy for key, each in self._publishers.items()}
        self._lost_totals = {topic: meter for topic, meter in meters.items() if meter.is_in_doubt}
        if self._victron:
            self._spawn(self._victron.run())
        await self._connection.run()

    async def close(self, *, clear: bool = False) -> None:
        """Go offline; with `clear`, leave nothing on the broker."""
        self._is_closing = True
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        self._ownership.leave(clear=clear)
        self._following.close()
        await self._connection.close()

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)
        return task

    def _on_connect(self) -> None:
        if self._starting:
            self._starting.cancel()
        self._ownership.stand_back()
        for publisher in self._publishers.values():
            publisher.missed_events.note_connection()
        self._starting = self._spawn(self._start_session())

    async def _start_session(self) -> None:
        with suppress(ConnectionError):  # the next connection starts afresh
            await self._ownership.settle()
            if not self._ownership.holds_bridge_id:
                return
            held = self._ownership.held
            states = [topic for topic in map(self.topics.state, held) if topic in self._lost_totals]
            self._connection.subscribe([self.topics.birth, *(self.topics.command(each, "+") for each in held), *states])
            self._access.begin()
            if self._victron:
                self._victron.begin()
            self._publish_all()
            for topic in self._lost_totals:
                asyncio.get_running_loop().call_later(_RETAINED_ARRIVE_WITHIN, self._recall_totals, topic, b"")
            await self._ownership.check_claims_arrive()
            await self._access.run()

    def _publish_all(self) -> None:
        self._ownership.publish_claims()
        for device_id in self._ownership.held:
            self._publishers[device_id].publish_all(self.topics)
        # Last, because after a crash the packs' retained topics still say online.
        self._connection.publish(self.topics.bridge_availability, "online")

    def _on_message(self, topic: str, payload: bytes, is_retained: bool) -> None:
        # An answer to anything that we send now would be unread at the close, which then sets off the will.
        if self._is_closing:
            return
        if self._victron and topic == self._victron.topic:
            self._victron.hear(payload, is_retained)
            return
        if not is_retained:
            self._access.hear(topic)
        for publisher in self._publishers.values() if topic == self.topics.birth else ():
            publisher.missed_events.note_status(is_online=payload == b"online", is_retained=is_retained)
        if self._ownership.survey:
            self._ownership.survey.note(topic, payload, is_retained)
        elif self._ownership.holds_bridge_id:
            self._act_on(topic, payload, is_retained)

    def _act_on(self, topic: str, payload: bytes, is_retained: bool) -> None:
        if is_retained:
            self._on_retained(topic, payload)
        elif (topic, payload) in ((self.topics.birth, b"online"), (self.topics.bridge_availability, b"offline")):
            self._publish_all()  # the second is the late will of a run that lost power
        elif topic.endswith("/owner"):
            self._ownership.hear_claim(topic, payload)
        elif topic.endswith("/set"):
            *_, device_id, key, _ = topic.split("/")
            if self._ownership.holds(device_id):
                self._spawn(self._run_command(device_id, key, payload))
        elif (announced := self.topics.id_in_config(topic)) and (config := parse_config(payload)):
            self._ownership.hear_config(announced, config)

    def _on_retained(self, topic: str, payload: bytes) -> None:
        if topic.endswith("/state"):
            self._recall_totals(topic, payload)
        elif topic.endswith("/set"):
            _LOGGER.warning("Ignored the retained command on %s. Publish commands without retain.", topic)

    def _recall_totals(self, topic: str, payload: bytes) -> None:
        """Where the files were damaged, the broker may still have the state that was last published."""
        if self._connection.is_connected and (meter := self._lost_totals.pop(topic, None)):
            with suppress(ValueError, RecursionError):
                meter.settle(json.loads(payload))
            meter.settle({})

    async def _run_command(self, device_id: str, key: str, payload: bytes) -> None:
        publisher = self._publishers[device_id]
        device = publisher.device
        result = {"command": key, "ok": False, "error": "The bridge stopped before the command was confirmed."}
        try:
            if not isinstance(device, Bank):  # or it could overtake an older command that is on its way through a bank
                await asyncio.sleep(0)
            warning = await device.command(key, _value_of(device, key, payload), origin=_ORIGIN)
            result |= {"ok": True, "error": None} | ({"warning": warning} if warning else {})
            if warning:
                device.events.add(command_event("warning", key, warning))
        except JbdError as error:
            result["error"] = str(error)
            if key != ROLL_CALL:
                device.events.add(command_event("refused", key, str(error)))
        finally:
            publisher.publish_events()
            self._connection.publish(self.topics.result(device_id), to_json(result), retain=False)


def _value_of(device: Device, key: str, payload: bytes) -> float:
    try:
        return parse_command(key, payload.decode(errors="replace"))
    except JbdError as error:
        if key != ROLL_CALL:
            device.command_log.failed(key, _ORIGIN, error)
        raise
