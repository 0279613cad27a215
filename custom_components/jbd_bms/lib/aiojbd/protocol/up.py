"""Frames of newer rack boards: address function start end length payload CRC. Only reads are built here."""

import struct
from typing import NamedTuple

from .crc import crc16
from .deframer import FrameShape

READ, OWN_STATUS = 0x78, 0x45
_HEAD = struct.Struct(">BBHHH")


class Block(NamedTuple):
    start: int
    end: int


STATUS = Block(0x1000, 0x10A0)
LIMITS = Block(0x1800, 0x1900)
IDENTITY = Block(0x1C00, 0x1CA0)
VERSION = Block(0x2810, 0x2840)

# These two are explained in other programs' traffic, and never asked for. Reading 0x2000 can drop the pack's
# discharge current limit to 0 for a moment, and an inverter may obey.
CAPACITY_START, CONTROL_START = 0x2000, 0x2900


def _is_intact(frame: bytes) -> bool:
    # The length has two bytes, but no known block is over 208 bytes long.
    return frame[6] == 0 and crc16(frame) == 0


READ_SHAPE = FrameShape(READ, marker_offset=1, length_offset=7, overhead=10, is_intact=_is_intact)
OWN_STATUS_SHAPE = FrameShape(OWN_STATUS, marker_offset=1, length_offset=7, overhead=10, is_intact=_is_intact)


class UpFrame(NamedTuple):
    """A request has no payload. Its reply repeats it, with the firmware's own length."""

    address: int
    block: Block
    payload: bytes = b""

    def encode(self) -> bytes:
        body = _HEAD.pack(self.address, READ, *self.block, len(self.payload)) + self.payload
        return body + crc16(body).to_bytes(2, "little")


def parse_frame(frame: bytes) -> UpFrame:
    address, _, start, end, _ = _HEAD.unpack_from(frame)
    return UpFrame(address, Block(start, end), frame[_HEAD.size : -2])
