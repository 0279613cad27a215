import asyncio
import itertools

import pytest

from aiojbd.catalogue.deadband import DeadbandFilter
from aiojbd.catalogue.sparing import SparingFilter
from aiojbd.dialects.sample import Sample, state_of
from tests.support.boards import pack_on, polling
from tests.support.virtual_time import now


def state(cells=(3.300, 3.301), current=0.0, **fields):
    return state_of(Sample(voltage=13.2, current=current, cell_voltages=cells, **{"protections": (), **fields}))


def primed(first=None, **options):
    deadbands = DeadbandFilter(**options)
    deadbands.apply(first or state(), 0)
    return deadbands


def entity_changes(entities, states):
    return sum(
        entity.value(before) != entity.value(after)
        for before, after in itertools.pairwise(states)
        for entity in entities
    )


@pytest.mark.virtual_time
async def test_case_29_an_idle_hour_changes_little_and_never_falls_silent():
    pack, deadbands = pack_on("sim://OH20SA01?cells=16&load=0&noise=2"), DeadbandFilter()
    raw, shown = [], {}

    def note():
        raw.append(pack.state)
        if passed := deadbands.apply(pack.state, now()):
            shown[now()] = passed

    pack.subscribe(note)
    async with polling(pack):
        await asyncio.sleep(3600)
    entities = pack.entities.values()
    assert entity_changes(entities, shown.values()) < 0.1 * entity_changes(entities, raw)
    assert max(later - earlier for earlier, later in itertools.pairwise(shown)) < 63


def test_a_slow_drift_is_not_lost():
    deadbands = primed()
    passed = [deadbands.apply(state((3.300 + step / 1000, 3.301)), step) for step in range(1, 7)]
    assert [bool(each) for each in passed] == [False, False, False, False, True, False]
    assert (passed[4]["cell_max_number"], passed[4]["cell_delta"]) == (1, 0.004)


def test_a_moving_current_does_not_stir_the_cells():
    shown = primed().apply(state((3.302, 3.299), current=4.0), 1)
    assert (shown["current"], shown["cell_voltages"], shown["cell_min_number"]) == (4.0, (3.300, 3.301), 1)


def test_a_current_that_stops_shows_as_zero():
    assert primed(state(current=0.05)).apply(state(current=0.0), 1)["current"] == 0


@pytest.mark.parametrize("event", [{"protections": ("short_circuit",)}, {"charge_mos": False}])
def test_a_protection_or_mos_change_passes_at_once_with_exact_values(event):
    changed = state((3.301, 3.302), **{"charge_mos": True, **event})
    assert primed(state(charge_mos=True)).apply(changed, 1) == changed


def test_turned_off_it_passes_every_change():
    assert primed(bands={}).apply(state((3.301, 3.300)), 1) == state((3.301, 3.300))


def spared(before, after, **options):
    sparing = SparingFilter(**options)
    sparing.apply(before, 0)
    return sparing.apply(after, 1) or before, sparing.apply(after, 61)


@pytest.mark.parametrize(
    ("cells", "is_shown"),
    [
        ((3.27, 3.272, 3.269), False),  # a load
        ((3.24, 3.24, 3.24), True),
        ((3.3, 3.312, 3.3), True),
        ((3.3, None, 3.3), True),
    ],
)
def test_sparing_cells_that_move_together_wait_but_the_extremes_never(cells, is_shown):
    before, after = state((3.3,) * 3), state(cells, current=-40.0)
    soon, at_heartbeat = spared(before, after)
    assert (soon["cell_voltages"] == cells, at_heartbeat) == (is_shown, after)
    keys = ("cell_min", "cell_max", "cell_delta", "current")
    assert [soon.get(key) for key in keys] == [after.get(key) for key in keys]
    assert spared(before, after, bands={"power": 5})[0] == after


@pytest.mark.parametrize(
    ("key", "old", "waits", "passes"),
    [
        ("time_to_empty", 600, 500, 400),
        ("time_to_empty", 600, 700, None),
        ("remaining_capacity", 0.8, 0.3, 0),
        ("remaining_capacity", 50, 48.5, 47.9),
    ],
)
def test_sparing_the_gauge(key, old, waits, passes):
    assert [spared({key: old}, {key: new})[0][key] for new in (waits, passes)] == [old, passes]
