"""When serialx loads its ESPHome backend."""

import sys
from typing import Any

_BACKEND = "serialx.platforms.serial_esphome"
_modules: dict[str, Any] = sys.modules


def defer() -> None:
    """For a program that uses serialx only through this library, before any link is made.

    serialx imports aioesphomeapi wherever that is installed, which would cost every serial link 10 MB and 0.2 s.
    """
    _modules.setdefault(_BACKEND, None)


def load() -> None:
    """Raises `ImportError`."""
    if _BACKEND in _modules and _modules[_BACKEND] is None:
        del _modules[_BACKEND]
    import serialx.platforms.serial_esphome  # noqa: F401 - it registers the scheme
