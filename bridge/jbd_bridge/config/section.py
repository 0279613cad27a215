"""A group of keys that is read to its end whatever is wrong in it, so that all mistakes can be told at once."""

import difflib
import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)
from pydantic.functional_validators import ModelWrapValidatorHandler

Location = tuple[str | int, ...]

_ENOUGH_FAULTS = 100
WRITE_KEYS = "Write indented 'key: value' lines here, with a space after each colon"
_CURES = {
    "list_type": "Write a list here, each item starting with '- '",
    "too_short": "The list is empty. Add an item",
    "string_type": "Write one value here; if it starts with [ or {, put it in single quotes",
    "int_parsing": "Write a whole number, in digits only",
    "bool_parsing": "Write on or off",
    "bool_type": "Write on or off",
}


class Fault(NamedTuple):
    location: Location
    message: str
    names_key: bool = False
    """The message is to follow the name of its key."""

    def below(self, *location: str | int) -> "Fault":
        return self._replace(location=(*location, *self.location))

    def __str__(self) -> str:
        key = next((part for part in reversed(self.location) if isinstance(part, str)), None)
        return f"{key}: {self.message}" if key and self.names_key else self.message


class NestedError(ValueError):
    """Faults below the value being checked."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(". ".join(map(str, self.faults)))


@dataclass(frozen=True)
class Unknown:
    """Stands in for a value that could not be read. It has no faults if they are told elsewhere."""

    faults: tuple[Fault, ...] = ()


def closest_key(key: str, known: Collection[str]) -> str | None:
    return next(iter(difflib.get_close_matches(key[:80].lower(), known, n=1)), None)


def unknown_keys(
    data: dict[str, Any], known: Collection[str], cures: Mapping[str, str] | None = None
) -> Iterator[Fault]:
    has_secret = any(name.endswith(("password", "token")) for name in data)
    for key in data:
        if key in known:
            continue
        if data[key] is None and has_secret:  # perhaps the rest of `{password: a,b}`
            yield Fault((key,), "There is a key without a value. Put a value with a comma in single quotes")
            continue
        cure = (cures or {}).get(key) or (
            f"Did you mean '{close}'?"
            if (close := closest_key(key, known))
            else f"The keys here are {', '.join(known)}"
        )
        # `password:secret`, without its space, is one long key.
        shown = re.split(r"[:=\uff1a]|(?<=password)\s|(?<=token)\s", key[:40])[0]
        if shown in known:
            cure = f"Write '{shown}: VALUE', with a plain colon and a space after it"
        yield Fault((key,), f"Unknown key {shown!r}. {cure}")


def faults_of(error: ValidationError) -> Iterator[Fault]:
    for details in error.errors():
        cause = details.get("ctx", {}).get("error")
        if isinstance(cause, NestedError):
            yield from (fault.below(*details["loc"]) for fault in cause.faults)
        elif not isinstance(details["input"], Unknown):
            message = str(cause) if cause else _CURES.get(details["type"], details["msg"].replace("Input", "The value"))
            yield Fault(details["loc"], message, names_key=True)


class Section(BaseModel):
    """Validation raises all faults together. With `keep_faults` in its context, it leaves them in `faults` instead.

    A field's own rules belong in its type. A `field_validator` would be handed `Unknown`.
    """

    model_config = ConfigDict(hide_input_in_errors=True, defer_build=True)
    on_when_empty: ClassVar[tuple[str, ...]] = ()
    misplaced: ClassVar[Mapping[str, str]] = {}
    """Unknown keys that are no slips of the pen, each with its cure."""
    _faults: list[Fault] = PrivateAttr(default_factory=list)

    @property
    def faults(self) -> list[Fault]:
        return self._faults

    def knows(self, *keys: str) -> bool:
        return not any(isinstance(getattr(self, key), Unknown) for key in keys)

    def complete(self) -> Iterable[Fault]:
        """Fill in what follows from other keys, and check the keys against each other as far as they are known."""
        return ()

    @field_validator("*", mode="wrap")
    @classmethod
    def _read_value(cls, value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return value if isinstance(value, Unknown) else handler(value)
        except ValidationError as error:
            return Unknown(tuple(faults_of(error)))

    @model_validator(mode="wrap")
    @classmethod
    def _read(cls, data: Any, handler: ModelWrapValidatorHandler[Self], info: ValidationInfo) -> Self:
        if isinstance(data, cls):
            return data
        if isinstance(data, dict):
            section = handler(cls._given(data))
            section.faults.extend(unknown_keys(data, cls.model_fields, cls.misplaced))
        else:
            section = handler(dict.fromkeys(cls.model_fields, Unknown()))
            section.faults.extend([] if isinstance(data, Unknown) else [Fault((), WRITE_KEYS, names_key=True)])
        section.faults.extend(section._faults_of_values())
        section.faults.extend(itertools.islice(section.complete(), _ENOUGH_FAULTS))
        if section.faults and not (info.context or {}).get("keep_faults"):
            raise NestedError(section.faults)
        return section

    @classmethod
    def _given(cls, data: dict[str, Any]) -> dict[str, Any]:
        missing = Unknown((Fault((), "It is missing. Add it", names_key=True),))
        given: dict[str, Any] = {key: missing for key, field in cls.model_fields.items() if field.is_required()}
        strange = (key for key in data if key not in cls.model_fields and key not in cls.misplaced)
        meant = (closest_key(key, cls.model_fields) for key in strange)
        given |= {key: Unknown() for key in meant if key}  # misspelt, so not missing as well
        given |= {key: {} for key in cls.on_when_empty if key in data}
        return given | {key: value for key, value in data.items() if value is not None}

    def _faults_of_values(self) -> Iterator[Fault]:
        for key, value in self:
            if isinstance(value, Unknown | Section):
                yield from (fault.below(key) for fault in value.faults)
            for index, item in enumerate(value if isinstance(value, list) else ()):
                if isinstance(item, Section):
                    yield from (fault.below(key, index) for fault in item.faults)
