"""One thing that an audit has to say."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    kind: Literal["risk", "contradiction", "note"]
    setting: str | None
    message: str
    safe_value: float | None = None
    """Where the setting alone decides, the nearest value that is no risk."""
