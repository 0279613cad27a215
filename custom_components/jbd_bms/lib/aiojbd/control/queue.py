"""The commands that wait for one switch or setting. The newest wins, and each gets a result."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from ..errors import CommandError, JbdError
from ..util.phrases import Phrase

COMMAND_DEADLINE = 10.0
TOO_LATE = Phrase("too_late", f"The command could not be sent within {COMMAND_DEADLINE:.0f} s, so it was dropped.")
_REPLACED = Phrase("replaced", "A newer command took its place before it was sent.")
_CUT_SHORT = Phrase("interrupted", "The command was interrupted before it was confirmed.")


@dataclass(eq=False)
class Wish:
    value: float
    origin: str
    deadline: asyncio.Timeout
    send_by: float = field(init=False)
    is_taken: bool = False
    outcome: str | JbdError | None = None
    """A warning, or why it failed."""

    def __post_init__(self) -> None:
        self.send_by = self.deadline.when() or 0


Take = Callable[[], Wish]


class CommandQueue:
    def __init__(self) -> None:
        self._lock = asyncio.Lock()
        self._waiting: dict[Wish, None] = {}

    async def submit(self, wish: Wish, work: Callable[[Take], Awaitable[str | None]]) -> str | None:
        """`work` gets ready, and at the last moment takes the wish to carry out. That settles all that wait."""
        self._waiting[wish] = None
        try:
            async with self._lock:
                if not wish.is_taken:
                    await self._lead(work)
        finally:
            self._waiting.pop(wish, None)
        if isinstance(wish.outcome, JbdError):
            raise wish.outcome.with_traceback(None)
        return wish.outcome

    async def _lead(self, work: Callable[[Take], Awaitable[str | None]]) -> None:
        taken: list[Wish] = []

        def take() -> Wish:
            taken.extend(wish for wish in self._waiting if not (wish.is_taken or wish.deadline.expired()))
            for wish in taken:
                wish.is_taken = True
                wish.deadline.reschedule(None)
            return taken[-1]

        outcome: str | JbdError | None = CommandError(_CUT_SHORT())
        try:
            outcome = await work(take)
        except JbdError as error:
            if not taken:
                raise
            outcome = error
        except asyncio.CancelledError:
            self._hand_on(taken[1:])
            raise
        finally:
            for wish in taken:
                wish.outcome = outcome if wish.value == taken[-1].value else CommandError(_REPLACED())

    def _hand_on(self, wishes: list[Wish]) -> None:
        """The first caller has given up, which is no reason to fail the later ones."""
        for wish in wishes:
            if wish in self._waiting and wish.send_by > asyncio.get_running_loop().time():
                wish.is_taken = False
                wish.deadline.reschedule(wish.send_by)
