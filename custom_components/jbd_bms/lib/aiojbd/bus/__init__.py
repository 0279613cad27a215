"""A link, shared by the packs on it: opened when needed, one request at a time."""

import asyncio
import logging
import math
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import TYPE_CHECKING, Any, Protocol, Self

from ..errors import Cause, JbdError, LinkError, unexpected
from ..links import Link, Receiver, create_link
from ..links.capture import Traffic
from ..protocol.foreign import PARALLEL_BAUD
from .exchange import Exchange, Query, T
from .foreign_traffic import ForeignTraffic
from .turns import Turns

if TYPE_CHECKING:
    from bleak.backends.device import BLEDevice

_LOGGER = logging.getLogger(__name__)

MAY_SLEEP_AFTER = 25.0
"""Seconds without a request."""
_DEAD_AFTER_TIMEOUTS = 4
_NOISY_FOR_EXCHANGES = 1000
_MIN_PROBE_TIMEOUT = 0.35
_WORKS_FOR = 60.0
"""Seconds after an answer for which the line is not in doubt."""
_LISTENING = 2.0


class Member(Protocol):
    """A pack, as its bus sees it."""

    @property
    def available(self) -> bool: ...

    def on_link_lost(self, error: LinkError) -> None: ...


class Bus:
    """One link, for one pack or several. Leaving `async with`, or `close()`, frees the port.

    `gap` overrides the protocol's pause between a reply and the next request, in seconds.
    `ble_device` supplies the device where something else owns the scanning, as Home Assistant does.
    """

    def __init__(
        self,
        link: str | Link,
        *,
        baud: int | None = None,
        gap: float | None = None,
        password: str | None = None,
        app_key: str | None = None,
        adapter: str | None = None,
        ble_device: "Callable[[], BLEDevice | None] | None" = None,
    ) -> None:
        if isinstance(link, str):
            link = create_link(
                link, baud=baud, password=password, app_key=app_key, adapter=adapter, ble_device=ble_device
            )
        self.link = link
        self.protocol: str | None = None
        """What detection found here."""
        self.traffic: deque[Traffic] = deque(maxlen=100)
        """The latest. A Bluetooth login happens inside the link, so is never among it."""
        self.on_traffic: Callable[[Traffic], None] | None = None
        self.turns = Turns()
        self.members: list[Member] = []
        self.quiet_at = 0.0
        self.irregularities = 0
        """Counts the signs that a reply may be out of step with its request."""
        self._gap = gap
        self._is_open = self._is_secret = False
        self._exchange: Exchange[Any] | None = None
        self._timeouts_in_a_row = 0
        self._exchanges_since_garbage = _NOISY_FOR_EXCHANGES
        self.answered_at = self._opened_at = self._listened_at = -math.inf
        self._foreign = ForeignTraffic()
        self._loss: LinkError | None = None
        """Of the latest opening. It may come before the first request does."""
        self._slowest_answer: float | None = None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Free the link. A later request opens it again."""
        self._is_open = False
        try:
            await self.link.close()
        except Exception:
            _LOGGER.debug("%s did not close cleanly", self.link.name, exc_info=True)

    @property
    def is_open(self) -> bool:
        return self._is_open

    @property
    def is_shared(self) -> bool:
        return len(self.members) > 1

    @property
    def is_released(self) -> bool:
        return self.link.release is not None and self.link.release.is_active

    @property
    def has_answered(self) -> bool:
        return self._slowest_answer is not None

    @property
    def is_noisy(self) -> bool:
        return self._exchanges_since_garbage < _NOISY_FOR_EXCHANGES

    @property
    def seems_dead(self) -> bool:
        return self._timeouts_in_a_row >= _DEAD_AFTER_TIMEOUTS

    @property
    def probe_timeout(self) -> float:
        """How long to wait for a pack that is probably absent, judged by those that answer."""
        if self._slowest_answer is None:
            return self.link.reply_timeout
        return min(self.link.reply_timeout, max(_MIN_PROBE_TIMEOUT, 4 * self._slowest_answer))

    async def open(self) -> None:
        if not self._is_open and not self.is_released:
            await self.close()
            self._loss = None
            await self.link.open(Receiver(self._receive, self._lose))
            if self._loss:
                raise self._loss
            self._is_open, self._opened_at = True, asyncio.get_running_loop().time()
            self._timeouts_in_a_row = 0
        if self.is_released:  # perhaps since the connecting began
            await self.close()
            raise LinkError(Cause.RELEASED)

    async def close_if_dead(self) -> None:
        """A half-open socket or a stalled radio link looks connected; only reopening it helps."""
        others_live = self.is_shared and any(member.available for member in self.members)
        if self._is_open and self.seems_dead and not others_live:
            await self.close()

    async def exchange(self, query: Query[T], timeout: float | None = None) -> T:
        """Send a request once and return its answer. The caller holds the turn."""
        loop = asyncio.get_running_loop()
        # Where a pack has answered, the line is known to be shared, and its owner relies on it.
        if self._foreign.baud or (not self.has_answered and self._foreign.has_had_its_tries(query.request)):
            await self._listen_for_others(self._foreign.baud)
        if not self._is_open:
            await self.open()
        if (pause := self.quiet_at - loop.time()) > 0:
            await asyncio.sleep(pause)
        if loop.time() > query.send_by:
            raise TimeoutError
        exchange = self._exchange = Exchange(query)
        self._is_secret = query.is_secret
        sent_at = loop.time()
        timer = loop.call_at(sent_at + (timeout or query.timeout or self.link.reply_timeout), exchange.finish)
        try:
            await self._send(query.request)
            if self.link.wake_up_time and query.may_repeat and self._should_repeat_early(sent_at):
                await asyncio.wait([exchange.outcome], timeout=self.link.wake_up_time)
                if exchange.is_silent:
                    await self._send(query.request)
            outcome: T | JbdError | None = await exchange.outcome
        finally:
            timer.cancel()
            self._exchange = None
            now = loop.time()
            self.quiet_at = now + (query.gap if self._gap is None else self._gap)

        self.irregularities += outcome is None or not exchange.was_regular
        self._exchanges_since_garbage = 0 if exchange.saw_garbage else self._exchanges_since_garbage + 1
        if outcome is None:
            self._timeouts_in_a_row += 1
            raise await self._explain_timeout(exchange, query.request)
        if not isinstance(outcome, LinkError):
            self._foreign.forget()
            self._timeouts_in_a_row = 0
            self.answered_at = now
            self._slowest_answer = max(now - sent_at, 0.98 * (self._slowest_answer or 0))
        if isinstance(outcome, JbdError):
            raise outcome
        return outcome

    async def _explain_timeout(self, exchange: Exchange[Any], request: bytes) -> LinkError:
        now = asyncio.get_running_loop().time()
        line_works = now - self.answered_at < _WORKS_FOR
        failure = exchange.explain_timeout(self.link.silence_cause, line_works=line_works and self.is_shared)
        if line_works or failure.cause not in (Cause.SILENCE, Cause.ONLY_ECHO, Cause.GARBAGE):
            return failure
        if cause := self._foreign.explain_unanswered(request):
            return LinkError(cause)
        # At the usual rate, a rack's parallel bus is garbage.
        may_be_parallel = failure.cause is Cause.GARBAGE and self.link.baud not in (None, PARALLEL_BAUD)
        if may_be_parallel and now - self._listened_at > _WORKS_FOR and not self.turns.is_serving_command:
            self._listened_at = now
            await self._listen_for_others(PARALLEL_BAUD)
            await self.open()
        return failure

    async def _listen_for_others(self, baud: int | None) -> None:
        """Sends nothing, and raises `LinkError` if the line is somebody else's."""
        async with self._opened_at_rate(baud):
            cause = await self._foreign.listen(_LISTENING)
        if cause:
            self._foreign.baud = baud
            raise LinkError(cause, f"heard at {baud} baud" if baud else "")

    @asynccontextmanager
    async def _opened_at_rate(self, baud: int | None) -> AsyncIterator[None]:
        """None is the link's own."""
        if baud is None:
            await self.open()
            yield
            return
        own, self.link.baud, self._is_open = self.link.baud, baud, False
        try:
            # A port that cannot take the rate has nobody to be heard. Any other fault shows at its next opening.
            with suppress(LinkError):
                await self.open()
            yield
        finally:
            self.link.baud = own
            await self.close()

    def _should_repeat_early(self, now: float) -> bool:
        """Real boards lose the first request of a connection, and the one that wakes them.

        Not for a command: on a slow link the second reply would arrive during its write, and cast doubt on that.
        """
        may_sleep = self.answered_at < self._opened_at or now - self.answered_at > MAY_SLEEP_AFTER
        return may_sleep and not (self._timeouts_in_a_row or self.turns.is_serving_command)

    async def _send(self, request: bytes) -> None:
        if not self._is_open:
            raise self._loss or LinkError(Cause.LINK_LOST)
        self._record("sent", request)
        try:
            await self.link.send(request)
        except LinkError as error:
            self._lose(error)
        except Exception as error:  # noqa: BLE001 - each transport has its own, and only reopening helps
            self._lose(unexpected(error))

    def _receive(self, data: bytes) -> None:
        self._record("received", data)
        self._foreign.feed(data)
        if self._exchange:
            self._exchange.feed(data)
        else:
            self.irregularities += len(data) > 1

    def _record(self, direction: str, data: bytes) -> None:
        if self._is_secret:
            return
        self.traffic.append(traffic := Traffic(asyncio.get_running_loop().time(), direction, data))
        if self.on_traffic:
            self.on_traffic(traffic)
        if _LOGGER.isEnabledFor(logging.DEBUG):
            _LOGGER.debug("%s %s %s", self.link.name, direction, data.hex(" "))

    def _lose(self, error: LinkError) -> None:
        was_open, self._is_open, self._loss = self._is_open, False, self._loss or error
        if self._exchange:
            self._exchange.finish(error)
        if was_open:
            for member in self.members:
                member.on_link_lost(error)
