"""The least that a Bluetooth bridge could do: two requests and one message a second for each pack.

Arguments: the broker's port, a topic, and the packs' addresses.
"""

import asyncio
import json
import sys
from contextlib import suppress

from bleak import BleakClient, BleakScanner
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

REPLIES_UUID, REQUESTS_UUID = (f"0000ff0{number}-0000-1000-8000-00805f9b34fb" for number in (1, 2))
REQUESTS = {"basic": bytes.fromhex("DDA50300FFFD77"), "cells": bytes.fromhex("DDA50400FFFC77")}


async def poll(device, broker, topic):
    loop, reply, is_whole = asyncio.get_running_loop(), bytearray(), asyncio.Event()

    def receive(_, data):
        reply.extend(data)
        if len(reply) > 3 and len(reply) >= reply[3] + 7:
            is_whole.set()

    async with BleakClient(device) as client:
        await client.start_notify(REPLIES_UUID, receive)
        while True:
            state, due = {}, loop.time() + 1
            for name, request in REQUESTS.items():
                reply.clear()
                is_whole.clear()
                await client.write_gatt_char(REQUESTS_UUID, request, response=False)
                with suppress(TimeoutError):
                    await asyncio.wait_for(is_whole.wait(), 1)
                    state[name] = reply.hex()
            broker.publish(topic, json.dumps(state))
            await asyncio.sleep(due - loop.time())


async def main(broker_port, topic, *addresses):
    broker = Client(CallbackAPIVersion.VERSION2)
    broker.connect("127.0.0.1", int(broker_port), keepalive=600)
    devices = [await BleakScanner.find_device_by_address(address) for address in addresses]
    await asyncio.gather(*(poll(device, broker, topic) for device in devices))


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
