import asyncio

from hypothesis import settings

from tests.support.virtual_time import VirtualTimeLoop

pytest_plugins = ["tests.support.fixtures"]

settings.register_profile("seeded", derandomize=True, max_examples=300, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_asyncio_loop_factories(config, item):
    if item.get_closest_marker("virtual_time"):
        return {"virtual": VirtualTimeLoop}
    return {"real": asyncio.new_event_loop}


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="Run tests/faults and the statistical tests at full size.")
    parser.addoption("--seed", type=int, default=0, help="Of the fault run.")
