"""What to ask each kind of board, and how to switch it."""

from ..errors import InvalidInputError
from .base import Dialect
from .can import CanDialect
from .dd import AddressedDialect, DdDialect, PlainDialect
from .inverter import InverterDialect
from .up import UpDialect

__all__ = ["DIALECTS", "PROTOCOLS", "DdDialect", "Dialect", "check_protocol"]

DIALECTS: dict[str, type[Dialect]] = {
    dialect.protocol: dialect for dialect in (PlainDialect, AddressedDialect, UpDialect, CanDialect, InverterDialect)
}
PROTOCOLS = ("auto", *DIALECTS)


def check_protocol(protocol: str, link_kind: str) -> None:
    possible = ["auto", *(name for name, dialect in DIALECTS.items() if link_kind in dialect.link_kinds)]
    if protocol not in possible:
        raise InvalidInputError(f"On this link the protocol is one of {', '.join(possible)}, not {protocol!r}")
