"""What a test can do to one simulated board, and see of it."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import InvalidInputError
from ..protocol import can, flags, inverter, up_blocks
from ..simulator import SimulatedBoard
from ..simulator.options import RANGES
from ._inputs import check_number
from ._shared import SharedSimulation
from ._writes import Write

_REPORTED = {
    "plain": flags.PLAIN_PROTECTIONS,
    "addressed": flags.ADDRESSED_PROTECTIONS,
    "up": up_blocks.PROTECTIONS,
    "can": can.PROTECTIONS,
    "pylon": inverter.PYLON_BITS,
    "victron": inverter.VICTRON_BITS,
}


class Board:
    """One board and its battery. A `Simulator` makes them. Whatever is set holds from that moment on."""

    __slots__ = ("_board", "_simulation")  # so that setting a misspelt name fails

    def __init__(self, simulation: SharedSimulation, board: SimulatedBoard) -> None:
        self._simulation, self._board = simulation, board

    def __repr__(self) -> str:
        return f"<Board {self._board.profile.model} at address {self._board.address}>"

    @contextmanager
    def _now(self) -> Iterator[SimulatedBoard]:
        """The time so far passes under the old inputs, and the board's delays start with the new ones."""
        with self._simulation.locked():
            self._board.catch_up()
            yield self._board
            self._board.catch_up()

    @property
    def load(self) -> float:
        """Amperes that the loads want. Setting this, `charger` or `temperature` ends the board's scenario."""
        with self._now() as board:
            return board.load

    @load.setter
    def load(self, amperes: float) -> None:
        amperes = check_number("The load", amperes, *RANGES["load"], " A")
        with self._now() as board:
            board.play(None)
            board.load = amperes

    @property
    def charger(self) -> float:
        """Amperes that the charger offers."""
        with self._now() as board:
            return board.charger

    @charger.setter
    def charger(self, amperes: float) -> None:
        amperes = check_number("The charger's current", amperes, *RANGES["charger"], " A")
        with self._now() as board:
            board.play(None)
            board.charger = amperes

    @property
    def temperature(self) -> float:
        """°C at the first probe. Setting it sets every probe."""
        with self._now() as board:
            return board.temperatures[0]

    @temperature.setter
    def temperature(self, celsius: float) -> None:
        celsius = check_number("The temperature", celsius, -50, 150, " °C")
        with self._now() as board:
            board.play(None)
            board.temperatures = [celsius] * len(board.temperatures)

    @property
    def soc(self) -> float:
        """The state of charge in %. Setting it charges or drains the cells to match."""
        with self._now() as board:
            return board.soc

    @soc.setter
    def soc(self, percent: float) -> None:
        percent = check_number("The state of charge", percent, *RANGES["soc"], " %")
        with self._now() as board:
            board.gauge.set_soc(percent)
            for cell in board.cells:
                cell.charge = cell.capacity * percent / 100

    @property
    def current(self) -> float:
        """Amperes that flow. Positive is charging."""
        with self._now() as board:
            return float(board.current)

    @property
    def charge_mos(self) -> bool:
        """Whether it conducts. It always does while the battery discharges."""
        with self._now() as board:
            return board.charge_mos

    @property
    def discharge_mos(self) -> bool:
        """Whether it conducts. It always does while the battery charges."""
        with self._now() as board:
            return board.discharge_mos

    @property
    def protections(self) -> tuple[str, ...]:
        """The active ones, in alphabetical order."""
        with self._now() as board:
            return tuple(sorted(board.protections))

    @property
    def writes(self) -> tuple[Write, ...]:
        """Those sent to this board's address, oldest first."""
        with self._now() as board:
            return tuple(write for write in self._simulation.writes if write.address == board.address)

    def set_cell_voltage(self, cell: int, volts: float | None) -> None:
        """Hold a cell, counted from 1, at that voltage. None gives it back its own."""
        check_number("The cell number", cell, 1, len(self._board.cells), kind=int)
        if volts is not None:
            volts = check_number("A cell's voltage", volts, 0, 5, " V")
        with self._now() as board:
            if volts is None:
                board.forced_voltages.pop(cell, None)
            else:
                board.forced_voltages[cell] = volts

    def trip(self, protection: str) -> None:
        """Trip a protection at once, whatever the readings. It stays until `release`."""
        self._check_protection(protection)
        with self._now() as board:
            board.guard.force(protection)

    def release(self, protection: str) -> None:
        """Undo `trip`. A protection that the board tripped by itself ends only by the board's own rules."""
        self._check_protection(protection)
        with self._now() as board:
            board.guard.forced.pop(protection, None)

    def unplug(self) -> None:
        """The board falls silent, while the link stays up and the battery runs on."""
        with self._now() as board:
            board.is_connected = False

    def plug_in(self) -> None:
        with self._now() as board:
            board.is_connected = True

    def _check_protection(self, protection: str) -> None:
        protocol, options = self._simulation.protocol, self._simulation.options
        names = _REPORTED[options.inverter if protocol == "can-inverter" else protocol].names
        if protection not in names:
            raise InvalidInputError(
                f"The {protocol} protocol reports no protection {protection!r}. Choose from {', '.join(names)}"
            )
