"""The options' sections for charge rules and advised limits, and what is stored of them.

No field has a default, or Home Assistant would put it back into a field that the owner has emptied.
"""

from typing import Any

import probatio
from homeassistant.const import UnitOfTemperature
from homeassistant.data_entry_flow import section
from homeassistant.helpers import selector
from homeassistant.util.unit_conversion import TemperatureConverter

from .care import Options, advice_in, care_in
from .const import CONF_ADVICE, CONF_CARE, CONF_CHEMISTRY, CONF_FULL_CHARGE_DAYS, CONF_MAX_SOC, CONF_MIN_TEMPERATURE
from .forms import number
from .lib.aiojbd import InvalidInputError
from .lib.aiojbd.care.options import CHEMISTRIES, MAX_SOCS, MIN_TEMPERATURES, MOST_AMPERES

_CEILINGS = ("max_charge_current", "max_discharge_current")
_AUTO = CHEMISTRIES[0]
_CELSIUS = UnitOfTemperature.CELSIUS


def sections(unit: str) -> dict[probatio.Optional, section]:
    """`unit` is that of the owner's temperatures."""
    coldest, warmest = (_shown(celsius, unit) for celsius in MIN_TEMPERATURES)
    rules = {
        probatio.Optional(CONF_MIN_TEMPERATURE): number(coldest, warmest, unit, whole=False),
        probatio.Optional(CONF_MAX_SOC): number(*MAX_SOCS, "%"),
        probatio.Optional(CONF_FULL_CHARGE_DAYS): number(1, 365),
    }
    chemistries = selector.SelectSelectorConfig(
        options=list(CHEMISTRIES), translation_key=CONF_CHEMISTRY, mode=selector.SelectSelectorMode.DROPDOWN
    )
    advice = {
        **{probatio.Optional(ceiling): number(1, MOST_AMPERES, "A", whole=False) for ceiling in _CEILINGS},
        probatio.Optional(CONF_CHEMISTRY): selector.SelectSelector(chemistries),
    }
    return {
        probatio.Optional(name): section(probatio.Schema(fields), {"collapsed": True})
        for name, fields in ((CONF_CARE, rules), (CONF_ADVICE, advice))
    }


def as_typed(options: Options, unit: str) -> dict[str, Any]:
    rules = dict(options.get(CONF_CARE, {}))
    if CONF_MIN_TEMPERATURE in rules:
        rules[CONF_MIN_TEMPERATURE] = _shown(rules[CONF_MIN_TEMPERATURE], unit)
    return {**options, CONF_CARE: rules}


def as_stored(typed: Options, unit: str) -> dict[str, Any]:
    """In °C, and without a section that is off."""
    options = dict(typed)
    rules, advice = dict(options.pop(CONF_CARE, {})), options.pop(CONF_ADVICE, {})
    if CONF_MIN_TEMPERATURE in rules:
        celsius = TemperatureConverter.convert(rules[CONF_MIN_TEMPERATURE], unit, _CELSIUS)
        rules[CONF_MIN_TEMPERATURE] = round(celsius, 2)
    if rules:
        options[CONF_CARE] = rules
    if advice.keys() & _CEILINGS:
        options[CONF_ADVICE] = {CONF_CHEMISTRY: _AUTO, **advice}
    return options


def error_in(options: Options) -> str | None:
    """The key of an error, for options as they would be stored."""
    if CONF_ADVICE in options and not all(ceiling in options[CONF_ADVICE] for ceiling in _CEILINGS):
        return "half_an_advice"
    try:
        care, advice = care_in(options), advice_in(options)
    except InvalidInputError:  # a selector lets "nan" through
        return "not_a_number"
    return "full_charge_alone" if care.full_charge_every and care.max_soc is None and not advice else None


def _shown(celsius: float, unit: str) -> float:
    return round(TemperatureConverter.convert(celsius, _CELSIUS, unit), 1)
