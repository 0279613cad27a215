"""Telling this installation from every other, even one with the same host name or the same `state_dir`."""

import hashlib
import os
import secrets
from contextlib import suppress
from pathlib import Path

from aiojbd.storage import Stored
from aiojbd.storage.state_file import StateFile

_SERIAL_NUMBER = Path("/sys/firmware/devicetree/base/serial-number")
"""Of a Raspberry Pi. Unlike anything on its card, it is not copied when the card is cloned."""


class Installation:
    """One for each config file, `bridge_id` and computer. If it cannot be stored, each run is a new one."""

    def __init__(self, state_dir: Path, config_path: Path | None, bridge_id: str) -> None:
        self.id = ""
        self.given_up: dict[str, str] = {}
        """The pack ids that another bridge has, each with that bridge's id."""
        self._about = {"config": str(config_path.resolve()) if config_path else "", "bridge_id": bridge_id}
        digest = hashlib.sha256(os.fsencode(f"{bridge_id} {self._about['config']}"))
        with suppress(OSError):
            digest.update(_SERIAL_NUMBER.read_bytes())
        self._file = StateFile(state_dir / f"installation-{digest.hexdigest()[:8]}.json")
        self._file.load(self._restore)
        if not self.id:
            self.id = secrets.token_hex(8)
            self.save()

    def _restore(self, stored: Stored) -> None:
        self.id, self.given_up = str(stored["id"]), dict(stored["given_up"])

    def save(self) -> None:
        """It blocks, and is rare."""
        self._file.save({"id": self.id, "given_up": self.given_up, **self._about})
