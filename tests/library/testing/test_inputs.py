import math
import subprocess
import sys
from typing import get_type_hints

import pytest

from aiojbd import InvalidInputError
from aiojbd.simulator import SimulationOptions
from aiojbd.testing import Simulator
from aiojbd.testing._inputs import Options


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "SP99"}, "Choose from SP04S034"),
        ({"model": None}, "The model is text, not None"),
        ({"lode": 5}, "no option 'lode'. Choose from protocol"),
        ({"soc": math.nan}, "soc is from 0 to 100, not nan"),
        ({"soc": "50"}, "soc is a number, not '50'"),
        ({"soc": None}, "soc is a number, not None"),
        ({"cells": 4.0}, "cells is a whole number"),
        ({"packs": True}, "packs is a whole number"),
        ({"heater": "off"}, "heater is True or False"),
        ({"faults": ["loss"]}, "faults is text"),
        ({"packs": 2}, "one pack a link"),
    ],
)
def test_bad_options(arguments, message):
    with pytest.raises(InvalidInputError, match=message):
        Simulator(**arguments)


@pytest.mark.parametrize("name", ["load", "charger", "temperature", "soc"])
@pytest.mark.parametrize("value", [math.nan, math.inf, -100, 10**400, "5", None, True], ids=lambda each: str(each)[:5])
def test_a_bad_value_changes_nothing(jbd_simulator, name, value):
    board = jbd_simulator().board
    before = getattr(board, name)
    with pytest.raises(InvalidInputError):
        setattr(board, name, value)
    assert getattr(board, name) == before


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda it: it.board.set_cell_voltage(0, 3), "from 1 to 4, not 0"),
        (lambda it: it.board.set_cell_voltage(5, None), "from 1 to 4, not 5"),
        (lambda it: it.board.set_cell_voltage(1.0, 3), "whole number"),
        (lambda it: it.board.set_cell_voltage(1, 3300), "from 0 to 5 V, not 3300"),
        (lambda it: it.board.trip("ambient_overtemperature"), "Choose from cell_overvoltage"),
        (lambda it: it.board.release(["short_circuit"]), "no protection"),
        (lambda it: it.advance(-1), "from 0 to"),
        (lambda it: it.advance(math.inf), "from 0 to"),
        (lambda it: it.serve_tcp(port=70000), "from 0 to 65535"),
        (lambda it: it.serve_tcp(host=None), "is text"),
        (lambda it: it.serve_pty(5), "not a path"),
    ],
)
def test_bad_arguments(jbd_simulator, act, message):
    with pytest.raises(InvalidInputError, match=message):
        act(jbd_simulator())


def test_a_misspelt_input_fails(jbd_simulator):
    simulator = jbd_simulator(cells=None)
    for target, name in ((simulator.board, "lode"), (simulator.board, "current"), (simulator, "load")):
        with pytest.raises(AttributeError):
            setattr(target, name, 5)


def test_the_options_are_the_simulators():
    assert {"model": str, **get_type_hints(Options)} == get_type_hints(SimulationOptions)


def test_importing_the_library_loads_neither_simulator_nor_kit():
    program = "import aiojbd, sys; print({'aiojbd.simulator', 'aiojbd.testing', 'pytest'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
