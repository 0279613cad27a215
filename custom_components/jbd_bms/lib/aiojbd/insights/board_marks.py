"""Telling whether a record is of this board. Two boards may well look alike, so it only ever shows a difference."""

from collections.abc import Mapping

from ..dialects.sample import Identity
from ..state import State

Marks = Mapping[str, str]


def marks_of(identity: Identity, state: State) -> Marks:
    """Those that are known so far."""
    marks = {
        "model": identity.model,
        "firmware": identity.firmware,
        "made": identity.manufacture_date,
        "capacity": state.get("nominal_capacity"),
        "cells": len(state.get("cell_voltages", ())),
    }
    return {name: str(mark) for name, mark in marks.items() if mark}


def differ(ours: Marks, theirs: Marks) -> bool:
    return any(ours[name] != theirs[name] for name in ours.keys() & theirs.keys())
