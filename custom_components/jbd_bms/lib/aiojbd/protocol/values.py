"""Encodings that several protocols share."""

import struct
from collections.abc import Iterable
from datetime import date

from ..errors import FrameError

ZERO_CELSIUS = 2731
"""In tenths of a kelvin."""


def unpack_words(data: bytes, offset: int = 0, count: int | None = None) -> tuple[int, ...]:
    """Big-endian 16-bit words: `count` of them, or all that follow `offset`."""
    if count is None:
        count, odd = divmod(len(data) - offset, 2)
        if odd:
            raise FrameError(f"{len(data) - offset} bytes are not a whole number of words")
    if offset + 2 * count > len(data):
        raise FrameError(f"{len(data)} bytes cannot hold {count} words at offset {offset}")
    return struct.unpack_from(f">{count}H", data, offset)


def pack_words(words: Iterable[int]) -> bytes:
    try:
        return b"".join(word.to_bytes(2) for word in words)
    except OverflowError as error:
        raise FrameError("A value does not fit 16 bits") from error


def decode_temperature(word: int) -> float:
    return (word - ZERO_CELSIUS) / 10


def encode_temperature(celsius: float) -> int:
    return round(celsius * 10) + ZERO_CELSIUS


def decode_date(word: int) -> date | None:
    """Clones send 0, or some other word that is no date."""
    try:
        return date(2000 + (word >> 9), word >> 5 & 15, word & 31)
    except ValueError:
        return None


def encode_date(day: date | None) -> int:
    return (day.year - 2000) << 9 | day.month << 5 | day.day if day else 0


def decode_version(byte: int) -> str | None:
    """Clones send none."""
    return None if byte in (0, 0xFF) else f"{byte >> 4}.{byte & 15}"


def decode_text(data: bytes) -> str:
    """Text up to the first NUL. What is not printable ASCII becomes `?`, so it is safe to show."""
    return "".join(chr(byte) if 32 <= byte < 127 else "?" for byte in data.partition(b"\0")[0]).strip()
