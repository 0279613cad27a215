"""Finding out, after connecting and before publishing, which other bridges are there and alive."""

import asyncio
from collections.abc import Callable, Collection
from contextlib import suppress

from .claims import Claim, parse_claim
from .connection import KEEPALIVE, Connection
from .discovery import Payload, bridge_availability_in, parse_config
from .topics import Topics

ROLL_CALL = "roll_call"
"""On a bridge's owner topic, it makes that bridge publish everything again. As a command, it gets a refusal."""

_ANSWER_WITHIN = 3.0
_DROPPED_WITHIN = 1.5 * KEEPALIVE + _ANSWER_WITHIN
"""Until the broker has dropped a stalled bridge, commands still reach it."""


class Survey:
    def __init__(self, topics: Topics, connection: Connection, own: Claim) -> None:
        self.claims: dict[str, Claim] = {}
        """By topic."""
        self.configs: dict[str, Payload] = {}
        """By device id."""
        self.online: set[str] = set()
        """Availability topics. A bridge that lost power together with the broker is among them for good."""
        self.answering: set[str] = set()
        """The ids for which a bridge without a living claim takes commands."""
        self._topics, self._connection, self._own = topics, connection, own
        self._living: set[str] = set()
        self._heard = asyncio.Event()

    def note(self, topic: str, payload: bytes, is_retained: bool) -> None:
        if topic.endswith("/owner") and (claim := parse_claim(payload)):
            self.claims[topic] = claim
            if not is_retained:
                self._living.add(claim.run)
        elif (device_id := self._topics.id_in_config(topic)) and (config := parse_config(payload)):
            self.configs[device_id] = config
        elif topic.endswith("/availability"):
            (self.online.add if payload == b"online" else self.online.discard)(topic)
        elif topic.endswith("/result") and not is_retained:
            self.answering.add(topic.split("/")[-2])
        self._heard.set()

    async def run(self, device_ids: Collection[str]) -> None:
        """Raises `ConnectionError`."""
        topics = self._topics
        await self._connection.fetch_retained([topics.any_config, *topics.any_owner, topics.bridge_availability])
        wanted = {topics.bridge_owner, *map(topics.owner, device_ids)}
        rivals = [
            claim
            for topic, claim in self.claims.items()
            if claim.run != self._own.run and (topic in wanted or claim.installation == self._own.installation)
        ]
        others = {*map(self.availability_of, rivals), *filter(None, map(self.unclaimed_publisher, device_ids))}
        if others := others - {topics.bridge_availability}:
            await self._connection.fetch_retained(sorted(others))
        await self._call_roll([claim for claim in rivals if self.availability_of(claim) in self.online])
        if not self.lives(self.claims.get(topics.bridge_owner)):
            await self._probe([each for each in self.configs if self._may_answer(each, device_ids)])

    async def _call_roll(self, claims: list[Claim]) -> None:
        def is_settled(claim: Claim) -> bool:
            return self.lives(claim) or self.availability_of(claim) not in self.online

        for bridge_id in {claim.bridge_id for claim in claims}:
            self._connection.publish(self._topics.of_bridge(bridge_id).bridge_owner, ROLL_CALL, retain=False)
        is_all_ours = all(claim.installation == self._own.installation for claim in claims)
        await self._wait(lambda: all(map(is_settled, claims)), _ANSWER_WITHIN if is_all_ours else _DROPPED_WITHIN)

    def _may_answer(self, device_id: str, device_ids: Collection[str]) -> bool:
        claim, topic = self.claims.get(self._topics.owner(device_id)), bridge_availability_in(self.configs[device_id])
        if topic not in self.online or self.lives(claim) or (claim and claim.run == self._own.run):
            return False
        return topic == self._topics.bridge_availability or (device_id in device_ids and claim is not None)

    async def _probe(self, device_ids: list[str]) -> None:
        """A release that makes no claims ignores the roll call, but refuses a command that it does not know."""
        if device_ids:
            self._connection.subscribe([self._topics.result(each) for each in device_ids])
            for each in device_ids:
                self._connection.publish(self._topics.command(each, ROLL_CALL), "?", retain=False)
            await self._wait(lambda: self.answering.issuperset(device_ids), _ANSWER_WITHIN)

    async def _wait(self, is_over: Callable[[], bool], seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not is_over():
                    self._heard.clear()
                    await self._heard.wait()

    def availability_of(self, claim: Claim) -> str:
        return self._topics.of_bridge(claim.bridge_id).bridge_availability

    def lives(self, claim: Claim | None) -> bool:
        return claim is not None and claim.run in self._living

    def announcer(self, device_id: str) -> str | None:
        """The availability topic of the bridge that announced the id last."""
        return bridge_availability_in(config) if (config := self.configs.get(device_id)) else None

    @property
    def is_bridge_id_taken(self) -> bool:
        announcers = map(self.announcer, self.answering)
        return self.lives(self.claims.get(self._topics.bridge_owner)) or self._topics.bridge_availability in announcers

    def unclaimed_publisher(self, device_id: str) -> str | None:
        """The announcer, if it is another bridge and we see no claim of its.

        It has another `base_topic`, or is of a release that makes no claims.
        """
        topic, claim = self.announcer(device_id), self.claims.get(self._topics.owner(device_id))
        is_claimed = claim and self.availability_of(claim) == topic and device_id not in self.answering
        return None if is_claimed or topic == self._topics.bridge_availability else topic
