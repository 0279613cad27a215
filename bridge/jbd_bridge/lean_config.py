"""Checking the config in a child process, so that the daemon does not carry pydantic and YAML for months."""

import gc
import os
import pickle
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, NoReturn, cast

from aiojbd import InvalidInputError, JbdError

if TYPE_CHECKING:
    from .config import Config


@dataclass(frozen=True)
class _Secret:
    _text: str = field(repr=False)

    def get_secret_value(self) -> str:
        return self._text


def start_loading(path: Path) -> Callable[[], "Config"]:
    """Call it before any thread starts. Returns the way to wait for a config with fields and properties only."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        os.close(reading)
        _load_and_exit(path, writing)
    os.close(writing)

    def result() -> "Config":
        with os.fdopen(reading, "rb") as pipe:
            data = pipe.read()
        os.waitpid(child, 0)
        outcome = pickle.loads(data) if data else JbdError(f"{path} could not be checked.")
        if isinstance(outcome, JbdError):
            raise outcome
        return cast("Config", outcome)

    return result


def _load_and_exit(path: Path, descriptor: int) -> NoReturn:
    gc.disable()  # it lives for a tenth of a second, and collecting would copy its parent's pages
    os.environ["PYDANTIC_DISABLE_PLUGINS"] = "__all__"
    try:
        from .config import load_config

        try:
            outcome = _plain(load_config(path))
        except InvalidInputError as error:
            outcome = error
        with os.fdopen(descriptor, "wb") as pipe:
            pickle.dump(outcome, pipe)
    except Exception:  # noqa: BLE001 - it must not return into the parent's code
        traceback.print_exc()
    finally:
        os._exit(0)


def _plain(value: object) -> object:
    from pydantic import BaseModel, SecretStr

    if isinstance(value, BaseModel):
        properties = [name for name, member in vars(type(value)).items() if isinstance(member, property)]
        return SimpleNamespace(**{name: _plain(getattr(value, name)) for name in (*vars(value), *properties)})
    if isinstance(value, SecretStr):
        return _Secret(value.get_secret_value())
    return [_plain(each) for each in value] if isinstance(value, list) else value
