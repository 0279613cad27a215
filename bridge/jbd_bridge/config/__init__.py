"""The daemon's YAML config."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from aiojbd import InvalidInputError
from aiojbd.util.text import TextError

from .link_doubts import doubt_about
from .model import Config, MqttConfig, NestedError, PackConfig
from .source import Document, read_document

__all__ = ["Config", "MqttConfig", "PackConfig", "load_config"]

_CURES = {
    "missing": "It is missing. Add it",
    "model_type": "Write indented 'key: value' lines here, with a space after each colon",
    "dict_type": "Write indented 'key: value' lines here, with a space after each colon",
    "list_type": "Write a list here, each item starting with '- '",
    "too_short": "The list is empty. Add an item",
    "string_type": "Write one value here; if it starts with [ or {, put it in single quotes",
    "int_parsing": "Write a whole number, in digits only",
}


def load_config(path: Path, warn: Callable[[str], None] = lambda _: None) -> Config:
    """Raises `InvalidInputError` with one message: file, line and cure. `warn` gets the like for lesser faults."""
    try:
        document = read_document(path)
        try:
            config = Config.model_validate(document.data or {}, context={"folder": path.absolute().parent})
        except ValidationError as error:
            faults = [_explain(details, document) for details in error.errors()]
            raise min(faults, key=lambda fault: fault.line) from None
    except TextError as error:
        raise InvalidInputError(error.in_file(path)) from None
    except OSError as error:
        raise InvalidInputError(f"{path}: {error.strerror}. Name a readable config file with -c.") from None
    for index, pack in enumerate(config.packs):
        if doubt := doubt_about(pack.link):
            warn(TextError(document.line_of(("packs", index, "link")), f"link: {doubt.message}").in_file(path))
    return config


def _explain(details: Any, document: Document) -> TextError:
    location = details["loc"]
    cause = details.get("ctx", {}).get("error")
    message = str(cause) if cause else _CURES.get(details["type"], details["msg"].replace("Input", "The value"))
    if isinstance(cause, NestedError):
        return TextError(document.line_of((*location, *cause.location)), message)
    key = next((part for part in reversed(location) if isinstance(part, str)), None)
    return TextError(document.line_of(location), f"{key}: {message}" if key else message)
