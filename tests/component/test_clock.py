"""The harness replaces parts of the loop, and must leave the jumping clock in place."""

import asyncio
import time


async def test_home_assistant_s_jobs_take_no_time_and_sleeping_takes_exactly_its_own(hass):
    start = hass.loop.time()
    await hass.async_add_executor_job(time.sleep, 0.05)
    await asyncio.sleep(512)
    assert (start, hass.loop.time()) == (1000, 1512)
