"""An MQTT broker with no socket, so that the bridge's own connection code and paho can run on the virtual clock.

It does what the bridge uses of MQTT 3.1.1: QoS 0, retained messages and pings. It has no wills.
"""

import asyncio
import itertools
from collections import Counter

from paho.mqtt import client as paho

from jbd_bridge.mqtt.connection import KEEPALIVE, Connection


def _packet(header, body=b""):
    length, rest = bytearray(), len(body)
    while rest > 127:
        rest, low = divmod(rest, 128)
        length.append(low | 128)
    return bytes([header, *length, rest]) + body


def _split_packet(data):
    """paho writes one packet at a time."""
    last_of_length = next(index for index in range(1, 5) if data[index] < 128)
    return data[0], data[last_of_length + 1 :]


def _split_topic(body):
    end = 2 + int.from_bytes(body[:2])
    return body[2:end].decode(), body[end:]


def _topics_in(body, bytes_after_each):
    while body:
        topic, rest = _split_topic(body)
        body = rest[bytes_after_each:]
        yield topic


class _Socket:
    """The client's end. The broker deals with each packet as it is sent."""

    def __init__(self, broker, number):
        self.on_readable, self.filters = None, set()
        self._broker, self._number, self._unread, self._has_ended = broker, number, bytearray(), False

    def fileno(self):
        return self._number

    def setblocking(self, _):
        """It never blocks."""

    def close(self):
        self.on_readable = None
        self._broker.sockets.pop(self._number, None)

    def send(self, data):
        if self._has_ended:
            raise BrokenPipeError
        self._broker.hear(self, *_split_packet(bytes(data)))
        return len(data)

    def recv(self, size):
        if not (self._unread or self._has_ended):
            raise BlockingIOError
        data, self._unread[:size] = bytes(self._unread[:size]), b""
        return data

    def deliver(self, data):
        self._unread += data
        asyncio.get_running_loop().call_soon(self._signal)

    def hang_up(self):
        self._has_ended = True
        self.deliver(b"")

    def _signal(self):
        if self.on_readable and (self._unread or self._has_ended):
            self.on_readable()
            asyncio.get_running_loop().call_soon(self._signal)


class MemoryBroker:
    def __init__(self, monkeypatch):
        self.sockets, self.retained, self.heard = {}, {}, Counter()
        """`sockets` has those that the client has not closed, and `heard` counts each type of packet."""
        self._is_up, self._numbers = True, itertools.count(1_000_000)
        loop = asyncio.get_running_loop()

        async def connect_in_place(_, client):
            client.connect("127.0.0.1", keepalive=KEEPALIVE)

        def add_reader(number, callback, client):
            self.sockets[number].on_readable = lambda: callback(client)

        monkeypatch.setattr(Connection, "_connect_in_thread", connect_in_place)
        monkeypatch.setattr(paho.Client, "_create_socket", lambda _: self._accept())
        monkeypatch.setattr(paho, "time_func", loop.time)
        monkeypatch.setattr(loop, "add_reader", add_reader)
        monkeypatch.setattr(loop, "add_writer", lambda _, *drain: loop.call_soon(*drain))

    async def restart(self, seconds):
        self._is_up = False
        self.retained.clear()
        for each in self.sockets.values():
            each.hang_up()
        await asyncio.sleep(seconds)
        self._is_up = True

    def _accept(self):
        if not self._is_up:
            raise ConnectionRefusedError
        number = next(self._numbers)
        return self.sockets.setdefault(number, _Socket(self, number))

    def hear(self, client, header, body):
        self.heard[kind := header & 0xF0] += 1
        match kind:
            case paho.CONNECT:
                client.deliver(_packet(paho.CONNACK, bytes(2)))
            case paho.PINGREQ:
                client.deliver(_packet(paho.PINGRESP))
            case paho.PUBLISH:
                self._forward(body, is_retained=header & 1)
            case paho.SUBSCRIBE:
                self._subscribe(client, body[:2], list(_topics_in(body[2:], 1)))
            case paho.UNSUBSCRIBE:
                client.filters -= set(_topics_in(body[2:], 0))
                client.deliver(_packet(paho.UNSUBACK, body[:2]))

    def publish(self, topic, text):
        self._forward(len(topic).to_bytes(2) + f"{topic}{text}".encode(), is_retained=False)

    def _forward(self, body, *, is_retained):
        topic, _ = _split_topic(body)
        if is_retained:
            self.retained[topic] = body
        for client in self.sockets.values():
            if any(paho.topic_matches_sub(each, topic) for each in client.filters):
                client.deliver(_packet(paho.PUBLISH, body))

    def _subscribe(self, client, packet_id, filters):
        client.filters.update(filters)
        client.deliver(_packet(paho.SUBACK, packet_id + bytes(len(filters))))
        for topic, body in self.retained.items():
            if any(paho.topic_matches_sub(each, topic) for each in filters):
                client.deliver(_packet(paho.PUBLISH | 1, body))
