"""A serial CAN adapter's text protocol, so that simulated CAN boards can be reached over a pty or TCP."""

import re
from collections.abc import Callable

from ..protocol.can import CanFrame
from .port import SimulatedPort
from .simulation import Simulation

_FRAME = re.compile(rb"([tr])([0-7][0-9A-Fa-f]{2})([0-8])((?:[0-9A-Fa-f]{2})*)")
_LONGEST_LINE = 32


class SlcanAdapter:
    def __init__(self, simulation: Simulation, write: Callable[[bytes], None], hang_up: Callable[[], None]) -> None:
        self._write = write
        self._port = SimulatedPort(simulation, self._send_frame, hang_up)
        self._line = b""
        self._is_open = False

    def receive(self, data: bytes) -> None:
        *lines, rest = (self._line + data).split(b"\r")
        self._line = rest[-_LONGEST_LINE:]
        for line in lines:
            if match := _FRAME.fullmatch(line):
                is_remote = match[1] == b"r"
                payload = bytes(int(match[3])) if is_remote else bytes.fromhex(match[4].decode())
                self._port.receive(CanFrame(int(match[2], 16), payload, is_remote).encode())
            elif line in (b"O", b"L", b"C"):
                self._is_open = line != b"C"

    def close(self) -> None:
        self._port.close()

    def _send_frame(self, message: bytes) -> None:
        frame = CanFrame.decode(message)
        if self._is_open:
            self._write(f"t{frame.id:03X}{len(frame.data)}{frame.data.hex().upper()}\r".encode())
