"""What earlier runs and other installations have left on the broker under ids that are not in the config."""

import logging
from collections.abc import Collection

from .connection import Connection
from .publisher import to_json
from .survey import Survey
from .topics import Topics

_LOGGER = logging.getLogger(__name__)


def tidy_up(
    survey: Survey, topics: Topics, connection: Connection, configured: Collection[str], installation: str | None
) -> None:
    """Remove what `installation` published, and nothing else."""
    claimed = {topic.split("/")[-2] for topic in survey.claims}
    for device_id in sorted((claimed | survey.configs.keys()).difference(configured)):
        claim, announcer = survey.claims.get(topics.owner(device_id)), survey.announcer(device_id)
        if survey.lives(claim):
            continue
        if claim and claim.installation == installation:
            _LOGGER.info("Removing %s, which is no longer in the config", device_id)
            ours = set(topics.retained(device_id))
            if announcer not in (None, survey.availability_of(claim)):
                ours = {topics.owner(device_id)} if topics.is_of_base(announcer) else ours - {topics.config(device_id)}
            for topic in topics.retained(device_id):
                if topic in ours:
                    connection.publish(topic, "")
        elif announcer == topics.bridge_availability:  # our "online" would make its last values look current
            _LOGGER.info(
                "%s was published under this bridge_id, but not by this installation, so it is only marked offline. "
                "If it is gone for good, delete its device in Home Assistant.",
                device_id,
            )
            connection.publish(topics.availability(device_id), "offline")
            if "link_status" in survey.configs[device_id]["components"]:
                connection.publish(topics.link(device_id), to_json({"link_status": None, "message": None}))
