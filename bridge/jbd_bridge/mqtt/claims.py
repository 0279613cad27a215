"""A bridge's retained word that an id is its own."""

import json
import re
from contextlib import suppress
from typing import NamedTuple


class Claim(NamedTuple):
    """Where two are made at once, the one that sorts first wins."""

    since: float
    """When that process started, by its wall clock."""
    run: str
    """Random for each process."""
    installation: str
    bridge_id: str

    def encode(self) -> str:
        return json.dumps({"version": 1, **self._asdict()}, separators=(",", ":"))


def parse_claim(payload: bytes) -> Claim | None:
    with suppress(ValueError, LookupError, TypeError, OverflowError, RecursionError):
        claim = json.loads(payload)
        names = [claim[key] for key in Claim._fields[1:]]
        if all(re.fullmatch(r"[A-Za-z0-9_-]{1,100}", name) for name in names):
            return Claim(float(claim["since"]), *names)
    return None
