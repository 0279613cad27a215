"""One command for all packs of a bank. Each pack carries it out by its own rules."""

import asyncio
import sys
from collections.abc import Coroutine, Sequence
from typing import Any

from ..catalogue.controls import check_command
from ..control.holds import SWITCHES
from ..errors import CommandError, InvalidInputError, JbdError
from ..state import State, capacity_of
from ..util.phrases import amount, text_of
from . import wording
from .members import Member
from .parallel import JOINING_LIMIT, spread_of
from .switches import position

_Outcome = str | JbdError | None
"""A warning, or why it failed."""


class BankCommandError(CommandError):
    """Not every pack has followed. Both attributes name the packs, in the bank's order."""

    def __init__(self, text: str, followed: tuple[str, ...] = (), failed: tuple[tuple[str, JbdError], ...] = ()):
        super().__init__(text)
        self.followed, self.failed = followed, failed


async def switch_all(members: Sequence[Member], key: str, value: object, origin: str) -> str | None:
    if key not in SWITCHES:
        raise InvalidInputError(wording.NO_SUCH_COMMAND.format(key=key[:60]))
    on = bool(check_command(key, value))
    if not members:
        raise BankCommandError(wording.NO_PACKS())
    if on:
        _refuse_if_apart(members, key)
    # All are asked now, so the deadline and "the newest wins" count from this moment for each of them.
    ordered = sorted(members, key=lambda member: _urgency(member.state, key, on))
    tasks = {member: _start(_switch(member, key, on, origin)) for member in ordered}
    await asyncio.gather(*tasks.values(), return_exceptions=True)
    outcomes = [(member.name, tasks[member].result()) for member in members]
    warnings = wording.by_pack((name, outcome) for name, outcome in outcomes if isinstance(outcome, str))
    if failed := tuple((name, outcome) for name, outcome in outcomes if isinstance(outcome, JbdError)):
        followed = tuple(name for name, outcome in outcomes if not isinstance(outcome, JbdError))
        raise BankCommandError(wording.not_followed(followed, failed, warnings), followed, failed)
    return warnings or None


def _refuse_if_apart(members: Sequence[Member], key: str) -> None:
    states = [state for member in members if (state := member.state)]
    spread = spread_of([volts for state in states if (volts := state.get("voltage")) is not None]) or 0
    if spread >= JOINING_LIMIT and not all(position(key, state) for state in states):
        error = CommandError(wording.NOT_JOINED(volts=amount(spread, "V", ".1f"), limit=amount(JOINING_LIMIT, "V")))
        raise BankCommandError(text_of(error), failed=tuple((member.name, error) for member in members))


def _urgency(state: State | None, key: str, on: bool) -> tuple[int, float]:
    """On a shared line the time may not do for all, so those with something to change go first.

    The largest pack is the first on and the last off, as it carries the whole current for that moment.
    """
    if state is None:
        return 2, 0
    capacity = capacity_of(state) or 0
    return int(position(key, state) is on), -capacity if on else capacity


async def _switch(member: Member, key: str, on: bool, origin: str) -> _Outcome:
    if not (pack := member.pack):
        return CommandError(wording.RESERVED())
    if on and (pack.state or {}).get("voltage") is None:
        return CommandError(wording.VOLTAGE_UNKNOWN() if pack.state else wording.OFFLINE())
    try:
        return await pack.command(key, on, origin=origin)
    except JbdError as error:
        return error


def _start(work: Coroutine[Any, Any, _Outcome]) -> asyncio.Task[_Outcome]:
    """At once where Python can, or a pack's own command from the same instant would count as the older one."""
    if sys.version_info >= (3, 12):
        return asyncio.Task(work, loop=asyncio.get_running_loop(), eager_start=True)
    return asyncio.create_task(work)
