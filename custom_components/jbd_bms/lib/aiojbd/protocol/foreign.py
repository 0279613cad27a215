"""Recognising what others say on a rack's RS485 ports. None of it is decoded or sent."""

import re

from .crc import crc16
from .deframer import Deframer
from .up import OWN_STATUS_SHAPE

PARALLEL_BAUD = 19200

_PYLON_FRAME = re.compile(rb"~([0-9A-F]{12,})([0-9A-F]{4})\r")
_MODBUS_READ = re.compile(rb"(?s)(?=(.[\x03\x04].{6}))")


def has_parallel_poll(data: bytes) -> bool:
    """A master's 0x45 poll of another pack, or the answer to one."""
    return bool(Deframer(OWN_STATUS_SHAPE).feed(data))


def has_inverter_poll(data: bytes) -> bool:
    """A frame of Pylon's text protocol, which is a rack's default and which PACE shares, or a Modbus read."""
    return any(-sum(text) & 0xFFFF == int(checksum, 16) for text, checksum in _PYLON_FRAME.findall(data)) or any(
        crc16(frame) == 0 for frame in _MODBUS_READ.findall(data)
    )
