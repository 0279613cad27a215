"""Showing the library's errors and warnings in Home Assistant."""

from collections.abc import Iterator
from contextlib import contextmanager

from homeassistant.components import persistent_notification
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError

from .const import DOMAIN
from .lib.aiojbd import InvalidInputError, JbdError, LinkError


@contextmanager
def translated_errors() -> Iterator[None]:
    try:
        yield
    except LinkError as error:
        raise HomeAssistantError(translation_domain=DOMAIN, translation_key=error.cause.value) from error
    except JbdError as error:
        kind = ServiceValidationError if isinstance(error, InvalidInputError) else HomeAssistantError
        raise kind(
            translation_domain=DOMAIN, translation_key="command_failed", translation_placeholders={"error": str(error)}
        ) from error


@callback
def async_warn(hass: HomeAssistant, battery: str, source: str | None, warning: str) -> None:
    """A switch or number has no way to return a text. The next warning of that source replaces this one."""
    persistent_notification.async_create(hass, warning, battery, f"{DOMAIN}_{source}")
