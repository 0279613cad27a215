"""The library's texts in Home Assistant's language."""

from homeassistant.const import UnitOfTemperature
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.translation import async_get_cached_translations, async_get_translations

from .const import DOMAIN
from .lib.aiojbd.util.phrases import DECIMAL, Amount, Joined, Name, Sentence, text_of
from .lib.aiojbd.util.text import plain_words

_NAME_PATHS = {
    "setting": (
        *("entity.number.{}.name", "entity.switch.{}.name", "entity.button.{}.name"),
        "selector.setting.options.{}",
    ),
    "protection": ("entity.sensor.problem_reason.state.{}",),
}


async def async_load_texts(hass: HomeAssistant) -> None:
    """For a flow, which may run before the integration is set up."""
    await async_get_translations(hass, hass.config.language, "exceptions", {DOMAIN})


@callback
def translate(hass: HomeAssistant, text: str) -> str:
    """A plain string passes unchanged."""
    match text:
        case Sentence():
            template = _look_up(hass, f"exceptions.{text.key}.message") or text.template
            return template.format_map(placeholders_of(hass, text))
        case Joined():
            return text.separator.join(translate(hass, part) for part in text.parts)
        case Name():
            names = (_look_up(hass, path.format(text)) for path in _NAME_PATHS[text.kind])
            return next(filter(None, names), plain_words(text))
        case Amount():
            return _amount(hass, text.number, text.unit)
    return text


@callback
def translate_error(hass: HomeAssistant, error: BaseException) -> str:
    return translate(hass, text_of(error))


@callback
def placeholders_of(hass: HomeAssistant, sentence: Sentence) -> dict[str, str]:
    return {
        name: translate(hass, value) if isinstance(value, str) else str(value)
        for name, value in sentence.values.items()
    }


def _look_up(hass: HomeAssistant, path: str) -> str | None:
    """Home Assistant fills a language's gaps with English, but loads a new language only after it was chosen."""
    for language in (hass.config.language, "en"):
        texts = async_get_cached_translations(hass, language, path.partition(".")[0], DOMAIN)
        if text := texts.get(f"component.{DOMAIN}.{path}"):
            return text
    return None


def _amount(hass: HomeAssistant, number: str, unit: str) -> str:
    units = hass.config.units
    if unit == UnitOfTemperature.CELSIUS and unit != units.temperature_unit:  # as the entities show it
        number, unit = f"{round(units.temperature(float(number), unit), 1):g}", units.temperature_unit
    whole, _, fraction = number.partition(".")
    if fraction:
        number = translate(hass, DECIMAL(whole=whole, fraction=fraction))
    return f"{number} {unit}".strip()
