"""Blocking calls that may hang, such as a name lookup."""

import asyncio
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

_Result = TypeVar("_Result")


async def in_daemon_thread(name: str, call: Callable[[], _Result]) -> _Result:
    """Unlike an executor's thread, it cannot delay the exit."""
    loop = asyncio.get_running_loop()
    done: asyncio.Future[_Result] = loop.create_future()

    def report(settle: Callable[[], None]) -> None:
        if not done.cancelled():
            settle()

    def work() -> None:
        try:
            settle = partial(done.set_result, call())
        except Exception as error:  # noqa: BLE001 - handed to the awaiting task
            settle = partial(done.set_exception, error)
        with suppress(RuntimeError):  # the loop has closed meanwhile
            loop.call_soon_threadsafe(report, settle)

    threading.Thread(target=work, name=name, daemon=True).start()
    return await done
