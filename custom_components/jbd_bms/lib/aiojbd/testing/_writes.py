"""The record of what a program wrote to the boards."""

from dataclasses import dataclass, replace

from ..errors import FrameError
from ..protocol import dd, up
from ..protocol.dd import Command
from ..protocol.deframer import FrameShape

UP_WRITE_SHAPE = replace(up.READ_SHAPE, marker=0x79)
"""The simulator does not answer these, but a test must still see that a program sent one."""
_COMMAND_NAMES: dict[int, str] = {
    Command.ENTER_FACTORY_MODE: "enter factory mode",
    Command.LEAVE_FACTORY_MODE: "leave factory mode",
    Command.PASSWORD: "give the password",
}


@dataclass(frozen=True)
class Write:
    """One write request, whether or not a board obeyed it."""

    description: str
    """Such as "charge off, discharge on"."""
    address: int
    """0 in the plain protocol."""
    command: int
    payload: bytes
    frame: bytes
    """As it arrived."""


def write_in(frame: bytes, shape: FrameShape | None) -> Write | None:
    """None for a read."""
    if shape is UP_WRITE_SHAPE:
        target, block, data = up.parse_frame(frame)
        return Write(_describe_bytes(data, f"0x{block.start:04X}"), target, shape.marker, data, frame)
    if shape not in (dd.PLAIN, dd.ADDRESSED):
        return None
    try:
        operation, command, payload, address = dd.parse_request(frame, shape)
    except FrameError:
        return None
    return Write(_describe(command, payload), address or 0, command, payload, frame) if operation == dd.WRITE else None


def _describe(command: int, payload: bytes) -> str:
    if command == Command.MOS:
        try:
            locks = dd.decode_mos_locks(payload)
        except FrameError:
            pass
        else:
            return f"charge {'off' if locks.charge else 'on'}, discharge {'off' if locks.discharge else 'on'}"
    if (command, payload) == (Command.LEAVE_FACTORY_MODE, dd.SAVE):
        return "save and leave factory mode"
    return _COMMAND_NAMES.get(command) or _describe_bytes(payload, f"0x{command:02X}")


def _describe_bytes(payload: bytes, target: str) -> str:
    return f"write {payload.hex(' ').upper() or 'nothing'} to {target}"
