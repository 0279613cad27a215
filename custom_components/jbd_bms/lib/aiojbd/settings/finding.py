"""One thing that an audit has to say."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    kind: Literal["risk", "contradiction", "note"]
    setting: str | None
    message: str
