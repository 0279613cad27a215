"""A broker connection that is kept up for ever: paho, driven by the event loop."""

import asyncio
import logging
import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from ..config import MqttConfig
from ..outputs.threads import in_daemon_thread
from .faults import BrokerFault, FaultCode
from .tls import create_context

_LOGGER = logging.getLogger(__name__)

KEEPALIVE = 15
_PING_CHECK = 4
"""Seconds. A ping may be that late, as the broker waits half as long again."""
_FIRST_BACKOFF, _MAX_BACKOFF = 0.25, 4.0
_MAX_WAITING_EVENT_SIZE = 600_000
"""Characters: enough for the results of some thousand commands."""
_NO_TOPIC = "jbd-bms/nothing"
_CLOSE_TIMEOUT = 0.5
_ANSWER_WITHIN = 6.0


class Connection:
    """Everything is sent at QoS 0 in a clean session, so neither side keeps a message for later.

    While the broker is away nothing is queued: `on_connect` is the cue to publish the present again.
    While it is slow, only the newest message of each retained topic waits.
    """

    def __init__(
        self,
        config: MqttConfig,
        client_id: str,
        *,
        on_connect: Callable[[], None],
        on_message: Callable[[str, bytes, bool], None],
        will: tuple[str, str] | None = None,
        version: MQTTProtocolVersion = MQTTProtocolVersion.MQTTv311,
    ) -> None:
        self.is_connected = False
        self.fault: BrokerFault | None = None
        """Why `run` is not connected. None also until the first attempt has failed."""
        self.on_publish: Callable[[str, str], None] | None = None
        """Called with each retained message."""
        self._version = version
        self._is_lasting = False
        """A single session tells its caller what happened, not the log."""
        self._config, self._client_id, self._will = config, client_id, will
        self._on_connect, self._on_message = on_connect, on_message
        self._tls = create_context(config.tls) if config.tls else None
        self._client: Client | None = None
        self._descriptor: int | None = None
        self._subscriptions: list[str] = []
        self._unanswered: dict[int | None, list[str]] = {}
        self._receipts: dict[int | None, asyncio.Future[bool | None]] = {}
        self._is_reconnecting = False
        self._is_congested = False
        self._waiting: dict[object, tuple[str, str, bool]] = {}
        self._waiting_size = 0
        self._ended = asyncio.Event()
        self._refusal: BrokerFault | None = None
        self._logged: set[BrokerFault] = set()
        self._backoff = _FIRST_BACKOFF

    def subscribe(self, topics: list[str]) -> None:
        """For this connection."""
        if self._client:
            self._subscriptions += topics
            self._unanswered[self._client.subscribe([(topic, 0) for topic in topics])[1]] = topics
            self._watch_congestion()

    def unsubscribe(self, topics: list[str]) -> None:
        if self._client and topics:
            self._subscriptions = [topic for topic in self._subscriptions if topic not in topics]
            self._client.unsubscribe(topics)
            self._watch_congestion()

    async def fetch_retained(self, topics: list[str]) -> None:
        """Subscribe, and return once what is retained there was delivered. Raises `ConnectionError`."""
        self.subscribe(topics)
        await self.catch_up()

    async def catch_up(self) -> None:
        """Return once the broker has dealt with all that was sent. Raises `ConnectionError`."""
        while self._is_congested:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        await self._unsubscribe([_NO_TOPIC])

    def reconnect(self, *, will: tuple[str, str]) -> None:
        """Without setting off the present will."""
        self._will, self._is_reconnecting, self.is_connected = will, True, False
        if self._client:
            self._client.disconnect()
            self._watch_congestion()

    async def _unsubscribe(self, topics: list[str]) -> None:
        """A broker answers in order, so its answer shows that it has dealt with all that we sent before."""
        if self._client is None:
            raise ConnectionError
        await self._receipt_for(self._client.unsubscribe(topics)[1])

    async def offer(self, topic: str, payload: str) -> bool:
        """Publish without retain, and return whether it was taken. Only MQTT 5 can say no. Raises `ConnectionError`."""
        if self._client is None:
            raise ConnectionError
        return await self._receipt_for(self._client.publish(topic, payload, qos=1).mid)

    async def _receipt_for(self, mid: int | None) -> bool:
        receipt: asyncio.Future[bool | None] = asyncio.get_running_loop().create_future()
        self._receipts[mid] = receipt
        self._watch_congestion()
        if self._client is None or (is_taken := await receipt) is None:
            raise ConnectionError
        return is_taken

    def publish(self, topic: str, payload: str, *, retain: bool = True) -> None:
        if not (self.is_connected and self._client):
            return
        if retain and self.on_publish:
            self.on_publish(topic, payload)
        if not self._is_congested:
            self._client.publish(topic, payload, retain=retain)
            self._watch_congestion()
        elif retain:
            self._waiting.pop(topic, None)  # so that topics keep the order of their newest message
            self._waiting[topic] = topic, payload, True
        elif self._waiting_size < _MAX_WAITING_EVENT_SIZE:
            self._waiting_size += len(topic) + len(payload)
            self._waiting[object()] = topic, payload, False

    async def run(self) -> NoReturn:
        """Connect and reconnect until cancelled; then call `close`."""
        self._is_lasting = True
        while True:
            loop = asyncio.get_running_loop()
            started_at = loop.time()
            silence = loop.call_later(_ANSWER_WITHIN, self._note_silence)
            try:
                fault = await self.run_session()
            finally:
                silence.cancel()
            if not self._is_reconnecting:
                self._note(fault)
            self._is_reconnecting = False
            if loop.time() - started_at > 2 * _MAX_BACKOFF:
                self._backoff = _FIRST_BACKOFF
            await asyncio.sleep(self._backoff)
            self._backoff = min(2 * self._backoff, _MAX_BACKOFF)

    def _note(self, fault: BrokerFault) -> None:
        self.fault = fault
        if fault not in self._logged:
            self._logged.add(fault)
            _LOGGER.warning("%s", fault.message)

    def _note_silence(self) -> None:
        if not (self.is_connected or self.fault or self._is_reconnecting):
            self._note(self._fault("unreachable", "it does not answer. Check mqtt.host, mqtt.port and mqtt.tls."))

    async def close(self) -> None:
        """Say goodbye once all is sent. If that takes too long the socket just closes, and the will stands in."""
        with suppress(TimeoutError, ConnectionError):
            async with asyncio.timeout(_CLOSE_TIMEOUT):
                while self._is_congested:  # noqa: ASYNC110
                    await asyncio.sleep(0.01)
                if (client := self._client) and self.is_connected:
                    # Closing with messages unread resets the connection, and the broker may then drop our last ones.
                    await self._unsubscribe(self._subscriptions or [_NO_TOPIC])
                    client.disconnect()
                    self._watch_congestion()
                    await self._ended.wait()
        sock = self._client.socket() if self._client else None
        self._detach()
        if sock:
            sock.close()

    async def run_session(self) -> BrokerFault:
        """Connect once, and return why the connection ended or never began."""
        client = self._new_client()
        try:
            await self._connect_in_thread(client)
        except (OSError, ValueError) as error:
            return self._explain(error)
        self._refusal = self._fault(
            "tls" if self._tls else "unreachable", "it closed the connection unanswered. Check mqtt.port and mqtt.tls."
        )
        if self._attach(client):
            while not self._ended.is_set():
                # On a multiple of the period, as the polls are, so that it seldom costs a wake-up of its own.
                now = asyncio.get_running_loop().time()
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(now - now % _PING_CHECK + _PING_CHECK):
                        await self._ended.wait()
                client.loop_misc()
                self._watch_congestion()
        return self._refusal or self._fault("unreachable", "connection lost. Check that it is running.")

    def _explain(self, error: Exception) -> BrokerFault:
        details = (getattr(error, name, None) for name in ("verify_message", "reason", "strerror"))
        reason = next(filter(None, details), error)
        # A port without TLS hangs up on the handshake.
        if isinstance(error, ssl.SSLError) or (self._tls and isinstance(error, ConnectionResetError)):
            cure = "Check the host name, the port and the files under mqtt.tls."
            return self._fault("tls", f"TLS failed ({reason}). {cure}")
        cure = "Check that it is running, and mqtt.host and mqtt.port."
        return self._fault("unreachable", f"cannot connect ({reason}). {cure}")

    def _fault(self, code: FaultCode, problem: str) -> BrokerFault:
        return BrokerFault.at(self._config, code, problem)

    def _new_client(self) -> Client:
        """A new one for each attempt, so that nothing unsent survives from the last."""
        client = Client(
            CallbackAPIVersion.VERSION2, self._client_id, protocol=self._version, reconnect_on_failure=False
        )
        if self._config.username:
            password = self._config.password
            client.username_pw_set(self._config.username, password.get_secret_value() if password else None)
        if self._tls:
            client.tls_set_context(self._tls)
        if self._will:
            client.will_set(*self._will, qos=1, retain=True)
        return client

    async def _connect_in_thread(self, client: Client) -> None:
        """Name lookup and handshake block."""
        await in_daemon_thread("mqtt-connect", lambda: client.connect(self._config.host, self._config.port, KEEPALIVE))

    def _attach(self, client: Client) -> bool:
        if (sock := client.socket()) is None:
            return False
        self._client, self._descriptor = client, sock.fileno()
        self._ended.clear()
        client.on_connect = self._handle_connack
        client.on_subscribe = self._handle_suback
        client.on_unsubscribe = lambda _client, _data, mid, *_: self._answer_receipt(mid, True)
        if self._version == MQTTProtocolVersion.MQTTv5:
            client.on_publish = lambda _client, _data, mid, reason, _: self._answer_receipt(mid, not reason.is_failure)
        client.on_message = self._handle_message
        client.on_socket_close = lambda *_: self._detach()
        asyncio.get_running_loop().add_reader(self._descriptor, self._read, client)
        self._watch_congestion()
        return True

    def _detach(self) -> None:
        if self._descriptor is not None:
            loop = asyncio.get_running_loop()
            loop.remove_reader(self._descriptor)
            loop.remove_writer(self._descriptor)
        if self._client:
            self._client.on_socket_close = None
        self._client = self._descriptor = None
        self.is_connected = self._is_congested = False
        self._waiting.clear()
        self._waiting_size, self._subscriptions, self._unanswered = 0, [], {}
        for mid in list(self._receipts):
            self._answer_receipt(mid, None)
        self._ended.set()

    def _answer_receipt(self, mid: int | None, is_taken: bool | None) -> None:
        if (receipt := self._receipts.pop(mid, None)) and not receipt.done():
            receipt.set_result(is_taken)

    def _read(self, client: Client) -> None:
        client.loop_read()
        # TLS may hold decrypted bytes for which the socket will not signal again.
        while isinstance(sock := client.socket(), ssl.SSLSocket) and sock.pending():
            client.loop_read()
        self._watch_congestion()

    def _watch_congestion(self) -> None:
        if self._client and self._descriptor is not None and not self._is_congested and self._client.want_write():
            self._is_congested = True
            asyncio.get_running_loop().add_writer(self._descriptor, self._drain, self._client)

    def _drain(self, client: Client) -> None:
        client.loop_write()
        if self._descriptor is None or client.want_write():
            return
        asyncio.get_running_loop().remove_writer(self._descriptor)
        self._is_congested = False
        waiting, self._waiting, self._waiting_size = self._waiting, {}, 0
        for topic, payload, retain in waiting.values():
            self.publish(topic, payload, retain=retain)

    # paho holds a lock during its callbacks and sends nothing meanwhile, so ours run just after them.

    def _handle_connack(self, client: Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            is_login = str(reason) in ("Bad user name or password", "Not authorized")
            cure = "Check mqtt.username and mqtt.password" if is_login else "See the broker's log"
            problem = f"it refused the connection ({reason}). {cure}."
            self._refusal = self._fault("login" if is_login else "unreachable", problem)
        else:
            asyncio.get_running_loop().call_soon(self._begin, client)

    def _begin(self, client: Client) -> None:
        if client is self._client:
            if self._is_lasting:
                _LOGGER.info("Connected to MQTT broker %s:%d", self._config.host, self._config.port)
            self.is_connected, self._refusal, self.fault = True, None, None
            self._logged.clear()
            self._on_connect()

    def _handle_suback(self, _client: Client, _data: Any, mid: int, reasons: list[Any], _properties: Any) -> None:
        topics = self._unanswered.pop(mid, [])
        refused = [topic for topic, reason in zip(topics, reasons, strict=False) if reason.is_failure]
        if refused and self._is_lasting:
            _LOGGER.warning("The MQTT broker refuses a subscription to %s. Check its access list.", ", ".join(refused))

    def _handle_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        with suppress(UnicodeDecodeError):
            asyncio.get_running_loop().call_soon(
                self._on_message, message.topic, bytes(message.payload), message.retain
            )
