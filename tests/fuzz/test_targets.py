"""The fuzzer's seeds, so that its targets keep working, and what it has found."""

import pytest

from tests.fuzz.targets import TARGETS, seeds


@pytest.mark.parametrize("name", TARGETS)
def test_the_seeds_are_taken(name):
    assert all(TARGETS[name](seed) for seed in seeds(name))
