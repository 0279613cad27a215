"""Reading a board's settings, in whichever way it keeps them. The caller holds the turn."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

from ..bus.exchange import T
from ..dialects import DdDialect, Dialect
from ..dialects.sample import state_of
from ..dialects.up import UpDialect
from ..errors import CommandError, LinkError, RefusedError
from ..protocol import registers, up, up_limits
from ..protocol.dd import Command
from ..protocol.profiles import profile_of
from ..protocol.settings import DATE, SERIAL_NUMBER, SETTINGS, decode_settings
from ..protocol.values import decode_date
from ..state import State
from .snapshot import Snapshot
from .stores import ParameterStore, RegisterStore, Store

_CHIP_TYPE_TRIES = 3
_ON_EVERY_BOARD = sorted(set(range(56)) - {4, 7, 32, 33})
_FINE_CURVE = range(106, 112)
"""Firmware before 2.0 lacks these."""
_ON_RACK_BOARDS = [registers.PARAMETERS_IN[register][0] for register in registers.ADDRESSED_REGISTERS]
_UNEXPLAINED_ON_RACK_BOARDS = ("discharge_switch", "short_circuit_waits_for_load_removal")
RACK_SETTINGS = frozenset(
    name for name, setting in SETTINGS.items() if setting.parameter in _ON_RACK_BOARDS and setting.is_writable
)


async def find_store(dialect: DdDialect) -> Store:
    """The board must be awake. One with the oldest chip ignores the question."""
    client, bus = dialect.client, dialect.channel.bus
    if dialect.is_addressed:
        return RegisterStore(client)
    query = client.query(Command.ENTER_FACTORY_MODE, registers.decode_chip_type)
    for _ in range(_CHIP_TYPE_TRIES):
        if bus.turns.has_waiting_command:
            await dialect.channel.give_way()
        try:
            chip_type = await bus.exchange(query, bus.probe_timeout)
        except RefusedError:
            break
        except LinkError:
            await dialect.read_basic_info()  # silence is an answer only from a board that is there
        else:
            return ParameterStore(client, chip_type) if chip_type else RegisterStore(client)
    return RegisterStore(client)


async def read_snapshot(dialect: Dialect, store: Store | None) -> Snapshot:
    state = state_of(await dialect.read())
    if isinstance(dialect, DdDialect) and store:
        store.gives_way = True
        try:
            return await _read_dd(dialect, store, state)
        finally:
            store.gives_way = False
    if isinstance(dialect, UpDialect):
        return await _read_up(dialect, state)
    raise CommandError("Settings cannot be read over CAN. Use the board's serial port or Bluetooth.")


async def _read_dd(dialect: DdDialect, store: Store, state: State) -> Snapshot:
    notes = {"firmware": dialect.identity.firmware or ""}
    async with store.readable():
        words = await store.read(_ON_RACK_BOARDS if dialect.is_addressed else _ON_EVERY_BOARD)
        if not dialect.is_addressed:
            if fine_curve := await _if_present(partial(store.read, _FINE_CURVE), dialect):
                words |= fine_curve
            else:
                notes["not given by the board"] = "cell_voltage_at_10, 30, 50, 70, 90 and 100"
            notes |= {"made": str(decode_date(words[DATE]) or ""), "serial number": str(words[SERIAL_NUMBER] or "")}
            for name in ("manufacturer", "barcode"):
                notes[name] = await _if_present(partial(store.read_text, name), dialect) or ""
    model = await dialect.read_model() or await _if_present(dialect.insist_on_model, dialect)
    values = decode_settings(words, store.chip_type)
    if dialect.is_addressed:
        values = {name: value for name, value in values.items() if name not in _UNEXPLAINED_ON_RACK_BOARDS}
    # Boards flag large units in several ways. Where they disagree, a written figure could be ten times off.
    if not 0.2 < values["nominal_capacity"] / (state["nominal_capacity"] or 1) < 5 and values["nominal_capacity"]:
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
        place=dialect.place,
    )


async def _if_present(read: Callable[[], Awaitable[T]], dialect: DdDialect) -> T | None:
    with suppress(RefusedError):
        for _ in range(2):
            try:
                return await read()
            except LinkError:
                await dialect.read_basic_info()
    return None


async def _read_up(dialect: UpDialect, state: State) -> Snapshot:
    try:
        values = await dialect.channel.ask(dialect.query(up.LIMITS, up_limits.decode_limits))
    except LinkError:
        await dialect.read()
        raise CommandError(
            "The pack does not give its settings. A master relays only the status: plug into the pack itself."
        ) from None
    values |= await dialect.channel.ask(dialect.query(up.IDENTITY, up_limits.decode_balancing))
    return Snapshot(
        model=dialect.identity.model,
        cells=len(state["cell_voltages"]),
        values={name: values[name] for name in SETTINGS if name in values},
        notes={"firmware": dialect.identity.firmware or ""},
        state=state,
    )
