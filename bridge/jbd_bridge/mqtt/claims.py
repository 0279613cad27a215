"""What the broker says of who publishes which id: the bridges' claims, and their discovery messages."""

import asyncio
import json
from contextlib import suppress
from typing import NamedTuple

from .discovery import Payload, bridge_availability_in, parse_config
from .topics import Topics

ROLL_CALL = "?"
"""On a bridge's owner topic, not retained. If that bridge lives, it publishes everything again."""

_ANSWER_WITHIN = 3.0


class Claim(NamedTuple):
    """Where two are made at once, the one that sorts first wins."""

    since: float
    """When that process started, by its wall clock."""
    run: str
    """Random for each process."""
    installation: str
    bridge_id: str

    def encode(self) -> str:
        return json.dumps({"version": 1, **self._asdict()}, separators=(",", ":"))


def parse_claim(payload: bytes) -> Claim | None:
    with suppress(ValueError, LookupError, TypeError, OverflowError, RecursionError):
        claim = json.loads(payload)
        names = [claim[key] for key in Claim._fields[1:]]
        if all(name.isascii() and name.replace("-", "").replace("_", "").isalnum() for name in map(str, names)):
            return Claim(float(claim["since"]), *(str(name)[:100] for name in names))
    return None


class Survey:
    """Collects what arrives after connecting, before this bridge publishes anything."""

    def __init__(self, topics: Topics) -> None:
        self.claims: dict[str, Claim] = {}
        """By topic."""
        self.configs: dict[str, Payload] = {}
        """By device id."""
        self.online: set[str] = set()
        """Availability topics. A bridge that lost power is among them until the broker notices."""
        self._topics = topics
        self._living: set[str] = set()
        self._heard = asyncio.Event()

    def note(self, topic: str, payload: bytes, is_retained: bool) -> None:
        if topic.endswith("/owner") and (claim := parse_claim(payload)):
            self.claims[topic] = claim
            if not is_retained:
                self._living.add(claim.run)
                self._heard.set()
        elif (device_id := self._topics.id_in_config(topic)) and (config := parse_config(payload)):
            self.configs[device_id] = config
        elif topic.endswith("/availability"):
            (self.online.add if payload == b"online" else self.online.discard)(topic)

    def availability_of(self, claim: Claim) -> str:
        return self._topics.of_bridge(claim.bridge_id).bridge_availability

    def lives(self, claim: Claim | None) -> bool:
        return claim is not None and claim.run in self._living

    async def await_answers(self, claims: list[Claim]) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_ANSWER_WITHIN):
                while not all(map(self.lives, claims)):
                    self._heard.clear()
                    await self._heard.wait()

    def unclaimed_publisher(self, device_id: str) -> str | None:
        """The availability topic of a bridge that announced the id with no claim that we can see.

        It has another `base_topic`, or is of a release that makes no claims.
        """
        if (config := self.configs.get(device_id)) is None:
            return None
        topic, claim = bridge_availability_in(config), self.claims.get(self._topics.owner(device_id))
        return (
            None
            if topic == self._topics.bridge_availability or (claim and self.availability_of(claim) == topic)
            else topic
        )
