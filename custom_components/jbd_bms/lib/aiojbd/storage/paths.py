"""Where files go unless the user says otherwise."""

import os
from pathlib import Path


def default_state_dir() -> Path:
    if from_systemd := os.environ.get("STATE_DIRECTORY"):
        return Path(from_systemd.partition(":")[0])
    return Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")) / "jbd-bms"  # noqa: PTH111
