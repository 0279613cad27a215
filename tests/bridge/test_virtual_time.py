"""The tests' own clock never races real work."""

import asyncio
import socket
import threading
import time
from contextlib import suppress

import pytest

from tests.support.virtual_time import MixedClocksError, now, run_virtually


@pytest.mark.virtual_time
async def test_it_jumps_to_the_next_timer():
    start = now()
    await asyncio.sleep(1_000_000)
    assert now() == start + 1_000_000


@pytest.mark.virtual_time
async def test_it_stands_still_while_a_job_runs():
    start = now()
    async with asyncio.timeout(0.001):
        await asyncio.to_thread(time.sleep, 0.05)
    assert now() == start


@pytest.mark.virtual_time
async def test_it_stands_still_for_a_job_that_nobody_awaits_any_more():
    done = []
    asyncio.get_running_loop().run_in_executor(None, lambda: done.append(time.sleep(0.05))).cancel()
    await asyncio.sleep(0.001)
    assert done


def test_a_descriptor_is_refused_even_if_the_code_catches_errors(cleanup):
    ours, theirs = socket.socketpair()
    cleanup(ours.close)
    cleanup(theirs.close)
    ours.setblocking(False)

    async def read():
        with suppress(Exception):
            await asyncio.wait_for(asyncio.get_running_loop().sock_recv(ours, 1), 5)

    with pytest.raises(MixedClocksError, match=f"fd={ours.fileno()}"):
        run_virtually(read())


def test_a_thread_outside_the_executor_is_refused(cleanup):
    over = threading.Event()
    cleanup(over.set)

    async def start_thread():
        threading.Thread(target=over.wait, name="stray").start()
        await asyncio.sleep(5)

    with pytest.raises(MixedClocksError, match="stray"):
        run_virtually(start_thread())
