"""Telling this installation from every other, even one with the same host name or the same `state_dir`."""

import hashlib
import os
import secrets
from pathlib import Path

from aiojbd.state_file import StateFile


def installation_id(state_dir: Path, config_path: Path | None, bridge_id: str) -> str:
    """Random, and kept for each config file and `bridge_id`. If it cannot be stored, each run gets a new one."""
    config = str(config_path.resolve()) if config_path else ""
    digest = hashlib.sha256(os.fsencode(f"{bridge_id} {config}")).hexdigest()[:8]
    file, found = StateFile(state_dir / f"installation-{digest}.json"), list[str]()
    file.load(lambda stored: found.append(str(stored["id"])))
    if not found:
        found.append(secrets.token_hex(8))
        file.save({"id": found[0], "config": config, "bridge_id": bridge_id})
    return found[0]
