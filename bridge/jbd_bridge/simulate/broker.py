"""The demo's embedded broker. It lacks MQTT 5 and timely wills, so it is not for real use."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from .ports import free_port

HOST = "127.0.0.1"


@asynccontextmanager
async def embedded_broker() -> AsyncIterator[tuple[str, int]]:
    from amqtt.broker import Broker

    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    port = free_port(HOST, preferred=1883)
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{HOST}:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    try:
        yield HOST, port
    finally:
        await broker.shutdown()
