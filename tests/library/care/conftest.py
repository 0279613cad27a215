import asyncio
import os

import pytest

from tests.support.cared_for import homes
from tests.support.virtual_time import at_once


@pytest.fixture
async def new_home(tmp_path, monkeypatch):
    monkeypatch.setattr(asyncio, "to_thread", at_once)
    monkeypatch.setattr(os, "fsync", lambda _: None)
    async with homes(tmp_path) as make:
        yield make
