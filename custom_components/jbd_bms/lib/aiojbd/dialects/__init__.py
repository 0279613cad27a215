"""What to ask each kind of board. A dialect offers switching and settings, or does not."""

from ..errors import InvalidInputError
from ..links import Link
from .base import Dialect
from .can import CanDialect
from .dd import AddressedDialect, PlainDialect
from .inverter import InverterDialect
from .up import UpDialect

__all__ = ["DETECTION_ORDER", "DIALECTS", "PROTOCOLS", "Dialect", "check_protocol", "possible_dialects"]

DIALECTS: dict[str, type[Dialect]] = {
    dialect.protocol: dialect for dialect in (PlainDialect, AddressedDialect, UpDialect, CanDialect, InverterDialect)
}
DETECTION_ORDER: list[type[Dialect]] = [PlainDialect, UpDialect, AddressedDialect, InverterDialect, CanDialect]
"""Newer rack boards answer addressed DD too, so they are asked first. Beside an inverter, we only listen."""
PROTOCOLS = ("auto", *DIALECTS)


def possible_dialects(protocol: str, link: Link) -> list[type[Dialect]]:
    """The one that is named, or those that `auto` tries on this link."""
    if protocol == "auto":
        tried = [dialect for dialect in DETECTION_ORDER if link.kind in dialect.detected_on]
        return sorted(tried, key=lambda dialect: link.kind in dialect.last_resort_on)
    return [DIALECTS[protocol]]


def check_protocol(protocol: str, link: Link) -> None:
    possible = ["auto", *(name for name, dialect in DIALECTS.items() if link.kind in dialect.link_kinds)]
    if protocol not in possible:
        raise InvalidInputError(f"On this link the protocol is one of {', '.join(possible)}, not {protocol!r}")
