import pytest

from tests.support.boards import Tap, pack_on


@pytest.fixture
def connect(tmp_path):
    """A pack that may change settings, its link and its simulated board."""

    def start(model="SP04S034", **options):
        link = Tap(f"sim://{model}")
        defaults = {"control": "settings", "backup_dir": tmp_path, "protocol": "auto" if "UP" in model else "plain"}
        return pack_on(link, **defaults | options), link, link.boards[0]

    return start
