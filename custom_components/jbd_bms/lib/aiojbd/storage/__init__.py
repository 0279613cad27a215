"""What the library needs of a place to keep things over a restart."""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any, Protocol

Stored = dict[str, Any]

DAMAGE = (ValueError, LookupError, TypeError, OverflowError)
"""What restoring raises for content that makes no sense."""


class Found(Enum):
    LATEST = auto()
    NOTHING = auto()
    LESS = auto()
    """An older copy or none, where a newer one was damaged."""


class Storage(Protocol):
    async def load(self, restore: Callable[[Stored], None]) -> Found:
        """Offer copies until one is taken."""

    async def save(self, stored: Stored) -> bool:
        """Whether it is safely on disk."""
