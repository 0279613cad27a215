"""What users' programs rely on. A line of public-interfaces.txt is never removed or changed; new ones are added.

`python -m tests.bridge.test_public_interfaces` adds them.
"""

import asyncio
import dataclasses
import inspect
from pathlib import Path

import click

import aiojbd
import pytest_aiojbd
from aiojbd import Bank, testing
from aiojbd.catalogue import every_entity
from aiojbd.control.commands import CONTROL_LEVELS
from aiojbd.protocol.settings import SETTINGS
from aiojbd.simulator import SimulationOptions
from aiojbd.simulator.faults import USUAL_RATES
from aiojbd.simulator.firmware import USUAL_VALUES
from aiojbd.simulator.scenarios import SCENARIOS
from aiojbd.testing._inputs import Options
from jbd_bridge.cli import cli
from jbd_bridge.config import model
from jbd_bridge.history import History
from jbd_bridge.mqtt.discovery import device_config
from jbd_bridge.mqtt.topics import Topics
from jbd_bridge.web.api import Api
from jbd_bridge.web.history import HistoryRoutes
from jbd_bridge.web.metrics import Metrics
from jbd_bridge.web.settings_api import SettingsApi
from tests.support.virtual_time import run_virtually

PINNED = Path(__file__).parents[1] / "fixtures" / "public-interfaces.txt"
PACK_MEMBERS = ("read", "run", "subscribe", "command", "state", "available", "error", "identity")
BANK_MEMBERS = ("add", "remove", "packs", "subscribe", "state", "available")


def command_line(command, path):
    for parameter in command.params:
        if isinstance(parameter, click.Argument):
            place = [each for each in command.params if isinstance(each, click.Argument)].index(parameter)
            yield f"cli {path} argument {place + 1} {parameter.name}"
        else:
            yield from (f"cli {path} {flag}" for flag in parameter.opts)
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from command_line(subcommand, f"{path} {name}")


def config_and_names():
    for section in model.Section.__subclasses__():
        yield from (f"config {section.__name__} {key}" for key in section.model_fields)
    kinds = {
        "control": CONTROL_LEVELS,
        "deadband": model.DEFAULT_DEADBANDS,
        "protocol": model.PROTOCOLS,
        "setting": SETTINGS,
        "cause": aiojbd.Cause,
        "simulator option": SimulationOptions.__dataclass_fields__,
        "simulator scenario": SCENARIOS,
        "simulator fault": USUAL_RATES,
        "simulator firmware": USUAL_VALUES,
        "library": aiojbd.__all__,
        "library Identity": aiojbd.Identity.__dataclass_fields__,
    }
    yield from (f"{kind} {name}" for kind, names in kinds.items() for name in names)
    for function in (aiojbd.Bus, aiojbd.Pack, aiojbd.Pack.run, aiojbd.Pack.command, Bank, Bank.add, Bank.remove):
        yield from (f"library {function.__qualname__}({name})" for name in inspect.signature(function).parameters)
    for options in (aiojbd.Care, aiojbd.Advice):
        yield from (f"library {options.__name__}({field.name})" for field in dataclasses.fields(options))
    for row in every_entity():
        yield f"entity {row.platform} {row.key} = {row.id_words} [{row.unit or ''}] from {row.field}"


def arguments(path, function):
    """With their places and defaults, as a test may rely on both."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        bare = parameter.replace(annotation=parameter.empty)
        if parameter.name != "self":
            is_placed = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
            yield f"testing {path}({bare})" + (f" at {place}" if is_placed else "")


def kit():
    yield from (f"testing {name}" for name in testing.__all__)
    yield from (f"testing Write.{field.name}" for field in dataclasses.fields(testing.Write))
    yield from (f"testing option {name}" for name in Options.__annotations__)
    yield from arguments("Simulator", testing.Simulator)
    for owner in (testing.Simulator, testing.Board):
        for name, member in vars(owner).items():
            if not name.startswith("_") or name in ("__enter__", "__exit__"):
                yield f"testing {(path := f'{owner.__name__}.{name}')}"
                if getattr(member, "fset", None):
                    yield f"testing {path} can be set"
                elif callable(member) and not name.startswith("_"):
                    yield from arguments(path, member)
    fixture = type(pytest_aiojbd.jbd_simulator)
    yield from (f"testing fixture {name}" for name, each in vars(pytest_aiojbd).items() if isinstance(each, fixture))


async def running_interfaces():
    links = {"plain": "sim://OH20SA01", "addressed": "sim://UP16S010", "up": "sim://UP16S010?protocol=up"}
    packs = {kind: aiojbd.Pack(aiojbd.Bus(link), protocol=kind) for kind, link in links.items()}
    devices = {**packs, "bank": Bank("Bank", packs.values())}
    await asyncio.gather(*(pack.read() for pack in packs.values()))
    topics, api = Topics("jbd", "homeassistant", "BRIDGE"), Api("BRIDGE", devices)
    history = HistoryRoutes(History(devices, Path()), devices)
    config = device_config("ID", packs["plain"], topics)
    return [
        *(f"library Pack.{name}" for name in PACK_MEMBERS if hasattr(packs["plain"], name)),
        *(f"library Bank.{name}" for name in BANK_MEMBERS if hasattr(devices["bank"], name)),
        *(f"state {kind} {key}" for kind, device in devices.items() for key in device.state),
        *(f"topic {topic}" for topic in (*topics.retained("ID"), topics.result("ID"), topics.bridge_availability)),
        f"topic {topics.bridge_owner}",
        f"topic {config['components']['switch_event']['state_topic']}",
        f"topic {config['components']['charge']['command_topic']}",
        f"unique id {config['components']['cell_voltage_1']['unique_id']} of {config['device']['identifiers'][0]}",
        *(
            f"route {route.method} {route.path}"
            for route in (*api.routes(), *history.routes(), *SettingsApi({}).routes())
        ),
        *(f"metric {family.name}" for family in Metrics(devices).collect()),
    ]


def present():
    return {*command_line(cli, "jbd-bms"), *config_and_names(), *kit(), *run_virtually(running_interfaces())}


def test_nothing_public_is_gone_and_nothing_new_is_unpinned():
    pinned, now = set(PINNED.read_text().splitlines()), present()
    assert pinned - now == set(), "these would break users' programs"
    assert now - pinned == set(), "these are new: pin them, as this file's first lines say"


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted({*PINNED.read_text().splitlines(), *present()})))
