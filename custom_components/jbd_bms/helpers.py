"""Turning the library's errors into ones that Home Assistant shows."""

from collections.abc import Iterator
from contextlib import contextmanager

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
