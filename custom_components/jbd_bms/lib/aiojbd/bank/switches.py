"""What a bank's two switches show: on or off only where that holds for every pack."""

from collections.abc import Sequence
from typing import cast

from ..control.holds import SWITCHES
from ..state import AnyState, State
from .members import Member


def switches_of(members: Sequence[Member], offered: tuple[str, ...]) -> State:
    """Empty until a member offers switches. They then stay, as that member may only be away."""
    if not (offered or any(member.pack and "charge" in member.pack.entities for member in members)):
        return {}
    states = [member.state for member in members]
    found: dict[str, object] = {}
    for name in SWITCHES:
        found[f"{name}_enabled"], found[f"{name}_doubt"] = _shown(name, states)
    return cast("State", found)


def position(name: str, state: AnyState) -> bool | None:
    """A board without switches is on while it conducts. Otherwise nothing tells a lock from a protection."""
    is_on: bool | None = state.get(f"{name}_enabled", state.get(f"{name}_mos", True) or None)
    return is_on


def _shown(name: str, states: Sequence[AnyState | None]) -> tuple[bool | None, str | None]:
    online = [state for state in states if state]
    positions = {position(name, state) for state in online}
    if {True, False} <= positions:
        return None, "mixed"
    if len(online) < len(states):
        return None, "pack_offline"
    if None in positions:
        return None, "unclear"
    if positions == {False} and any(_still_conducts(name, state) for state in online):
        return None, "stuck_mos"
    doubts = {state.get(f"{name}_doubt") for state in online}
    return positions.pop(), next((doubt for doubt in ("kept_off", "presumed") if doubt in doubts), None)


def _still_conducts(name: str, state: AnyState) -> bool:
    """A pack waits some seconds before it calls a MOS stuck. Current in the MOS's own direction tells sooner."""
    amperes = state.get("current", 0) * (1 if name == "charge" else -1)
    return name in state.get("stuck_mos", ()) or (amperes > 0 and bool(state.get(f"{name}_mos")))
