"""Drawing packs in a terminal. Text from boards and configs is never read as markup."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from aiojbd import Pack
from aiojbd.catalogue import rows
from aiojbd.dialects.sample import explain_impossible
from aiojbd.state import AnyState, State
from aiojbd.util.text import plain_words

from ..remote.access import Reading
from .care_wording import FULL_CHARGE_DUE, advised_limits, explain_hold

_BAR_WIDTH = 30
_MIN_BAR_SPAN = 0.1
"""Volts. A narrower scale would make a few millivolts look alarming."""
_SHOWN_ELSEWHERE = ("cell_min_number", "cell_max_number", "temperature_min", "temperature_max", "weakest_cell")


@contextmanager
def live_view(*, is_live: bool = True) -> Iterator[Callable[[RenderableType], None]]:
    """Yields the way to draw: in place on a terminal, one drawing after another otherwise."""
    console = Console(markup=False, highlight=False, emoji=False)
    if not (is_live and console.is_terminal):
        yield console.print
        return
    with Live(console=console, auto_refresh=False) as live:
        yield lambda view: live.update(view, refresh=True)


def reading_view(reading: Reading) -> RenderableType:
    if not (reading.members and reading.state):
        return pack_view(reading)
    title = Text.assemble((reading.name, "bold"), f"  bank of {len(reading.members)}")
    offline = (Text(f"{each.name} is unavailable: {each.error}", "red") for each in reading.members if not each.state)
    state, held = reading.state, [each for each in reading.members if each.state and each.state.get("charge_hold")]
    notes: list[Text] = []
    if len(held) < len(reading.members):  # the others can still charge
        state = state | {"charge_hold": None}
        notes = [Text(f"{each.name}: {_hold_of(each)}.", "yellow") for each in held]
    return Group(
        title, Text(), _values(state, explain_hold(state)), Text(), _members(reading.members), *notes, *offline
    )


def _hold_of(pack: Pack | Reading) -> str | None:
    return explain_hold(pack.state or {}, is_held_by_bank=isinstance(pack, Reading) and pack.is_held_by_bank)


def _members(members: tuple[Reading, ...]) -> Table:
    table = Table("Pack", "SOC", "Voltage", "Current", "Charge", "Discharge", box=None, pad_edge=False)
    for member in members:
        state: AnyState = member.state or {}
        numbers = (("soc", "{:.0f} %"), ("voltage", "{:.2f} V"), ("current", "{:+.1f} A"))
        table.add_row(
            member.name,
            *("unknown" if state.get(key) is None else form.format(state[key]) for key, form in numbers),
            *(mos_text(state, switch) if f"{switch}_mos" in state else "" for switch in ("charge", "discharge")),
        )
    return table


def pack_view(pack: Pack | Reading) -> RenderableType:
    if pack.state is None or (identity := pack.identity) is None:
        return Text(f"Unavailable: {pack.error}", "red")
    about = [
        identity.firmware and f"firmware {identity.firmware}",
        identity.manufacture_date,
        identity.protocol,
    ]
    title = Text.assemble((identity.model or pack.name, "bold"), "  ", ", ".join(str(a) for a in about if a))
    return Group(title, Text(), _values(pack.state, _hold_of(pack)), Text(), _cells(pack.state))


def _values(state: State, hold: str | None) -> Table:
    table = Table.grid(padding=(0, 3))
    for row in rows.READINGS:
        value = row.value(state)
        if (
            row.platform == "sensor"
            and row.enabled
            and isinstance(value, int | float)
            and row.key not in _SHOWN_ELSEWHERE
        ):
            table.add_row(row.name, f"{value:.{row.precision or 0}f} {row.unit or ''}")
    if summary := state.get("cell_health_summary"):
        table.add_row("Cell health", Text(summary, "yellow" if state["weak_cells"] else ""))
    if impossible := state.get("impossible_values"):
        table.add_row("Unknown", Text(explain_impossible(impossible), "yellow"))
    if probes := state.get("temperatures"):
        table.add_row("Temperatures", "  ".join(_probe(n, celsius, state) for n, celsius in enumerate(probes, 1)))
    for switch in ("charge", "discharge"):
        if f"{switch}_mos" in state:
            table.add_row(switch.capitalize(), mos_text(state, switch))
    for title, active in (("Protections", state.get("protections")), ("Alarms", state.get("alarms"))):
        if active is not None:
            table.add_row(title, Text(", ".join(map(plain_words, active)), "red") if active else "none")
    _add_care(table, state, hold)
    return table


def _add_care(table: Table, state: State, hold: str | None) -> None:
    if hold:
        table.add_row("Rule", Text(hold, "yellow"))
    if state.get("full_charge_due"):
        table.add_row("Full charge", f"Due. {FULL_CHARGE_DUE}")
    if reason := state.get("advice_reason"):
        table.add_row("Advised limits", advised_limits(state) or "unknown")
        table.add_row("", reason)


def _probe(number: int, celsius: float | None, state: State) -> str:
    if celsius is None:
        return "unknown"
    return f"{celsius:.1f} °C" + (" (open or shorted?)" if number in state.get("faulty_probes", ()) else "")


def mos_text(state: AnyState, switch: str) -> Text:
    conducts, enabled = state[f"{switch}_mos"], state.get(f"{switch}_enabled")
    if switch in state.get("stuck_mos", ()):
        return Text("switched off, yet it conducts", "red")
    if enabled is False:
        is_reversed = conducts and state.get("current", 0) * (1 if switch == "discharge" else -1) > 0
        how = ", conducting in reverse" if is_reversed else ", still conducting" if conducts else ""
        return Text(f"switched off{how}", "yellow")
    if enabled is None and f"{switch}_enabled" in state:
        return Text(f"{'conducting' if conducts else 'off'}, unclear whether switched off", "yellow")
    if switch == "charge" and state.get("charge_hold"):
        return Text("held", "yellow")  # short, or the demo's table would not fit 80 columns
    if conducts:
        return Text("on", "green")
    return Text("off" if not enabled else "off by protection" if state["protections"] else "on, but blocked", "red")


def _cells(state: State) -> Table:
    table = Table.grid(padding=(0, 2))
    cells = state.get("cell_voltages", ())
    connected = [volts for volts in cells if volts] or [0]
    span = max(_MIN_BAR_SPAN, 1.5 * (max(connected) - min(connected)))
    for number, volts in enumerate(cells, 1):
        length = max(1, round(_BAR_WIDTH * (1 - (max(connected) - volts) / span))) if volts else 0
        differ = state.get("cell_delta")
        notes = {
            "lowest": differ and number == state["cell_min_number"],
            "highest": differ and number == state["cell_max_number"],
            "balancing": number in state.get("balancing_cells", ()),
            "high resistance": number in state.get("weak_cells", ()),
            "open sense wire?": volts == 0,
        }
        table.add_row(
            f"Cell {number:>2}",
            "unknown" if volts is None else f"{volts:.3f} V",
            Text(("█" * length).ljust(_BAR_WIDTH), "cyan"),
            ", ".join(note for note, applies in notes.items() if applies),
        )
    return table
