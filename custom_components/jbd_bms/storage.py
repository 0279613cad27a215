"""The library's records, in Home Assistant's storage."""

from collections.abc import Callable

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util
from homeassistant.util import slugify

from .const import DOMAIN, LOGGER
from .lib.aiojbd.insights import PackInsights
from .lib.aiojbd.storage import DAMAGE, Found, Stored

VERSION = 1
SWITCHES = "switches"
"""The kind that holds what was commanded."""
CARE_RECORD = "care"


class JbdStorage:
    """Energy is stored twice, so that one damaged file cannot make a total fall."""

    def __init__(self, hass: HomeAssistant, device_key: str, kind: str) -> None:
        self._hass = hass
        key = f"{DOMAIN}.{slugify(device_key)}.{kind}"
        keys = (key, f"{key}.twin") if kind == "energy" else (key,)
        self._stores = [Store[Stored](hass, VERSION, each, atomic_writes=True) for each in keys]

    async def load(self, restore: Callable[[Stored], None]) -> Found:
        obstacles = []
        for store in self._stores:
            try:
                stored = await store.async_load()  # it sets a file aside that is not JSON
            except (HomeAssistantError, NotImplementedError, OSError, *DAMAGE) as error:
                obstacles.append(store)
                LOGGER.warning("Cannot read %s (%r). It is left as it is", store.key, error)
                continue
            if stored is not None and await self._offer(store.key, stored, restore):
                self._stores = [each for each in self._stores if each not in obstacles]
                return Found.LATEST
        if obstacles:  # they may be whole, so nothing starts from 0 in their place
            self._stores = []
        return Found.NOTHING

    async def _offer(self, key: str, stored: Stored, restore: Callable[[Stored], None]) -> bool:
        try:
            restore(stored)
        except DAMAGE as error:
            aside = f"{key}.damaged-{dt_util.utcnow():%Y%m%d%H%M%S}"
            LOGGER.warning("Cannot use %s (%s). It is kept as %s", key, error, aside)
            await Store[Stored](self._hass, VERSION, aside).async_save(stored)
            return False
        return True

    async def save(self, stored: Stored) -> bool:
        """A store only logs a failed write, so it is read back."""
        for store in reversed(self._stores):
            await store.async_save(stored)
        if not self._stores or self._hass.is_stopping:  # then the write is put off until the very end
            return False
        try:
            return [await store.async_load() for store in self._stores] == [stored] * len(self._stores)
        except HomeAssistantError:
            return False

    async def remove(self) -> None:
        for store in self._stores:
            await store.async_remove()


async def async_remove_records(hass: HomeAssistant, device_key: str) -> None:
    for kind in (*PackInsights().records, CARE_RECORD, SWITCHES):
        await JbdStorage(hass, device_key, kind).remove()
