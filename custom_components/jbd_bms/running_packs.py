"""The packs of all loaded entries, for the banks that are made of them."""

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.util.hass_dict import HassKey
from homeassistant.util.signal_type import SignalType

from .const import DOMAIN
from .lib.aiojbd import Pack

PACKS_CHANGED: SignalType[()] = SignalType(f"{DOMAIN}_packs_changed")
_PACKS: HassKey[dict[str, Pack]] = HassKey(DOMAIN)


def running_packs(hass: HomeAssistant) -> dict[str, Pack]:
    """By their device keys."""
    return hass.data.setdefault(_PACKS, {})


@callback
def async_offer(hass: HomeAssistant, pack: Pack) -> None:
    running_packs(hass)[pack.id] = pack
    async_dispatcher_send(hass, PACKS_CHANGED)


@callback
def async_withdraw(hass: HomeAssistant, *packs: Pack) -> None:
    for pack in packs:
        running_packs(hass).pop(pack.id, None)
    async_dispatcher_send(hass, PACKS_CHANGED)
