"""The forms of the config and options flows."""

import probatio
from homeassistant.components import bluetooth
from homeassistant.const import CONF_ADDRESS, CONF_DEVICE, CONF_HOST, CONF_MODEL, CONF_PASSWORD, CONF_PORT
from homeassistant.core import HomeAssistant
from homeassistant.data_entry_flow import section
from homeassistant.helpers import selector

from .connection import is_likely_board
from .const import (
    CONF_APP_KEY,
    CONF_BAUD,
    CONF_BOARD_PASSWORD,
    CONF_CONTROL,
    CONF_DEADBANDS,
    CONF_INTERVAL,
    CONF_RELEASE_TIME,
)
from .lib.aiojbd.catalogue import DEFAULT_DEADBANDS
from .lib.aiojbd.control.commands import CONTROL_LEVELS
from .lib.aiojbd.links.ble_signs import has_fitting_service
from .lib.aiojbd.protocol.profiles import PROFILES


def number(low: float, high: float, unit: str | None = None, *, whole: bool = True) -> selector.NumberSelector:
    config = selector.NumberSelectorConfig(
        min=low, max=high, step=1 if whole else "any", mode=selector.NumberSelectorMode.BOX
    )
    if unit:
        config["unit_of_measurement"] = unit
    return selector.NumberSelector(config)


_SECRET = selector.TextSelector(selector.TextSelectorConfig(type=selector.TextSelectorType.PASSWORD))

LOGIN = probatio.Schema({probatio.Optional(CONF_PASSWORD): _SECRET, probatio.Optional(CONF_APP_KEY): _SECRET})
SERIAL = probatio.Schema(
    {
        probatio.Required(CONF_DEVICE): selector.SerialPortSelector(),
        probatio.Required(CONF_BAUD, default=9600): probatio.All(number(300, 1_000_000), probatio.Coerce(int)),
    }
)
GATEWAY = probatio.Schema(
    {
        probatio.Required(CONF_HOST): selector.TextSelector(),
        probatio.Required(CONF_PORT, default=8899): probatio.All(number(1, 65535), probatio.Coerce(int)),
    }
)
SIMULATED = probatio.Schema(
    {
        probatio.Required(CONF_MODEL, default="SP04S034"): selector.SelectSelector(
            selector.SelectSelectorConfig(options=list(PROFILES))
        )
    }
)
_DEADBANDS = probatio.Schema({probatio.Required(band): number(0, 1000, whole=False) for band in DEFAULT_DEADBANDS})


def bluetooth_address(hass: HomeAssistant, configured: set[str | None]) -> probatio.Schema:
    """Offers every device in range with a fitting service, the likely boards first. Any address can be typed."""
    in_range = [
        info
        for info in bluetooth.async_discovered_service_info(hass)
        if info.address not in configured and has_fitting_service(info.service_uuids)
    ]
    options = [
        selector.SelectOptionDict(
            value=info.address, label=f"{info.name} ({info.address}){'' if is_likely_board(info) else ' ?'}"
        )
        for info in sorted(in_range, key=lambda info: (not is_likely_board(info), -info.rssi))
    ]
    choice = selector.SelectSelector(selector.SelectSelectorConfig(options=options, custom_value=True))
    return probatio.Schema({probatio.Required(CONF_ADDRESS): choice})


def bank_options(care: dict[probatio.Optional, section]) -> probatio.Schema:
    return probatio.Schema({**care, probatio.Required(CONF_DEADBANDS): section(_DEADBANDS, {"collapsed": True})})


def options(care: dict[probatio.Optional, section], *, is_bluetooth: bool) -> probatio.Schema:
    levels = selector.SelectSelectorConfig(options=list(CONTROL_LEVELS), translation_key=CONF_CONTROL)
    return probatio.Schema(
        {
            probatio.Required(CONF_INTERVAL): number(1, 3600, "s"),
            probatio.Required(CONF_CONTROL): selector.SelectSelector(levels),
            probatio.Optional(CONF_BOARD_PASSWORD): _SECRET,
            **({probatio.Required(CONF_RELEASE_TIME): number(10, 86400, "s")} if is_bluetooth else {}),
            **care,
            probatio.Required(CONF_DEADBANDS): section(_DEADBANDS, {"collapsed": True}),
        }
    )
