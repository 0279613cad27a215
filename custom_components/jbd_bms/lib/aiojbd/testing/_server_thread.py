"""The thread that serves ptys and TCP ports, so that a test needs no event loop and may block."""

import asyncio
import threading
from collections.abc import Awaitable, Callable

_TICK = 1.0


class ServerThread:
    """`tick` is called every second, so that no request has hours of battery time to catch up on."""

    def __init__(self, tick: Callable[[], None]) -> None:
        self._tick = tick
        self._loop = asyncio.SelectorEventLoop()  # not the policy's, which a test may have made virtual
        self._loop.call_soon(self._keep_ticking)
        self._one_at_a_time = threading.Lock()
        self._thread = threading.Thread(target=self._loop.run_forever, name="aiojbd.testing", daemon=True)
        self._thread.start()

    def run(self, work: Callable[[], Awaitable[None]]) -> None:
        """Returns when it is done, or raises its error."""
        with self._one_at_a_time:
            asyncio.run_coroutine_threadsafe(_run_alone(work), self._loop).result()

    def stop(self) -> None:
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _keep_ticking(self) -> None:
        self._loop.call_later(_TICK, self._keep_ticking)
        self._tick()


async def _run_alone(work: Callable[[], Awaitable[None]]) -> None:
    # Any other task is accepting a connection, which a server that closed now would leave open.
    while others := asyncio.all_tasks() - {asyncio.current_task()}:
        await asyncio.wait(others)
    await work()
    await asyncio.sleep(0)  # an aborted connection closes its socket in the next round
