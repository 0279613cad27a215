import pytest

from jbd_bridge.mqtt import victron
from jbd_bridge.outputs import signalk
from tests.support.service import Setup


@pytest.fixture
def setup(tmp_path, caplog, monkeypatch):
    """With short pauses between messages."""
    monkeypatch.setattr(victron, "PAUSE", 0.02)
    monkeypatch.setattr(signalk, "PAUSE", 0.02)
    return Setup(tmp_path, caplog)
