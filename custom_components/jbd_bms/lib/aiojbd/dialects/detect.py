"""Finding out what a board speaks, with reads only."""

from ..bus.channel import Channel
from ..errors import Cause, LinkError, RefusedError
from . import DIALECTS, possible_dialects
from .base import Dialect
from .up import UpDialect

_MOST_TELLING_FIRST = (Cause.PARALLEL_PORT, Cause.OTHER_MASTER, Cause.BAD_REPLY, Cause.GARBAGE, Cause.ONLY_ECHO)
_LAST_RESORT_TIMEOUT = 1.5
"""A newer rack board answers within 0.6 s, and every device that is silent has to wait this out."""


class Detector:
    """Its caller holds the channel's turn. Each question is put twice, as the first may only wake the board."""

    def __init__(self, channel: Channel) -> None:
        self._channel, self._bus = channel, channel.bus
        self._failures: list[LinkError] = []

    @property
    def failure(self) -> LinkError:
        """The most telling reason why nobody has answered."""
        for cause in _MOST_TELLING_FIRST:
            for failure in self._failures:
                if failure.cause is cause:
                    return failure
        return self._failures[-1]

    async def detect(self, address: int | None, remembered: tuple[str, int] | None = None) -> Dialect:
        """Raises `LinkError`."""
        bus = self._bus
        if bus.protocol and bus.is_shared:  # a pack that is absent must not cost the others a whole search
            return DIALECTS[bus.protocol](self._channel, address or 0)
        candidates = self._candidates(address)
        if remembered in candidates:
            candidates.sort(key=lambda candidate: candidate != remembered)
        for protocol, place in candidates:
            dialect = DIALECTS[protocol](self._channel, place)
            is_known = (protocol, place) == remembered
            is_long_shot = self.is_last_resort(type(dialect)) and not is_known
            if await self.is_present(dialect, timeout=_LAST_RESORT_TIMEOUT if is_long_shot else None):
                dialect = await self._look_closer(dialect, is_known=is_known)
                bus.protocol = dialect.protocol
                return dialect
        raise self.failure

    def _candidates(self, address: int | None) -> list[tuple[str, int]]:
        return [
            (dialect.protocol, place)
            for dialect in possible_dialects("auto", self._bus.link)
            for place in dialect.addresses_to_try(address, is_shared=self._bus.is_shared)
        ]

    def is_last_resort(self, dialect: type[Dialect]) -> bool:
        return self._bus.link.kind in dialect.last_resort_on

    async def is_present(self, dialect: Dialect, tries: int = 2, timeout: float | None = None) -> bool:
        for query in dialect.presence_queries() * tries:
            try:
                await self._bus.exchange(query, timeout)
            except RefusedError:
                return True
            except LinkError as error:
                if not self._bus.is_open:
                    raise
                self._failures.append(error)
            else:
                return True
        return False

    async def answers_every_address(self, dialect: Dialect) -> bool:
        if dialect.unused_address is None:
            return False
        nobody = type(dialect)(self._channel, dialect.unused_address)
        return await self.is_present(nobody, timeout=self._bus.probe_timeout)

    async def _look_closer(self, dialect: Dialect, *, is_known: bool) -> Dialect:
        """A newer rack board answers DD as well, on any address, and drops its writes."""
        if UpDialect not in possible_dialects("auto", self._bus.link):
            return dialect
        if self.is_last_resort(UpDialect):
            # Whoever reads a board as DD here already has those entities, and keeps them.
            if is_known or not await self.answers_every_address(dialect):
                return dialect
            newer = UpDialect(self._channel, dialect.address if self._bus.is_shared else dialect.address or None)
            return newer if await self.is_present(newer) else dialect
        master = UpDialect(self._channel, None)
        if await self.answers_every_address(dialect):
            self._bus.protocol = master.protocol
            if not (dialect.address or self._bus.is_shared) and await self.is_present(master, tries=1):
                return master
            raise LinkError(Cause.SILENCE, "a newer rack board is on the bus at another address; scan finds it")
        return master if await dialect.may_be_newer_rack() and await self.is_present(master) else dialect
