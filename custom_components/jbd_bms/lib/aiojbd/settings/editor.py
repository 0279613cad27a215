"""One pack's settings, as the fronts and the command line use them."""

import asyncio
import logging
import math
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from dataclasses import replace
from pathlib import Path

from ..dialects import DdDialect, Dialect
from ..errors import CommandError, InvalidInputError
from ..protocol.settings import Values
from ..sample import state_of
from . import actions
from .allowance import Allowance
from .backup import Backup
from .journal import Journal
from .plan import Plan, plan_change
from .reading import find_store, read_snapshot
from .snapshot import Snapshot
from .stores import ParameterStore, Store
from .writing import WriteError, Writing

_LOGGER = logging.getLogger(__name__)

_FRESH_FOR = 30.0
"""Seconds in which one reading serves several changes. A write still checks the words that it rests on."""

Turn = Callable[[], AbstractAsyncContextManager[Dialect]]


class SettingsEditor:
    """`turn` gives the pack's dialect, awake, ahead of the polls."""

    def __init__(self, name: str, turn: Turn, *, may_write: bool, backup_dir: Path) -> None:
        self.known: Snapshot | None = None
        """As last read or written."""
        self.last_outcome: str | None = None
        """How the last write ended, for a caller that was cancelled."""
        self.is_unfinished = False
        """A write was cut off, so what the board shows may not be saved."""
        self.backup_dir = backup_dir
        self._name, self._turn, self._may_write = name, turn, may_write
        self._journal = Journal(backup_dir, name)
        self._store: Store | None = None
        self._is_browsed = False
        self._read_at = -math.inf
        self._writes = Allowance("Too many writes would wear out the board's memory")
        self._clearings = Allowance("Clearing the alarms again and again defeats the protections")

    def forget(self) -> None:
        """Someone else may have had the board, or it may be another."""
        self.known, self._store, self._is_browsed = None, None, False

    @property
    def wants_to_browse(self) -> bool:
        return self._may_write and not self._is_browsed

    async def browse(self, dialect: Dialect) -> None:
        """Read the settings unasked, if that takes no factory mode. The caller holds the turn."""
        self._is_browsed = True
        if isinstance(dialect, DdDialect) and isinstance(await self._store_of(dialect), ParameterStore):
            await self._read(dialect)

    async def read(self) -> Snapshot:
        async with self._turn() as dialect:
            return await self._read(dialect)

    async def apply(self, plan: Plan) -> Path | None:
        """Returns the automatic backup, or None if there was nothing to write."""
        async with self._writing_turn() as dialect:
            return await self._apply(dialect, plan)

    async def set(self, values: Values) -> None:
        async with self._writing_turn() as dialect:
            if self.known and asyncio.get_running_loop().time() - self._read_at < _FRESH_FOR:
                board = replace(self.known, state=state_of(await dialect.read()))
            else:
                board = await self._read(dialect)
            await self._apply_unasked(dialect, plan_change(board, values))

    async def restore(self, backup: Backup, *, force: bool = False) -> tuple[Plan, Path | None]:
        async with self._writing_turn() as dialect:
            plan = backup.plan_restore(await self._read(dialect), force=force)
            return plan, await self._apply_unasked(dialect, plan)

    async def set_soc(self, percent: float) -> None:
        if not 0 <= percent <= 100:
            raise InvalidInputError(f"The state of charge is from 0 to 100 %, not {percent:g}")
        async with self._writing_turn() as dialect:
            self._writes.take()
            await actions.set_soc(dialect, percent)

    async def clear_alarms(self) -> None:
        async with self._writing_turn() as dialect:
            self._clearings.take()
            await actions.clear_alarms(dialect)

    @asynccontextmanager
    async def _writing_turn(self) -> AsyncIterator[DdDialect]:
        if not self._may_write:
            raise CommandError("Settings are not to be changed on this pack. Set its control level to 'settings'.")
        async with self._turn() as dialect:
            if not isinstance(dialect, DdDialect):
                raise CommandError(f"Boards that speak the {dialect.protocol} protocol are read-only.")
            yield dialect

    async def _store_of(self, dialect: DdDialect) -> Store:
        if self._store is None:
            if self._may_write and await asyncio.to_thread(self._journal.is_unfinished):
                _LOGGER.warning("%s: a write was cut off. The earlier settings are in %s.", self._name, self.backup_dir)
                self.is_unfinished = dialect.client.may_be_in_factory_mode = True
                await dialect.read_basic_info()  # which leaves it
            self._store = await find_store(dialect)
        return self._store

    async def _read(self, dialect: Dialect) -> Snapshot:
        store = await self._store_of(dialect) if isinstance(dialect, DdDialect) else None
        self.known = await read_snapshot(dialect, store)
        self._read_at = asyncio.get_running_loop().time()
        return self.known

    async def _apply_unasked(self, dialect: DdDialect, plan: Plan) -> Path | None:
        """Nobody is there to confirm, so what would cut the power is refused."""
        if plan.trips:
            raise InvalidInputError(f"Nothing was written: {' '.join(plan.trips)}")
        return await self._apply(dialect, plan)

    async def _apply(self, dialect: DdDialect, plan: Plan) -> Path | None:
        if not (plan.changes or self.is_unfinished):
            return None
        self._writes.take()
        writing = Writing(await self._store_of(dialect), plan)
        work = asyncio.create_task(self._write(writing, plan))
        try:
            return await asyncio.shield(work)
        except asyncio.CancelledError:
            writing.is_stopped = True
            await asyncio.gather(asyncio.shield(work), return_exceptions=True)
            _LOGGER.warning("%s: %s", self._name, self.last_outcome)
            raise
        finally:
            dialect.forget_trip_counts()

    async def _write(self, writing: Writing, plan: Plan) -> Path:
        backup = await asyncio.to_thread(self._journal.begin, plan.before)
        self.known = self.last_outcome = None
        try:
            await writing.run()
        except WriteError as error:
            self.is_unfinished |= not error.is_over
            self.last_outcome = f"{error} The earlier settings are in {backup}."
            error.args = (self.last_outcome,)
            raise
        else:
            self.known, self.is_unfinished = plan.after, False
            saved = ", ".join(map(str, plan.changes)) or "the settings"
            self.last_outcome = f"Saved {saved}. The earlier settings are in {backup}."
            _LOGGER.info("%s: %s", self._name, self.last_outcome)
            return backup
        finally:
            if self.last_outcome and not self.is_unfinished:
                await asyncio.to_thread(self._journal.finish)
