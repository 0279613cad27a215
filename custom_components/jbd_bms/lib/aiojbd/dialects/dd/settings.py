"""A DD board's settings, in whichever way it keeps them."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

from ...bus.exchange import T
from ...errors import LinkError, RefusedError
from ...protocol import registers
from ...protocol.profiles import profile_of
from ...protocol.settings import DATE, SERIAL_NUMBER, SETTINGS, decode_settings
from ...protocol.values import decode_date
from ...state import State
from ..sample import state_of
from ..settings import SettingsReader, SettingsWriter, Snapshot
from . import actions
from .reading import DdReader
from .stores import DdStore, find_store

_ON_EVERY_BOARD = sorted(set(range(56)) - {4, 7, 32, 33})
_FINE_CURVE = range(106, 112)
"""Firmware before 2.0 lacks these."""
_ON_RACK_BOARDS = [registers.PARAMETERS_IN[register][0] for register in registers.ADDRESSED_REGISTERS]
_UNEXPLAINED_ON_RACK_BOARDS = ("discharge_switch", "short_circuit_waits_for_load_removal")
_WRITABLE = {name for name, setting in SETTINGS.items() if setting.is_writable}
_COMMANDS = frozenset((*_WRITABLE, "set_soc", "clear_alarms"))
_RACK_COMMANDS = frozenset((*(name for name in _WRITABLE if SETTINGS[name].parameter in _ON_RACK_BOARDS), "set_soc"))


class DdSettings(SettingsReader, SettingsWriter):
    def __init__(self, board: DdReader) -> None:
        self.factory_mode = board.factory_mode
        self.commands = _RACK_COMMANDS if board.has_addresses else _COMMANDS
        self._board = board
        self._store: DdStore | None = None

    def forget(self) -> None:
        self._store = None

    async def store(self) -> DdStore:
        if self._store is None:
            self._store = await find_store(self._board)
        return self._store

    async def read(self) -> Snapshot:
        store = await self.store()
        state = state_of(await self._board.read())
        store.gives_way = True
        try:
            return await _read_snapshot(self._board, store, state)
        finally:
            store.gives_way = False

    async def set_soc(self, percent: float) -> None:
        await actions.set_soc(self._board, percent)

    async def clear_alarms(self) -> None:
        await actions.clear_alarms(self._board)

    def note_write(self) -> None:
        self._board.forget_trip_counts()


async def _read_snapshot(board: DdReader, store: DdStore, state: State) -> Snapshot:
    notes = {"firmware": board.identity.firmware or ""}
    async with store.readable():
        words = await store.read(_ON_RACK_BOARDS if board.has_addresses else _ON_EVERY_BOARD)
        if not board.has_addresses:
            if fine_curve := await _if_present(partial(store.read, _FINE_CURVE), board):
                words |= fine_curve
            else:
                notes["not given by the board"] = "cell_voltage_at_10, 30, 50, 70, 90 and 100"
            notes |= {"made": str(decode_date(words[DATE]) or ""), "serial number": str(words[SERIAL_NUMBER] or "")}
            for name in ("manufacturer", "barcode"):
                notes[name] = await _if_present(partial(store.read_text, name), board) or ""
    model = await board.read_model() or await _if_present(board.insist_on_model, board)
    values = decode_settings(words, store.chip_type)
    if board.has_addresses:
        values = {name: value for name, value in values.items() if name not in _UNEXPLAINED_ON_RACK_BOARDS}
    # Boards flag large units in several ways. Where they disagree, a written figure could be ten times off.
    if not 0.2 < values["nominal_capacity"] / (state.get("nominal_capacity") or 1) < 5 and values["nominal_capacity"]:
        values = {name: value for name, value in values.items() if SETTINGS[name].unit not in ("A", "Ah")}
        notes["currents and capacities"] = "left out, as the board does not agree with itself on their unit"
    profile = profile_of(model)
    if profile and profile.short_circuit_factor and "discharge_overcurrent_2" in values:
        factor, stored = profile.short_circuit_factor, values.get("short_circuit", 0)
        values["short_circuit"] = round(factor * values["discharge_overcurrent_2"])
        notes["short circuit"] = f"{factor} times over-current 2 on this model, though {stored} A is stored"
    return Snapshot(
        model=model,
        cells=len(state["cell_voltages"]),
        values=values,
        writable=frozenset(name for name in values if SETTINGS[name].is_writable),
        words=words,
        chip_type=store.chip_type,
        notes=notes,
        state=state,
        place=board.place,
    )


async def _if_present(read: Callable[[], Awaitable[T]], board: DdReader) -> T | None:
    with suppress(RefusedError):
        for _ in range(2):
            try:
                return await read()
            except LinkError:
                await board.read_basic_info()
    return None
