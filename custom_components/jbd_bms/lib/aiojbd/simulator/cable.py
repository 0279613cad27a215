"""The way to a simulation from within its own process."""

import asyncio
import os
from collections.abc import Callable
from contextlib import suppress
from typing import ClassVar

from ..errors import Cause, InvalidInputError, LinkError
from .simulation import Simulation


class Cable:
    """Its clients may each be on an event loop of their own, and any thread may unplug it."""

    _shared: ClassVar[dict[str, "Cable"]] = {}

    def __init__(self, simulation: Simulation, on_connect: Callable[[], None] = lambda: None) -> None:
        self.simulation, self._on_connect = simulation, on_connect
        self.is_plugged_in = True
        self._clients: dict[Callable[[], None], asyncio.AbstractEventLoop] = {}
        self._url = ""

    @classmethod
    def find(cls, url: str) -> "Cable":
        try:
            return cls._shared[url]
        except KeyError:
            raise InvalidInputError(
                f"The simulator {url} is closed or in another process. Another process needs serve_pty() or serve_tcp()"
            ) from None

    def share(self) -> str:
        """Returns the link by which `find` gives it. It is random, as stored state goes by the link."""
        self._url = f"sim://{self.simulation.options.profile.model}#{os.urandom(6).hex()}"
        self._shared[self._url] = self
        return self._url

    def connect(self, hang_up: Callable[[], None]) -> Callable[[], None]:
        """`hang_up` is called on the running loop when the cable is unplugged. Returns the way to disconnect."""
        if not self.is_plugged_in:
            raise LinkError(Cause.NO_SUCH_PORT, self._url)
        self._on_connect()
        self._clients[hang_up] = asyncio.get_running_loop()

        def disconnect() -> None:
            self._clients.pop(hang_up, None)

        return disconnect

    def unplug(self) -> None:
        self.is_plugged_in = False
        for hang_up, loop in self._clients.copy().items():
            if loop is running_loop():
                hang_up()
            else:
                with suppress(RuntimeError):  # the loop has closed
                    loop.call_soon_threadsafe(hang_up)

    def close(self) -> None:
        self._shared.pop(self._url, None)
        self.unplug()


def running_loop() -> asyncio.AbstractEventLoop | None:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None
