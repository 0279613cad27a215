"""These tests prove the lowest release only if that is the one they run on."""

import json
from pathlib import Path

from homeassistant.const import __version__

ROOT = Path(__file__).parents[2]


async def test_the_harness_has_the_lowest_release_that_hacs_offers_it_to():
    assert json.loads((ROOT / "hacs.json").read_text())["homeassistant"] == __version__
    assert f"homeassistant=={__version__}" in (ROOT / "requirements-hass-lowest.txt").read_text().splitlines()
