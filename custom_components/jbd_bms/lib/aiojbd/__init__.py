"""Async access to JBD battery boards. Only the names in `__all__` are public; see docs/reference/library.md.

The wheel has a pytest plugin, so pytest would warn if this was imported before it started: PYTEST_DONT_REWRITE
"""

from .bank import Bank
from .bus import Bus
from .care.options import Advice, Care
from .dialects.sample import Identity
from .errors import Cause, CommandError, InvalidInputError, JbdError, LinkError
from .pack import Pack
from .state import State

__version__ = "0.1.0"

__all__ = [
    "Advice",
    "Bank",
    "Bus",
    "Care",
    "Cause",
    "CommandError",
    "Identity",
    "InvalidInputError",
    "JbdError",
    "LinkError",
    "Pack",
    "State",
]
