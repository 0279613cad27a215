"""Clean-ups that must not be cut short."""

import asyncio
from typing import Any


async def wait_shielded(task: asyncio.Task[Any]) -> None:
    """Wait until it has ended. A cancellation meanwhile, or several, is raised only then."""
    cancellation = None
    while not task.done():
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError as error:
            cancellation = error
    if cancellation:
        raise cancellation
