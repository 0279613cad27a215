"""Simulated boards that speak real bytes."""

from .board import SimulatedBoard
from .options import SimulationOptions
from .port import SimulatedPort
from .simulation import Simulation

__all__ = ["SimulatedBoard", "SimulatedPort", "Simulation", "SimulationOptions"]
