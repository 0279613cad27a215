"""How the card reaches the browser. tests/card and tests/e2e run it."""

import shutil

from homeassistant.components.frontend import DATA_EXTRA_MODULE_URL
from homeassistant.setup import async_setup_component

from custom_components.jbd_bms import card


async def test_a_change_to_any_of_its_files_gives_them_all_a_new_address(hass, tmp_path, monkeypatch):
    monkeypatch.setattr(card, "_FOLDER", folder := shutil.copytree(card._FOLDER, tmp_path / "www"))
    assert await async_setup_component(hass, "http", {})
    hass.config.components.add("frontend")  # the harness cannot set the real one up
    addresses = hass.data[DATA_EXTRA_MODULE_URL] = set()

    assert await async_setup_component(hass, "jbd_bms", {})
    (folder / "style.js").write_text("")
    await card.async_register_card(hass)
    assert [address.rpartition("/")[2] for address in addresses] == ["jbd-bms-card.js"] * 2
