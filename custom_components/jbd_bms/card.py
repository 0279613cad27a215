"""Serves the dashboard card, and has the frontend load it."""

import hashlib
from pathlib import Path

from homeassistant.components import frontend
from homeassistant.components.http import StaticPathConfig  # type: ignore[attr-defined,unused-ignore]
from homeassistant.core import HomeAssistant

from .const import DOMAIN

_FOLDER = Path(__file__).parent / "www"


async def async_register_card(hass: HomeAssistant) -> None:
    """Browsers keep the files for a month. So the folder's address changes with them, which renews imports too."""
    if frontend.DOMAIN not in hass.config.components:
        return
    address = f"/{DOMAIN}/card/{await hass.async_add_executor_job(_fingerprint)}"
    await hass.http.async_register_static_paths([StaticPathConfig(address, str(_FOLDER), cache_headers=True)])
    frontend.add_extra_js_url(hass, f"{address}/jbd-bms-card.js")


def _fingerprint() -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(_FOLDER.glob("*.js")))).hexdigest()[:12]
