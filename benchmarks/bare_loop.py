"""The least that a bridge could do: two requests and one message a second. Arguments: board's port, broker's port."""

import asyncio
import json
import struct
import sys

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

REQUESTS = bytes.fromhex("DDA50300FFFD77"), bytes.fromhex("DDA50400FFFC77")


async def main(board_port, broker_port):
    client = Client(CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", broker_port, keepalive=600)
    asyncio.get_running_loop().add_reader(client.socket(), client.loop_read)
    reader, writer = await asyncio.open_connection("127.0.0.1", board_port)
    while True:
        payloads = []
        for request in REQUESTS:
            writer.write(request)
            head = await reader.readexactly(4)
            payloads.append(await reader.readexactly(head[3] + 3))
        voltage, current = struct.unpack_from(">Hh", payloads[0])
        state = {"voltage": voltage, "current": current, "cells": struct.unpack_from(">16H", payloads[1])}
        client.publish("jbd/bare/state", json.dumps(state), retain=True)
        await asyncio.sleep(0.9)  # the replies take the rest of the second


if __name__ == "__main__":
    asyncio.run(main(*map(int, sys.argv[1:])))
