"""Logging the bugs that polling survives."""

import logging
import traceback

_LOGGER = logging.getLogger(__name__)


class BugLog:
    """Logs each kind of unexpected error once, with its traceback, however often it comes back."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._logged: set[object] = set()

    def note(self, error: BaseException, what: str) -> None:
        places = [(frame.f_code, line) for frame, line in traceback.walk_tb(error.__traceback__)]
        if (kind := (type(error), *places[-1:])) not in self._logged:
            self._logged.add(kind)
            _LOGGER.error("%s: %s. Please report this.", self.name, what, exc_info=error)
