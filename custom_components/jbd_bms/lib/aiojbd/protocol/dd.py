"""DD…77 frames, plain and addressed, in both directions.

    plain       DD         A5|5A command n payload CK CK 77      request
                DD         command status n payload CK CK 77     reply
    addressed   DD address …as above

The checksum is minus the sum of the bytes before it: from byte 2 in a plain frame, which leaves a
reply's command unprotected, and from byte 1 in an addressed one.
"""

from enum import IntEnum
from typing import NamedTuple

from ..errors import FrameError
from .deframer import FrameShape
from .mos import Locks

START, END = 0xDD, 0x77
READ, WRITE = 0xA5, 0x5A
FACTORY_KEY, DISCARD, SAVE = b"\x56\x78", b"\x00\x00", b"\x28\x28"
CLEAR_ALARMS = b"\x04\x00"


class Command(IntEnum):
    ENTER_FACTORY_MODE = 0x00
    """Read, it gives the chip type."""
    LEAVE_FACTORY_MODE = 0x01
    BASIC_INFO = 0x03
    CELLS = 0x04
    MODEL = 0x05
    PASSWORD = 0x06
    FUNCTION = 0x0A
    TRIP_COUNTS = 0xAA
    REMAINING_CAPACITY = 0xE0
    MOS = 0xE1
    PARAMETERS = 0xFA


class Status(IntEnum):
    OK = 0x00
    UNKNOWN_COMMAND = 0x80
    NOT_ALLOWED_NOW = 0x81
    BAD_CHECKSUM = 0x82
    WRONG_PASSWORD = 0x83
    FAILED = 0x84


_STATUSES = frozenset(Status)


def _is_intact_plain(frame: bytes) -> bool:
    return frame[-1] == END and not (sum(frame[2:-3]) + (frame[-3] << 8) + frame[-2]) & 0xFFFF


def _is_intact_addressed(frame: bytes) -> bool:
    return frame[-1] == END and not (sum(frame[1:-3]) + (frame[-3] << 8) + frame[-2]) & 0xFFFF


PLAIN = FrameShape(START, marker_offset=0, length_offset=3, overhead=7, is_intact=_is_intact_plain)
ADDRESSED = FrameShape(START, marker_offset=0, length_offset=4, overhead=8, is_intact=_is_intact_addressed)


def _encode(address: int | None, first: int, second: int, payload: bytes) -> bytes:
    if len(payload) > 255:
        raise FrameError(f"A payload of {len(payload)} bytes does not fit a frame")
    body = bytes([first, second, len(payload)]) + payload
    if address is None:
        total = sum(body[1:])
    else:
        body = bytes([address]) + body
        total = sum(body)
    return bytes([START]) + body + (-total & 0xFFFF).to_bytes(2) + bytes([END])


class Request(NamedTuple):
    operation: int
    command: int
    payload: bytes = b""
    address: int | None = None
    """None in the plain framing."""

    def encode(self) -> bytes:
        return _encode(self.address, self.operation, self.command, self.payload)


class Reply(NamedTuple):
    command: int
    status: int = Status.OK
    payload: bytes = b""
    address: int | None = None

    def encode(self) -> bytes:
        return _encode(self.address, self.command, self.status, self.payload)

    def answers(self, request: Request) -> bool:
        """Firmware of 2017 repeats the request's A5 where the command belongs."""
        if self.address != request.address:
            return False
        return self.command == request.command or (self.command == request.operation and self.status in _STATUSES)


def parse_reply(frame: bytes, shape: FrameShape) -> Reply:
    """Take apart a frame that a `Deframer` of that shape returned."""
    if shape is PLAIN:
        return Reply(frame[1], frame[2], frame[4:-3])
    return Reply(frame[2], frame[3], frame[5:-3], frame[1])


def parse_request(frame: bytes, shape: FrameShape) -> Request:
    request = Request(*parse_reply(frame, shape))
    if request.operation not in (READ, WRITE):
        raise FrameError(f"0x{request.operation:02X} is neither a read (A5) nor a write (5A)")
    return request


def encode_mos_locks(charge_locked: bool, discharge_locked: bool) -> bytes:
    """The payload of 0xE1, in which a set bit turns a MOS off."""
    return bytes([0, charge_locked | discharge_locked << 1])


def decode_mos_locks(payload: bytes) -> Locks:
    if len(payload) != 2 or payload[0] or payload[1] > 3:
        raise FrameError(f"{payload.hex(' ')} is not a MOS command")
    return Locks(bool(payload[1] & 1), bool(payload[1] & 2))
