"""Whether the packs that are online are all there will be, or others are about to leave or arrive."""

import asyncio
import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from .members import Member

_PATIENCE = 30.0
"""Seconds for which a missing pack is expected to follow another. Bluetooth modules connect one after another."""
_SHORT_DROP = 5.0
"""After a short drop of a shared link, the packs that it spared are read before the others have been tried again."""


class Settling:
    """Packs that share a fate learn of it one by one. `on_timeout` is called when a wait has run out."""

    def __init__(self, on_timeout: Callable[[], None]) -> None:
        self._on_timeout = on_timeout
        self._online: set[Member] = set()
        self._failed: set[Member] = set()
        self._due: dict[Member, float] = {}
        """Until when each missing member is or was waited for."""
        self._left_at = self._may_be_back_by = -math.inf
        self._timer: asyncio.TimerHandle | None = None

    def observe(self, members: Sequence[Member], now: float) -> bool:
        """True once a sum over the online packs would last."""
        online = {member for member in members if member.state}
        missing = [member for member in members if member not in online]
        returned, failed = online & self._failed, {member for member in missing if not _is_starting(member)}
        if left := self._online.intersection(missing):
            self._left_at = now
            if any(member.is_polled and member.pack and member.pack.bus.is_shared for member in left):
                self._may_be_back_by = now + _SHORT_DROP
        for member in failed - self._failed - self._online:  # its first reading has failed, so it is not on its way
            self._due[member] = now
        # One that was waited for in vain is expected again only with another such, so a dead pack costs one wait.
        given_up = {member for member, due in self._due.items() if due <= now}
        for member in missing:
            may_follow = returned and (member not in given_up or returned & given_up)
            if may_follow or (_is_starting(member) and member not in self._due):
                self._due[member] = now + _PATIENCE
        self._due = {member: self._due[member] for member in missing if member in self._due}
        self._online, self._failed = online, failed
        awaited = [self._due[member] for member in missing if self.awaits(member, now)]
        if missing and now < self._may_be_back_by:
            awaited.append(self._may_be_back_by)
        self._wake_at(min(awaited) if awaited and online else None)
        # After one has left, each of the others has to show that it is still there.
        return not awaited and all(member.pack.read_at >= self._left_at for member in online if member.pack)

    def awaits(self, member: Member, now: float) -> bool:
        return (member.is_polled or _is_starting(member)) and now < self._due.get(member, now)

    def stop(self) -> None:
        self._wake_at(None)

    def _wake_at(self, due: float | None) -> None:
        if self._timer and self._timer.when() != due:
            self._timer.cancel()
            self._timer = None
        if due is not None and not self._timer:
            with suppress(RuntimeError):  # without a loop, the next reading ends the wait
                self._timer = asyncio.get_running_loop().call_at(due, self._wake_up)

    def _wake_up(self) -> None:
        self._timer = None
        self._on_timeout()


def _is_starting(member: Member) -> bool:
    return member.is_unasked or (not member.pack and member.is_expected)
