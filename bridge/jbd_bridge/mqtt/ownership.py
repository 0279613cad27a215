"""One bridge for each id on a broker, so that a command reaches one battery and nobody removes another's packs."""

import logging
import secrets
import time
from collections.abc import Callable, Mapping

from .claims import ROLL_CALL, Claim, Survey, parse_claim
from .connection import Connection
from .discovery import Payload, bridge_availability_in
from .publisher import DevicePublisher
from .topics import Topics

_LOGGER = logging.getLogger(__name__)


class Ownership:
    """An id that was given up stays so until a restart. Otherwise an outage would hand it to another battery."""

    def __init__(
        self,
        topics: Topics,
        installation: str,
        connection: Connection,
        publishers: Mapping[str, DevicePublisher],
        publish_all: Callable[[], None],
    ) -> None:
        self.topics = topics
        self.survey: Survey | None = None
        """While it is under way."""
        self.holds_bridge_id = False
        self._claim = Claim(round(time.time(), 3), secrets.token_hex(4), installation, topics.bridge_id)
        self._connection, self._publishers, self._publish_all = connection, publishers, publish_all
        self._configured_id = topics.bridge_id
        self._given_up: set[str] = set()
        self._claimants: set[str] = set()
        """The availability topics of the bridges that make claims."""

    @property
    def held(self) -> list[str]:
        return [each for each in self._publishers if each not in self._given_up] if self.holds_bridge_id else []

    def holds(self, device_id: str) -> bool:
        return self.holds_bridge_id and device_id in self._publishers and device_id not in self._given_up

    async def settle(self) -> None:
        """After connecting: find out who else is there, and take what is free. Raises `ConnectionError`."""
        topics, survey = self.topics, Survey(self.topics)
        self.survey = survey
        await self._connection.fetch_retained([topics.any_config, *topics.any_owner, topics.bridge_availability])
        wanted = {topics.bridge_owner, *map(topics.owner, self._publishers)}
        rivals = [
            claim
            for topic, claim in survey.claims.items()
            if claim.run != self._claim.run and (topic in wanted or claim.installation == self._claim.installation)
        ]
        others = {
            *map(survey.availability_of, rivals),
            *filter(None, map(survey.unclaimed_publisher, self._publishers)),
        }
        if others := others - {topics.bridge_availability}:
            await self._connection.fetch_retained(sorted(others))
        rivals = [claim for claim in rivals if survey.availability_of(claim) in survey.online]
        for bridge_id in {claim.bridge_id for claim in rivals}:
            self._call(bridge_id)
        await survey.await_answers(rivals)
        self.survey = None
        self._claimants = set(map(survey.availability_of, survey.claims.values()))
        if survey.lives(survey.claims.get(topics.bridge_owner)):
            self._change_bridge_id()
            return
        self.holds_bridge_id = True
        for device_id in self.held:
            self._take_if_free(device_id, survey)
        self._tidy_up(survey)

    def publish_claims(self) -> None:
        for topic in (self.topics.bridge_owner, *map(self.topics.owner, self.held)):
            self._connection.publish(topic, self._claim.encode())

    def clear(self, device_id: str) -> None:
        publisher = self._publishers.get(device_id)
        for topic in self.topics.retained(device_id):
            if topic != self.topics.config(device_id) or not publisher or publisher.may_announce:
                self._connection.publish(topic, "")

    def hear_claim(self, topic: str, payload: bytes) -> None:
        """One that is made while we are connected."""
        if topic == self.topics.bridge_owner and payload == ROLL_CALL.encode():
            self._publish_all()
        if (claim := parse_claim(payload)) is None or claim.run == self._claim.run:
            return
        self._claimants.add(self.topics.of_bridge(claim.bridge_id).bridge_availability)
        device_id = topic.split("/")[-2]
        if topic != self.topics.bridge_owner and not (topic == self.topics.owner(device_id) and self.holds(device_id)):
            return
        if self._claim < claim:
            self.publish_claims()
            return
        if topic == self.topics.bridge_owner:
            self.stand_back()
            self._change_bridge_id()
        else:
            self._give_up(device_id, claim.bridge_id)
            self._call(claim.bridge_id)  # its messages must come after the last of ours

    def hear_config(self, device_id: str, config: Payload) -> None:
        """A bridge whose claims we cannot see will not give way, so we do."""
        topic = bridge_availability_in(config)
        if self.holds(device_id) and topic != self.topics.bridge_availability and topic not in self._claimants:
            self._give_way(device_id, topic)

    def stand_back(self) -> None:
        """Publish nothing and obey nothing, until `settle`."""
        self.holds_bridge_id = False
        for publisher in self._publishers.values():
            publisher.stop()

    def _call(self, bridge_id: str) -> None:
        self._connection.publish(self.topics.of_bridge(bridge_id).bridge_owner, ROLL_CALL, retain=False)

    def _take_if_free(self, device_id: str, survey: Survey) -> None:
        claim, publisher = survey.claims.get(self.topics.owner(device_id)), self._publishers[device_id]
        if claim and survey.lives(claim):
            self._give_up(device_id, claim.bridge_id)
        elif (topic := survey.unclaimed_publisher(device_id)) and topic in survey.online:
            self._give_way(device_id, topic)
        elif config := survey.configs.get(device_id):
            if claim and claim.installation != self._claim.installation:
                _LOGGER.warning("Taking over '%s' from the bridge '%s', which is offline", device_id, claim.bridge_id)
            publisher.reconcile(config)

    def _give_way(self, device_id: str, availability_topic: str) -> None:
        bridge_id, publisher = availability_topic.split("/")[-2], self._publishers[device_id]
        if availability_topic == self.topics.of_bridge(bridge_id).bridge_availability:
            self._give_up(device_id, bridge_id)
        elif publisher.may_announce:  # only the discovery topic is shared
            publisher.may_announce = False
            _LOGGER.warning(
                "%s is not announced to Home Assistant, where the bridge '%s' already has a pack with the id '%s'. "
                "Give this one another name or id.",
                *(publisher.device.name, bridge_id[:100], device_id),
            )

    def _give_up(self, device_id: str, bridge_id: str) -> None:
        self._given_up.add(device_id)
        self._publishers[device_id].stop()
        _LOGGER.error(
            "%s is not published and takes no commands over MQTT, as the bridge '%s' already has the id '%s'. "
            "Give this one another name or id in the config. If the battery has moved here, stop that bridge "
            "and restart this one.",
            *(self._publishers[device_id].device.name, bridge_id[:100], device_id),
        )

    def _change_bridge_id(self) -> None:
        """A connection has one will, so two bridges cannot share an availability topic."""
        is_first_change = self.topics.bridge_id == self._configured_id
        bridge_id = f"{self._configured_id}-{(self._claim.installation if is_first_change else self._claim.run)[:6]}"
        _LOGGER.warning(
            "Another bridge has the id '%s', so this one goes by '%s'. Give each its own bridge_id in the config.",
            *(self.topics.bridge_id, bridge_id),
        )
        self.topics, self._claim = self.topics.of_bridge(bridge_id), self._claim._replace(bridge_id=bridge_id)
        self._connection.reconnect(will=(self.topics.bridge_availability, "offline"))

    def _tidy_up(self, survey: Survey) -> None:
        topics = self.topics
        # Such a bridge may be running under our id, and would not say "online" again.
        is_older_release = topics.bridge_availability in survey.online and topics.bridge_owner not in survey.claims
        claimed = {topic.split("/")[-2] for topic in survey.claims}
        for device_id in sorted((claimed | survey.configs.keys()) - self._publishers.keys()):
            claim, config = survey.claims.get(topics.owner(device_id)), survey.configs.get(device_id)
            if survey.lives(claim):
                continue
            if claim and claim.installation == self._claim.installation:
                _LOGGER.info("Removing %s, which is no longer in the config", device_id)
                self.clear(device_id)
            elif config and bridge_availability_in(config) == topics.bridge_availability and not is_older_release:
                # Our "online" would make its last values look current.
                _LOGGER.info("%s has this bridge_id but is not of this config. It stays, marked offline", device_id)
                self._connection.publish(topics.availability(device_id), "offline")
