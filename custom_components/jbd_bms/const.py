"""Constants for the JBD BMS integration."""

import logging
from typing import Any, Final

from .lib.aiojbd import Cause

DOMAIN: Final = "jbd_bms"
LOGGER = logging.getLogger(__package__)

CONF_ADDRESSES: Final = "addresses"
CONF_ADVICE: Final = "advice"
CONF_APP_KEY: Final = "app_key"
CONF_BAUD: Final = "baud"
CONF_BOARD_PASSWORD: Final = "board_password"
CONF_CARE: Final = "care"
CONF_CHEMISTRY: Final = "chemistry"
CONF_CONTROL: Final = "control"
CONF_DEADBANDS: Final = "deadbands"
CONF_FULL_CHARGE_DAYS: Final = "full_charge_days"
CONF_INTERVAL: Final = "interval"
CONF_MAX_SOC: Final = "max_soc"
CONF_MIN_TEMPERATURE: Final = "min_temperature"
CONF_PACKS: Final = "packs"
CONF_RELEASE_TIME: Final = "release_time"
CONF_WIRING: Final = "wiring"

BACKUP_FOLDER: Final = "jbd_bms_backups"
DEFAULT_OPTIONS: Final[dict[str, Any]] = {CONF_INTERVAL: 5, CONF_CONTROL: "switches", CONF_RELEASE_TIME: 300}

LOGIN_CAUSES: Final = (Cause.PASSWORD_NEEDED, Cause.APP_KEY_NEEDED, Cause.WRONG_PASSWORD)
