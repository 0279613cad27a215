"""`script/test lowest` proves a lower bound only if that very version is what it installed."""

import json
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DECLARED = [
    Requirement(line)
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values())
    for line in group
]


def lower_bound(requirement):
    [bound] = [Version(each.version) for each in requirement.specifier if each.operator == ">="]
    return bound


@pytest.mark.skipif(
    PROJECT["requires-python"] != f">={sys.version_info.major}.{sys.version_info.minor}",
    reason="old releases have no wheels for a newer Python, so the lowest that has one stands in",
)
@pytest.mark.parametrize(
    "requirement", [each for each in DECLARED if not each.marker or each.marker.evaluate()], ids=str
)
def test_the_lower_bound_is_what_is_installed(requirement):
    assert Version(version(requirement.name)) == lower_bound(requirement)


def test_the_component_asks_for_the_same_versions():
    manifest = json.loads((ROOT / "custom_components/jbd_bms/manifest.json").read_text())
    asked = {(each.name, lower_bound(each)) for each in map(Requirement, manifest["requirements"])}
    assert asked
    assert asked <= {(each.name, lower_bound(each)) for each in DECLARED}
