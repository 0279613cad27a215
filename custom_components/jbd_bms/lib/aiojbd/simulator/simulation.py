"""The simulated boards on one line."""

from collections.abc import Callable

from ..errors import FrameError
from ..protocol import dd, up
from ..protocol.can import CanFrame
from ..protocol.deframer import FrameShape
from . import can as can_firmware
from . import dd as dd_firmware
from . import up as up_firmware
from .board import SimulatedBoard
from .faults import Faults
from .options import SimulationOptions

_SHAPES = {"plain": (dd.PLAIN,), "addressed": (dd.ADDRESSED,), "up": (up.READ_SHAPE, dd.ADDRESSED)}


class Simulation:
    """Answers whole frames. It does no I/O, and knows time only from `clock`."""

    def __init__(self, options: SimulationOptions, clock: Callable[[], float]) -> None:
        self.options = options
        self.protocol = options.spoken_protocol
        self.boards = [SimulatedBoard(options, clock, address) for address in options.addresses]
        self.faults = Faults(options.faults, options.seed)
        self.shapes: tuple[FrameShape, ...] = _SHAPES.get(self.protocol, ())
        """Empty on CAN, whose frames need no finding."""
        self.reply_delay = 0.0
        """Seconds that the board took over the latest request."""

    def catch_up(self) -> None:
        for board in self.boards:
            board.catch_up()

    def answer(self, frame: bytes, shape: FrameShape | None) -> bytes | None:
        self.reply_delay = 0.0
        if shape is None:
            return self._answer_can(CanFrame.decode(frame))
        if shape is up.READ_SHAPE:
            request = up.parse_frame(frame)
            board = self._board_at(request.address)
            payload = board and up_firmware.read_block(board, request.block, self._rack)
            return request._replace(payload=payload).encode() if payload else None
        try:
            return self._answer_dd(dd.parse_request(frame, shape))
        except FrameError:
            return None

    def broadcast(self) -> list[bytes]:
        self.catch_up()
        rack = [board for board in self.boards if board.is_connected]
        frames = can_firmware.broadcast(rack, victron=self.options.inverter == "victron") if rack else []
        return [frame.encode() for frame in frames]

    @property
    def _rack(self) -> list[SimulatedBoard]:
        """The master, and the packs that it sees."""
        return [board for board in self.boards if board.is_first or board.is_connected]

    def _board_at(self, address: int | None) -> SimulatedBoard | None:
        board = next((board for board in self.boards if address in (None, board.address)), None)
        return board if board and board.hear_request() else None

    def _answer_dd(self, request: dd.Request) -> bytes | None:
        # A newer rack board answers DD whatever the address, and acknowledges writes that it drops.
        board = self._board_at(None if self.protocol == "up" else request.address)
        if board is None:
            return None
        if self.protocol == "up" and request.operation == dd.WRITE:
            return dd.Reply(request.command, address=request.address).encode()
        reply = dd_firmware.answer(board, request)
        self.reply_delay = board.reply_delay
        return reply.encode() if reply else None

    def _answer_can(self, request: CanFrame) -> bytes | None:
        is_understood = request.is_request and request.is_remote == (self.options.can_request == "remote")
        board = self._board_at(None) if self.protocol == "can" and is_understood else None
        reply = board and can_firmware.answer(board, request)
        return reply.encode() if reply else None
