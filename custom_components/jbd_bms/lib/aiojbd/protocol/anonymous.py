"""Taking serial numbers and addresses out of what a board sent. Lengths stay, and intact frames stay intact."""

import re
from contextlib import suppress

from ..errors import FrameError
from . import can, dd, inverter, registers, up
from .crc import crc16
from .deframer import Deframer, FrameShape
from .settings import SERIAL_NUMBER

STAND_IN = b"\x00\x00\x01"
"""For the half of a Bluetooth address that differs from unit to unit. The other half tells its maker."""

_TEXT = re.compile(rb"[0-9A-Za-z._-]{8,}")
"""Longer than any run of such bytes among a board's numbers."""
_MODEL_COMMANDS = (dd.Command.MODEL, registers.TEXTS["model"][0])
_BARCODE, _SERIAL_REGISTER = registers.TEXTS["barcode"][0], registers.REGISTER_OF[SERIAL_NUMBER]
_IDENTIFYING_PARAMETERS = frozenset((SERIAL_NUMBER, *range(72, 104), *range(158, 176)))
_RACK_IDENTITY_TEXTS = (16, 52, 88)
_CAN_SERIAL_IDS = (0x380, 0x381)


def anonymous_name(name: str, *addresses: bytes) -> str:
    """A model code stays readable. Long numbers, and pieces of these Bluetooth addresses, become zeros."""
    both_ways = [*addresses, *(each[::-1] for each in addresses)]
    pairs = {each[start : start + 2].hex() for each in both_ways for start in range(len(each) - 1)}
    letters = list(name)
    for pattern in ("[0-9]{4}", "[0-9][0-9a-f]{5,}", *("[:_-]?".join((pair[:2], pair[2:])) for pair in pairs)):
        for match in re.finditer(f"(?i)(?=({pattern}))", name):
            letters[match.start(1) : match.end(1)] = "0" * len(match[1])
    return "".join(letters)


def anonymous_stream(request: bytes, received: bytes, address: bytes = b"") -> bytes:
    """What followed a request on a serial line or Bluetooth. Outside the frames that are known, all text goes."""
    result = _without_text(received)
    if address:
        result = result.replace(address, address[:3] + STAND_IN).replace(address[::-1], (address[:3] + STAND_IN)[::-1])
    for shape in (dd.PLAIN, dd.ADDRESSED, up.READ_SHAPE, up.OWN_STATUS_SHAPE):
        for frame in set(Deframer(shape).feed(received)):
            is_dd = shape in (dd.PLAIN, dd.ADDRESSED)
            anonymous = _dd_frame(frame, shape, request, address) if is_dd else _rack_frame(frame)
            for match in re.finditer(re.escape(frame), received):
                result = result[: match.start()] + anonymous + result[match.end() :]
    return result


def anonymous_can_message(message: bytes) -> bytes:
    """Of what others say on the bus, such as a vehicle, only the ids stay."""
    frame = can.CanFrame.decode(message)
    is_ours = can.TOTALS <= frame.id <= can.LAST_ID or frame.id in inverter.IDS
    if is_ours and frame.id not in _CAN_SERIAL_IDS:
        return message
    return frame._replace(data=bytes(len(frame.data))).encode()


def _without_text(data: bytes) -> bytes:
    return _TEXT.sub(lambda text: b"0" * len(text[0]), data)


def _model(payload: bytes, address: bytes = b"") -> bytes:
    return anonymous_name(payload.decode("latin-1"), address).encode("latin-1")


def _dd_frame(frame: bytes, shape: FrameShape, request: bytes, address: bytes) -> bytes:
    reply = dd.parse_reply(frame, shape)
    command, payload = reply.command, reply.payload
    if command == dd.READ and reply.status == dd.Status.OK:  # firmware of 2017 does not name the command
        command = int.from_bytes(request[2:3])
    if command in _MODEL_COMMANDS:
        payload = _model(payload, address)
    elif command in (_BARCODE, _SERIAL_REGISTER):
        payload = bytes(len(payload))
    elif command == dd.Command.PARAMETERS:
        with suppress(FrameError):  # an acknowledgement
            words = registers.decode_block(payload)
            kept = tuple(0 if number in _IDENTIFYING_PARAMETERS else word for number, word in words.items())
            payload = registers.encode_block(int.from_bytes(payload[:2]), len(kept), kept)
    return reply._replace(payload=payload).encode()


def _rack_frame(frame: bytes) -> bytes:
    _, block, payload = up.parse_frame(frame)
    if block.start == up.IDENTITY.start:
        texts = {start + offset for start in _RACK_IDENTITY_TEXTS for offset in range(30)}
        anonymous = bytes(0 if offset in texts else byte for offset, byte in enumerate(payload))
    else:
        anonymous = _model(payload) if block.start == up.VERSION.start else _without_text(payload)
    body = frame[: len(frame) - len(payload) - 2] + anonymous
    return body + crc16(body).to_bytes(2, "little")
