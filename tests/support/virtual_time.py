"""The injected clock: an event loop that jumps to its next timer instead of waiting for it.

Real work takes real time, so the clock stands still during executor jobs. It cannot know when a descriptor or
another thread will answer, so it refuses both.
"""

import asyncio
import threading
from concurrent.futures.thread import _worker as executor_worker


class MixedClocksError(AssertionError):
    """The outcome would depend on how busy the machine is."""


class _JumpingClock:
    def __init__(self, loop):
        self.now = 1000.0
        self._loop, self._real_select = loop, loop._selector.select
        self._real_run, self._real_shutdown = loop.run_in_executor, loop.shutdown_default_executor
        self._jobs = set()
        self._descriptors, self._known_threads = loop._selector.get_map(), set(threading.enumerate())
        self._has_refused = False

    def run_in_executor(self, executor, function, *arguments):
        return self._stand_still_for(self._real_run(executor, function, *arguments))

    async def shutdown_default_executor(self, *_timeout):
        await self._stand_still_for(self._loop.create_task(self._real_shutdown()))

    def _stand_still_for(self, job):
        self._jobs.add(job)
        job.add_done_callback(self._jobs.discard)
        return asyncio.shield(job)  # cancelling does not stop a thread

    def select(self, timeout):
        if len(self._descriptors) > 1:  # one is the loop's own, by which threads wake it
            self._refuse([key for key in self._descriptors.values() if key.fd != self._loop._ssock.fileno()])
        if timeout == 0:
            return self._real_select(0)
        if self._jobs:
            return self._real_select(None)
        self._refuse_new_threads()
        if timeout is None:
            return self._real_select(None)
        self.now += timeout
        return []

    def _refuse_new_threads(self):
        for thread in threading.enumerate():
            if thread not in self._known_threads:
                self._known_threads.add(thread)
                if getattr(thread, "_target", None) is not executor_worker:
                    self._refuse(thread)

    def _refuse(self, culprit):
        """Raised from the loop itself, where no code under test can catch it. Only once, so that clean-up can run."""
        if not self._has_refused:
            self._has_refused = True
            raise MixedClocksError(f"A jumping clock cannot wait for {culprit}. Use the real clock, or stay in memory.")


def make_clock_jump(loop):
    """For a loop that has no timers yet."""
    clock = _JumpingClock(loop)
    loop.time, loop._selector.select = lambda: clock.now, clock.select
    loop.run_in_executor, loop.shutdown_default_executor = clock.run_in_executor, clock.shutdown_default_executor


class VirtualTimeLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        super().__init__()
        make_clock_jump(self)


def now():
    return asyncio.get_running_loop().time()


async def at_once(function, *arguments):
    """In place of `asyncio.to_thread`."""
    return function(*arguments)


def run_virtually(work):
    with asyncio.Runner(loop_factory=VirtualTimeLoop) as runner:
        return runner.run(work)
