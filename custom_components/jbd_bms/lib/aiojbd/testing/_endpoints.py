"""A pty or a TCP port that can go away, and come back under the same name."""

import socket
from abc import ABC, abstractmethod
from contextlib import AsyncExitStack, suppress
from pathlib import Path

from ..errors import InvalidInputError
from ..simulator import Simulation
from ..simulator.servers import serve_pty, serve_tcp


class Endpoint(ABC):
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._serving = AsyncExitStack()
        self.link = ""

    @abstractmethod
    async def plug_in(self) -> None:
        """Sets `link`."""

    async def unplug(self) -> None:
        await self.close()

    async def close(self) -> None:
        await self._serving.aclose()


class Pty(Endpoint):
    def __init__(self, simulation: Simulation, path: Path) -> None:
        super().__init__(simulation)
        self._path = path

    async def plug_in(self) -> None:
        await self.close()
        if self._path.exists():  # serving would take over another simulator's port
            raise InvalidInputError(f"{self._path} exists already. Choose another path.")
        self.link = await self._serving.enter_async_context(serve_pty(self._simulation, self._path))


class TcpPort(Endpoint):
    def __init__(self, simulation: Simulation, host: str, port: int) -> None:
        super().__init__(simulation)
        try:  # to one address, or each would get a free port of its own
            family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        except (OSError, ValueError):
            raise InvalidInputError(f"{host!r} is not a host name or address") from None
        self._family, self._host, self._port = family, str(address[0]), port

    async def plug_in(self) -> None:
        await self.close()
        self.link = await self._serving.enter_async_context(serve_tcp(self._simulation, self._host, self._port))
        self._port = int(self.link.rpartition(":")[2])

    async def unplug(self) -> None:
        """A socket that does not listen refuses connections, and keeps the port from being given to others."""
        await self.close()
        placeholder = self._serving.enter_context(socket.socket(self._family))
        placeholder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        with suppress(OSError):
            placeholder.bind((self._host, self._port))
