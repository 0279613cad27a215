import subprocess

import pytest

from tests.e2e.home_assistant import VENV, HomeAssistant, is_isolated


@pytest.fixture(autouse=True, scope="session")
def _loopback_only():
    """A real Home Assistant tries multicast and outside hosts, so it runs only where there are none."""
    if not is_isolated():
        pytest.skip("not in a loopback-only network namespace; script/test uses one where `unshare -n` is allowed")
    assert (VENV / ".done").exists(), "Home Assistant is not installed; run script/test e2e"
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)


@pytest.fixture
def hass(tmp_path, cleanup):
    home_assistant = HomeAssistant(tmp_path / "hass")
    cleanup(lambda: home_assistant.process and home_assistant.process.kill())
    home_assistant.start()
    return home_assistant
