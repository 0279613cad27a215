"""Showing the library's errors and warnings in Home Assistant."""

from collections.abc import Iterator
from contextlib import contextmanager

from homeassistant.components import persistent_notification
from homeassistant.core import HomeAssistant, async_get_hass, callback
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError

from .const import DOMAIN
from .lib.aiojbd import InvalidInputError, JbdError
from .lib.aiojbd.util.phrases import Joined, Sentence, text_of
from .texts import placeholders_of, translate


@contextmanager
def translated_errors() -> Iterator[None]:
    """The frontend shows one sentence in each user's language. Several are composed in Home Assistant's."""
    try:
        yield
    except JbdError as error:
        hass, text = async_get_hass(), text_of(error)
        while isinstance(text, Joined) and len(text.parts) == 1:
            [text] = text.parts
        if isinstance(text, Sentence):
            key, placeholders = text.key, placeholders_of(hass, text) or None
        else:
            key, placeholders = "command_failed", {"error": translate(hass, text)}
        kind = ServiceValidationError if isinstance(error, InvalidInputError) else HomeAssistantError
        raise kind(translation_domain=DOMAIN, translation_key=key, translation_placeholders=placeholders) from error


@callback
def async_warn(hass: HomeAssistant, battery: str, source: str | None, warning: str) -> None:
    """A switch or number has no way to return a text. The next warning of that source replaces this one."""
    persistent_notification.async_create(hass, translate(hass, warning), battery, f"{DOMAIN}_{source}")
