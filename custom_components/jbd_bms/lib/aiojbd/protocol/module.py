"""Frames for the Bluetooth module itself: FF AA command n payload sum. One fills one notification."""

from enum import IntEnum
from typing import NamedTuple

_START = b"\xff\xaa"

DEFAULT_APP_KEY = "000000"
VENDOR_SECRET = "JBDbtpwd!@#2023"
"""The same in every module; the vendor's app sends it after the owner's password."""
ACCEPTED, REJECTED, NO_PASSWORD_SET = b"\x00", b"\x01", b"\x02"


class ModuleCommand(IntEnum):
    APP_KEY = 0x15
    RANDOM = 0x17
    PASSWORD = 0x18
    VENDOR_SECRET = 0x1D


class ModuleFrame(NamedTuple):
    command: int
    payload: bytes = b""

    def encode(self) -> bytes:
        body = bytes([self.command, len(self.payload)]) + self.payload
        return _START + body + bytes([sum(body) & 0xFF])


def parse_module_frame(data: bytes) -> ModuleFrame | None:
    """None for anything else, such as a piece of a DD frame that happens to start FF AA."""
    if data[:2] == _START and len(data) >= 5 and len(data) == data[3] + 5 and sum(data[2:-1]) & 0xFF == data[-1]:
        return ModuleFrame(data[2], data[4:-1])
    return None


def scramble(secret: str, address: str, random: int) -> bytes:
    key = bytes.fromhex(address.replace(":", "")).ljust(len(secret), b"\0")
    return bytes(((byte ^ mask) + random) & 0xFF for byte, mask in zip(secret.encode(), key, strict=False))
