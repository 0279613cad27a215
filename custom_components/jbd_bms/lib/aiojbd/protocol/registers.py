"""Where a DD board keeps its settings, and the two ways to reach them.

Newer boards number them as 0xFA parameters, one word each. Older ones have registers, some of which pack
two parameters into a word. Everything else here speaks of parameters.
"""

import re
from collections.abc import Mapping

from ..errors import FrameError, InvalidInputError
from .values import decode_text, pack_words, unpack_words

Words = Mapping[int, int]
"""By parameter number."""

FUNCTION_BITS, SHUNT, OVERCURRENT_2, SHORT_CIRCUIT = 29, 28, 40, 41
LARGE_UNITS = 1 << 12
MAX_BLOCK = 95

PARAMETERS_IN = {
    **{register: (register - 0x10,) for register in range(0x10, 0x38)},
    0x38: (SHORT_CIRCUIT, OVERCURRENT_2),
    **{0x39 + k: (42 + 2 * k, 43 + 2 * k) for k in range(7)},
    **{0x40 + k: (104 + k,) for k in range(8)},
}
"""Of two, the first is in the high byte."""
REGISTER_OF = {parameter: register for register, parameters in PARAMETERS_IN.items() for parameter in parameters}

TEXTS = {"manufacturer": (0xA0, 56), "model": (0xA1, 72), "barcode": (0xA2, 88)}
"""The register of each, and the first of its 16 parameters."""
TEXT_WORDS = 16

ADDRESSED_REGISTERS = (0x10, 0x12, 0x2A, 0x2B, 0x2D)
"""Rack boards give other registers other meanings, and no source lists them."""


def decode_register(register: int, payload: bytes) -> dict[int, int]:
    if len(payload) != 2:
        raise FrameError(f"{len(payload)} bytes are not a register")
    parameters = PARAMETERS_IN[register]
    high, low = payload
    if register == 0x38:  # threshold and delay change places between the register and the parameters
        high, low = high & 0x80 | (high & 7) << 4 | high >> 3 & 3, (low & 15) << 4 | low >> 4 & 7
    return dict(zip(parameters, (high, low) if len(parameters) == 2 else (high << 8 | low,), strict=True))


def encode_register(register: int, words: Words) -> bytes:
    values = [words[parameter] for parameter in PARAMETERS_IN[register]]
    if len(values) == 1:
        return pack_words(values)
    high, low = (value & 0xFF for value in values)
    if register == 0x38:
        high, low = high & 0x80 | (high & 3) << 3 | high >> 4 & 7, (low & 7) << 4 | low >> 4
    return bytes([high, low])


def encode_block(first: int, count: int, words: tuple[int, ...] = ()) -> bytes:
    """The payload of 0xFA: without words a read request, with them its reply or a write."""
    return first.to_bytes(2) + bytes([count]) + pack_words(words)


def decode_block(payload: bytes) -> dict[int, int]:
    if len(payload) < 3 or len(payload) != 3 + 2 * payload[2]:
        raise FrameError(f"{len(payload)} bytes are not a block of parameters")
    return dict(enumerate(unpack_words(payload, 3), int.from_bytes(payload[:2])))


def decode_counted_text(payload: bytes) -> str:
    if not payload:
        raise FrameError("A text starts with its length")
    return decode_text(payload[1 : 1 + payload[0]])


def decode_chip_type(payload: bytes) -> int:
    if len(payload) != 2:
        raise FrameError(f"{len(payload)} bytes are not a chip type")
    return payload[1]


def check_board_password(password: str) -> None:
    if not re.fullmatch(r"[0-9]{6}", password):
        raise InvalidInputError("A board password is six digits")


def encode_password(digits: str, *, as_text: bool = False) -> bytes:
    """The payload of 0x06. The vendor sends the digits' values; some programs send them as text."""
    return bytes([len(digits)]) + (digits.encode() if as_text else bytes(map(int, digits)))
