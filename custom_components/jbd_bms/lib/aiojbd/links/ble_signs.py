"""Telling a JBD Bluetooth module by its advertisement. Only a real read confirms it."""

import re
from collections.abc import Collection, Iterator, Mapping
from fnmatch import fnmatchcase
from typing import NamedTuple

from ..protocol.anonymous import STAND_IN, anonymous_name

SERVICE_NUMBERS = (0xFF00, 0xFF06, 0xFFF0)
"""In each, the next UUID notifies and the one after it is written. Other makers use them too."""
SERVICES = tuple(f"0000{number:04x}-0000-1000-8000-00805f9b34fb" for number in SERVICE_NUMBERS)
USUAL_SERVICE, _ELEKSOL_SERVICE, OTHER_SERVICE = SERVICES

_JBD_NAMES = ("xiaoxiang*", "JBD-*", "[SDA]P[0-9][0-9]S*", "[A-Z][A-Z][0-9][0-9]S[0-9A-Z][0-9][0-9]*")
_OTHER_SERVICE_NAMES = (*_JBD_NAMES, "DH04S*", "WTaHdB*")
_NAMES = (*_JBD_NAMES, "SX1*", "SX60*", "SBL-*", "LSG-*", "OGR-*", "TZ-H*", "N-?????BL*", "ECO-LFP*", "LT40AH", "DWF*")
_ADDRESSES = ("A4:C1:3[78]:*", "A?:C2:*", "A4:55:38:*", "70:3E:97:*", "10:A5:62:*")
_REBRAND_MARK = b"\x02\xff\xff\x7d"

# Humsienk's modules send their own address too, and speak another protocol. Their names end as the address does.
_HUMSIENK_SERVICE = "00000001-0000-1000-8000-00805f9b34fb"
_HUMSIENK_NAME = re.compile(r"([A-Z]{2,3}[0-9A-F]{4})?")


class Advertisement(NamedTuple):
    address: str
    name: str | None
    services: Collection[str]
    manufacturer_data: Mapping[int, bytes]

    def anonymous(self) -> "Advertisement":
        """With what tells a JBD module, and without what tells one unit from another."""
        own = bytes.fromhex(self.address.replace(":", ""))
        sent = [bytes.fromhex(each.replace(":", "")) for each in _addresses_in(self.manufacturer_data)]
        return Advertisement(
            (own[:3] + STAND_IN).hex(":").upper(),
            self.name and _with_known_start(self.name, anonymous_name(self.name, own, *sent)),
            sorted(self.services),
            dict(_anonymous_data(*each, self.address) for each in self.manufacturer_data.items()),
        )


def has_fitting_service(services: Collection[str]) -> bool:
    return any(service in SERVICES for service in services)


def looks_like_jbd(
    address: str, name: str | None, services: Collection[str], manufacturer_data: Mapping[int, bytes]
) -> bool:
    """Makers and owners set any name, so most modules are known by their address or their manufacturer data."""
    address = address.upper()
    name = "" if not name or name.upper().replace("-", ":") == address else name  # systems fill in the address
    if USUAL_SERVICE not in services and _ELEKSOL_SERVICE not in services:
        # So much else is on this service that only a name counts.
        return OTHER_SERVICE in services and _matches(name, _OTHER_SERVICE_NAMES)
    sent_addresses = list(_addresses_in(manufacturer_data))
    may_be_humsienk = _HUMSIENK_SERVICE in services and _HUMSIENK_NAME.fullmatch(name)
    return (
        _matches(name, _NAMES)
        or any(_matches(each, _ADDRESSES) for each in (address, *sent_addresses))
        or any(_REBRAND_MARK in data for data in manufacturer_data.values())
        or (address in sent_addresses and not may_be_humsienk)
    )


def _addresses_in(manufacturer_data: Mapping[int, bytes]) -> Iterator[str]:
    """Most modules send their own address, in either order. Its first two bytes pass for the manufacturer's id."""
    for manufacturer, data in manufacturer_data.items():
        if len(data) >= 4:
            sent = manufacturer.to_bytes(2, "little") + data[:4]
            yield from (each.hex(":").upper() for each in (sent, sent[::-1]))


def _with_known_start(name: str, anonymous: str) -> str:
    """As little of the name as it takes to stay recognised."""
    choices = (name[:length] + anonymous[length:] for length in range(len(name) + 1))
    return next((each for each in choices if _matches(each, (*_NAMES, *_OTHER_SERVICE_NAMES))), anonymous)


def _anonymous_data(manufacturer: int, data: bytes, own_address: str) -> tuple[int, bytes]:
    if _REBRAND_MARK in data:
        return manufacturer, _REBRAND_MARK.join(bytes(len(part)) for part in data.split(_REBRAND_MARK))
    for is_reversed, address in enumerate(_addresses_in({manufacturer: data})):
        if address == own_address or _matches(address, _ADDRESSES):
            sent = (bytes.fromhex(address[:8].replace(":", "")) + STAND_IN)[:: -1 if is_reversed else 1]
            return int.from_bytes(sent[:2], "little"), sent[2:].ljust(len(data), b"\0")
    return 0 if len(data) == 4 else manufacturer, bytes(len(data))  # at that length, it may be some other address


def _matches(text: str, patterns: tuple[str, ...]) -> bool:
    return any(fnmatchcase(text, pattern) for pattern in patterns)
