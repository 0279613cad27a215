"""Carrying out a plan: write, read back, save; or put everything back and say where the board stands."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress

from ..dialects import Dialect
from ..dialects.settings import FactoryMode, Store
from ..errors import CommandError, JbdError, LinkError
from ..protocol.registers import Words
from ..protocol.settings import SETTINGS, decode_settings
from ..util.phrases import Phrase, join, named, reworded, text_of
from .notation import show_value
from .plan import Plan

_PATIENCE = 10.0
"""Seconds to wait for a board that is silent after saving, or for a lost one, to put things back."""
_RETRY_PAUSE = 0.5

_CHANGED_MEANWHILE = Phrase("changed_meanwhile", "The board's settings have changed since they were read. Try again.")
_NOT_TAKEN = Phrase("value_not_taken", "The board acknowledged a value, but did not take it.")
_NOT_KEPT = Phrase("value_not_kept", "The board did not keep a value when it saved.")
_STOPPED = Phrase("change_stopped", "The change was stopped.")
_UNCHANGED = Phrase("nothing_changed", "No setting was changed by this.")
_NOW = Phrase("setting_now", "{setting} is {value}", "{setting} is now {value}.")
_NOW_EITHER = Phrase("setting_now_either", "{setting} is {old} or {new}", "{setting} is now either {old} or {new}.")
_IN_FACTORY_MODE = Phrase(
    "in_factory_mode", "It may still be in factory mode.", "The board may still be in factory mode."
)


class WriteError(CommandError):
    """`standing` has each setting of the plan with what the board holds, or None where that is unknown.

    `is_over` says that all is as before, and factory mode is left.
    """

    def __init__(self, message: str, standing: dict[str, float | None], *, is_over: bool) -> None:
        super().__init__(message)
        self.standing, self.is_over = standing, is_over


class Writing:
    """No source says whether a board drops, uses or keeps what was written but not saved, so none is assumed."""

    def __init__(self, dialect: Dialect, factory_mode: FactoryMode, store: Store, plan: Plan) -> None:
        self.is_stopped = False
        """Set it instead of cancelling `run`, which then ends at the next safe step."""
        self._dialect, self._store, self._factory_mode, self._plan = dialect, store, factory_mode, plan
        self._old, self._new = plan.before.words, plan.words
        wanted = (SETTINGS[change.name].parameter for change in plan.changes)
        self._places = list(dict.fromkeys(store.companions(each) for each in wanted if each is not None))
        self._touched: list[tuple[int, ...]] = []
        self._seen: dict[int, int] = {}
        """What the touched parameters were last read to hold."""
        self._may_be_saved = False

    async def run(self) -> None:
        """The caller holds the turn. Raises `WriteError`."""
        try:
            await self._write_all()
        except JbdError as error:
            is_put_back = await self._put_back_patiently()
            raise self._report(error, is_put_back=is_put_back) from error

    async def _write_all(self) -> None:
        async with self._factory_mode.entered():
            if await self._differing(map(self._store.companions, self._plan.dependencies), self._old):
                raise CommandError(_CHANGED_MEANWHILE())
            for place in self._places:
                self._check_stop()
                self._touched.append(place)
                await self._store.write(place[0], self._new)
            await self._expect(self._new, _NOT_TAKEN())
            self._check_stop()
            self._may_be_saved = True
            await self._save()
        async with self._store.readable():
            await self._expect(self._new, _NOT_KEPT())

    async def _put_back_patiently(self) -> bool:
        loop = asyncio.get_running_loop()
        give_up_at = loop.time() + _PATIENCE
        while True:
            try:
                await self._put_back()
            except LinkError:
                self._seen.clear()
                await self._dialect.channel.bus.close_if_dead()
            except JbdError:
                return await self._is_as_it_was()
            else:
                if not self._factory_mode.may_be_entered or loop.time() >= give_up_at:
                    return True
            if loop.time() >= give_up_at:
                return not self._touched
            await asyncio.sleep(_RETRY_PAUSE)

    async def _put_back(self) -> None:
        if not self._touched:
            if self._factory_mode.may_be_entered:
                await self._factory_mode.leave()
            return
        self._seen.clear()
        async with self._factory_mode.entered():
            for place in reversed(await self._differing(self._touched, self._old)):
                with suppress(CommandError):  # the others can still be put back
                    await self._store.write(place[0], self._old)
            await self._expect(self._old, _NOT_TAKEN())
            if self._may_be_saved:
                await self._save()
        self._touched = []

    async def _is_as_it_was(self) -> bool:
        """Leaving factory mode may have dropped what could not be put back."""
        self._seen.clear()
        with suppress(JbdError):
            async with self._store.readable():
                return not await self._differing(self._touched, self._old)
        return False

    async def _save(self) -> None:
        """Some boards restart on saving."""
        await self._factory_mode.save()
        loop = asyncio.get_running_loop()
        give_up_at = loop.time() + _PATIENCE
        while True:
            try:
                await self._dialect.read_status()
            except LinkError:
                if loop.time() >= give_up_at:
                    raise
                await self._dialect.channel.bus.close_if_dead()
                await asyncio.sleep(_RETRY_PAUSE)
            else:
                return

    async def _differing(self, places: Iterable[tuple[int, ...]], words: Words) -> list[tuple[int, ...]]:
        places = list(places)
        self._seen = await self._store.read(parameter for place in places for parameter in place)
        return [place for place in places if any(self._seen[parameter] != words[parameter] for parameter in place)]

    async def _expect(self, words: Words, otherwise: str) -> None:
        if await self._differing(self._touched, words):
            raise CommandError(otherwise)

    def _check_stop(self) -> None:
        if self.is_stopped:
            raise CommandError(_STOPPED())

    def _report(self, cause: JbdError, *, is_put_back: bool) -> WriteError:
        touched = {parameter for place in self._touched for parameter in place}
        seen = decode_settings({**self._old, **self._seen})
        standing: dict[str, float | None] = {}
        lines = []
        for name, old, new in self._plan.changes:
            parameter = SETTINGS[name].parameter
            value = standing[name] = (
                old if parameter not in touched else seen[name] if parameter in self._seen else None
            )
            lines.append(
                _NOW_EITHER(setting=named(name), old=show_value(name, old), new=show_value(name, new))
                if value is None
                else _NOW(setting=named(name), value=show_value(name, value))
            )
        sentences = [
            reworded(f"{str(cause).rstrip('.')}.", text_of(cause)),
            _UNCHANGED() if is_put_back else reworded(f"Now {'; '.join(lines)}.", *lines),
            _IN_FACTORY_MODE() if self._factory_mode.may_be_entered else "",
        ]
        return WriteError(join(sentences), standing, is_over=is_put_back and not self._factory_mode.may_be_entered)
