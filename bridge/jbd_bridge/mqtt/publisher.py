"""One device's retained topics."""

import asyncio
import json

from aiojbd.deadband import DeadbandFilter
from aiojbd.device import Device

from .connection import Connection
from .discovery import Payload, device_config
from .topics import Topics

_READINGS_TO_BE_SURE = 5
"""That an entity is gone, and its reply was not merely lost."""

to_json = json.JSONEncoder(separators=(",", ":"), ensure_ascii=False, check_circular=False).encode


class DevicePublisher:
    def __init__(
        self,
        device_id: str,
        device: Device,
        deadbands: DeadbandFilter,
        connection: Connection,
        topics: Topics,
    ) -> None:
        self.device = device
        self._id, self._deadbands, self._connection, self._topics = device_id, deadbands, connection, topics
        self._announced: object = None
        self._link_state: object = None
        self._is_online: bool | None = None
        self._earlier_config: Payload | None = None
        self._readings = 0
        device.subscribe(self._on_update)

    def publish_all(self) -> None:
        self._announced = self._is_online = self._link_state = None
        self._deadbands.reset()
        self._publish_changes()

    def reconcile(self, retained_config: Payload) -> None:
        """Take account of the entities that the broker remembers from an earlier run."""
        if retained_config["components"].keys() - self.device.entities.keys():
            self._earlier_config, self._announced = retained_config, None
            self._publish_changes()

    def _on_update(self) -> None:
        self._readings += self.device.available
        if self._readings == _READINGS_TO_BE_SURE and self._earlier_config:
            self._announced = None
        self._publish_changes()

    def _publish_changes(self) -> None:
        if not self._connection.is_connected:
            return
        device = self.device
        if (about := (len(device.entities), device.identity)) != self._announced:
            self._announced = about
            self._announce()
        # The state goes first, or an old retained one would show for a moment.
        if device.state is None:
            self._deadbands.reset()
        elif state := self._deadbands.apply(device.state, asyncio.get_running_loop().time()):
            self._connection.publish(self._topics.state(self._id), to_json(state))
        if (link_state := device.link_state) and link_state != self._link_state:
            self._link_state = link_state
            self._connection.publish(self._topics.link(self._id), to_json(link_state))
        if device.available != self._is_online:
            self._is_online = device.available
            self._connection.publish(self._topics.availability(self._id), "online" if self._is_online else "offline")

    def _announce(self) -> None:
        config, topic = device_config(self._id, self.device, self._topics), self._topics.config(self._id)
        if earlier := self._earlier_config:
            gone = {key: old for key, old in earlier["components"].items() if key not in config["components"]}
            if self._readings < _READINGS_TO_BE_SURE:
                config["components"] |= gone
                config["device"] = earlier["device"] | config["device"]
            else:
                self._earlier_config = None
                if gone:  # Home Assistant removes a component that is reduced to its platform
                    stubs = {key: {"platform": old["platform"]} for key, old in gone.items()}
                    removal = config | {"components": config["components"] | stubs}
                    self._connection.publish(topic, to_json(removal), retain=False)  # or the next could replace it
        if config["components"]:
            self._connection.publish(topic, to_json(config))
