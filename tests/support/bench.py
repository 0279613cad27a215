"""A simulated board on a test bench: a clock that the test turns, and raw frames."""

from aiojbd.protocol import dd
from aiojbd.simulator import Simulation, SimulationOptions


class HeldCell:
    """A bench supply in place of a cell."""

    charge, resistance = 0.0, 1e-6

    def __init__(self, volts):
        self.volts = volts

    def voltage(self, current=0.0):
        return self.volts


class Bench:
    def __init__(self, model, *, held=None, **options):
        self.now = 0.0
        self.simulation = Simulation(SimulationOptions(model, **{"load": 0, "noise": 0, **options}), lambda: self.now)
        self.board = self.simulation.boards[0]
        if held:
            self.board.cells = [HeldCell(held) for _ in self.board.cells]
            self.board.charger_voltage = 100
        self.board.catch_up()

    def run(self, seconds, **inputs):
        """Change the inputs now, let that long pass, and return the active protections."""
        for name, value in inputs.items():
            if name == "cell":
                self.board.cells[1].volts = value
            elif name == "all_cells":
                for cell in self.board.cells:
                    cell.volts = value
            elif name == "probe":
                self.board.temperatures[-1] = value
            else:
                assert hasattr(self.board, name)
                setattr(self.board, name, value)
        self.now += seconds
        self.board.catch_up()
        return self.board.protections

    def send(self, text):
        """A plain request without its DD, length and checksum. Returns status and payload, or None for silence."""
        operation, command, *payload = bytes.fromhex(text)
        summed = bytes([command, len(payload), *payload])
        frame = bytes([0xDD, operation]) + summed + (-sum(summed) & 0xFFFF).to_bytes(2) + b"\x77"
        reply = self.simulation.answer(frame, dd.PLAIN)
        return reply and (reply[2], reply[4:-3].hex())

    def save(self, *writes):
        for text in ("5A 00 5678", *writes, "5A 01 2828"):
            assert self.send(text) == (0, "")
