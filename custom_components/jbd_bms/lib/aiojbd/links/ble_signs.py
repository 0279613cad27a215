"""Telling a JBD Bluetooth module by its advertisement. Only a real read confirms it."""

from collections.abc import Collection, Mapping
from fnmatch import fnmatchcase

USUAL_SERVICE, OTHER_SERVICE = "0000ff00-0000-1000-8000-00805f9b34fb", "0000fff0-0000-1000-8000-00805f9b34fb"
"""Other makers use both, so a service alone proves nothing."""

NAMES = {
    USUAL_SERVICE: (
        "xiaoxiang*",
        "JBD-*",
        "[SDA]P[0-9][0-9]S*",
        "SX1*",
        "SX60*",
        "SBL-*",
        "LSG-*",
        "OGR-*",
        "TZ-H*",
        "N-?????BL*",
        "ECO-LFP*",
        "LT40AH",
        "DWF*",
    ),
    OTHER_SERVICE: ("JBD-*", "DH04S*", "WTaHdB*"),
}
ADDRESS_PREFIXES = ("A4:C1:37", "A4:C1:38", "A5:C2:37", "A5:C2:39", "A5:C2:3A", "AA:C2:37", "70:3E:97", "10:A5:62")
REBRAND_ID, REBRAND_DATA = 0x007B, b"\x02\xff\xff\x7d"


def looks_like_jbd(
    address: str, name: str | None, services: Collection[str], manufacturer_data: Mapping[int, bytes]
) -> bool:
    if any(fnmatchcase(name or "", pattern) for service in services for pattern in NAMES.get(service, ())):
        return True
    return USUAL_SERVICE in services and (
        address.upper().startswith(ADDRESS_PREFIXES) or manufacturer_data.get(REBRAND_ID, b"").startswith(REBRAND_DATA)
    )
