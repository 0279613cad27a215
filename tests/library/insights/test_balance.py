"""Field case 64: one verdict for a whole charge."""

import asyncio

import pytest

from tests.support.boards import Tap, pack_on, polling
from tests.support.charges import Observer, Reading, logged_charge, needs_log, polled

ONCE = ["not_enough_data", "imbalanced"]


def steady(low, high, *, current=0, soc=100, polls=3):
    return [Reading(11 * poll, current, (low, low, high, low), soc) for poll in range(polls)]


EVENING = steady(3.3, 3.3, current=-10, soc=70)
EVEN, APART = steady(3.55, 3.57, current=3), steady(3.38, 3.64)


def li_ion_charge(spread):
    """In pulses. The spread swings by 12 mV either way, and is half as wide at first."""
    readings = []
    for poll in range(200):
        high, pulse = 4 + poll / 1000, poll // 3 % 2
        low = high - spread * (0.5 + poll / 400) - (0.012 if pulse else -0.012)
        readings.append(Reading(11 * poll, 10 * pulse, (low, high, high, high), 80 + poll / 10))
    return readings


@needs_log
@pytest.mark.parametrize("interval", [None, 2, 30, 120])
@pytest.mark.parametrize("feed", ["loaded", "unloaded", "both"])
def test_case_64_the_real_charge_settles_on_imbalanced(feed, interval):
    readings = logged_charge(feed)
    state = (observer := Observer()).feed(polled(readings, interval) if interval else readings, interval=interval or 11)
    assert observer.course("cell_balance") == ONCE
    assert 0.2 < state["cell_imbalance"] <= 0.262


@needs_log
@pytest.mark.parametrize("earlier", [EVENING, EVEN, APART], ids=["new", "ok", "imbalanced"])
@pytest.mark.parametrize("upset", ["restart", "outage", "cloud"])
def test_case_64_an_upset_in_mid_charge_changes_nothing(upset, earlier):
    top = logged_charge("both")[1600:]
    for cut in range(20, len(top), 75):
        observer = Observer()
        before = observer.feed(earlier + EVENING)["cell_balance"]
        del observer.states[:-1]
        observer.feed(top[:cut])
        if upset == "restart":
            observer.restart()
        elif upset == "outage":
            observer.insights.interrupt()
            observer.now += 3600
        else:
            observer.feed(steady(3.32, 3.33, current=-3, soc=top[cut].soc - 2, polls=200))
        observer.feed(top[cut:] + EVENING)
        assert observer.course("cell_balance") == list(dict.fromkeys([before, "imbalanced"])), cut


@needs_log
def test_a_charge_that_stops_short_clears_nothing_and_a_balanced_one_does():
    observer, real = Observer(), logged_charge("unloaded")
    for charge in (real, real[:830], real, real[:830]):
        observer.feed(charge)
    assert observer.course("cell_balance") == ONCE
    observer.feed(EVENING)
    assert observer.feed([each._replace(cells=(each.cells[1],) * 4) for each in real])["cell_imbalance"] == 0
    assert observer.course("cell_balance") == [*ONCE, "ok"]


@pytest.mark.parametrize(("spread", "verdict"), [(0.02, "ok"), (0.055, "imbalanced"), (0.1, "imbalanced")])
def test_li_ion_on_a_pulsing_charger(spread, verdict):
    (observer := Observer()).feed(steady(3.7, 3.7, soc=50) + li_ion_charge(spread))
    assert observer.course("cell_balance") == ["not_enough_data", verdict]
    assert observer.feed(steady(3.7, 3.7, soc=50) + li_ion_charge(0.02))["cell_balance"] == "ok"


def test_a_pack_that_is_balanced_on_float_gets_back_to_ok():
    observer = Observer()
    assert observer.feed(APART + EVEN)["cell_balance"] == "imbalanced"
    observer.now += 12 * 3600
    assert observer.feed(EVEN)["cell_balance"] == "ok"


@pytest.mark.parametrize(("earlier", "low", "charges"), [(EVENING, 3.46, 1), (APART, 3.48, 1), (APART, 3.46, 3)])
def test_a_charge_that_proves_nothing_is_judged_at_its_end(earlier, low, charges):
    observer = Observer()
    observer.feed(earlier + EVENING)
    for _ in range(charges):
        assert observer.feed(steady(low, 3.525, current=5))["cell_balance"] != "ok"
        state = observer.feed(EVENING)
    assert state["cell_balance"] == "ok"


def test_one_odd_reading_is_no_imbalance():
    (observer := Observer()).feed(EVEN + EVENING + EVEN + APART[:1] + EVEN)
    assert (observer.course("cell_balance"), observer.course("cell_imbalance")) == (["ok"], [0.02])


@pytest.mark.parametrize(
    ("before", "after", "course"),
    [
        pytest.param(APART, steady(3.475, 3.51), ["imbalanced"], id="the charge goes on"),
        pytest.param(EVEN + EVENING, APART[:1] + EVEN, ["ok"], id="one odd reading"),
        pytest.param(
            APART + EVENING + (steady(3.46, 3.525, current=5) + EVENING) * 2,
            steady(3.46, 3.525, current=5) + EVENING,
            ["imbalanced", "ok"],
            id="quiet charges add up",
        ),
    ],
)
def test_the_rules_hold_across_a_restart(before, after, course):
    (observer := Observer()).feed(before)
    observer.restart()
    observer.feed(after)
    assert observer.course("cell_balance") == course


def test_a_stored_charge_opens_whole():
    stored = {"cell_balance": "imbalanced", "cell_imbalance": 0.26, "is_li_ion": False}
    stored |= {"quiet_charges": 2, "judged_charge_soc": 100}
    (judge := Observer().insights.balance).restore(stored)
    assert judge.dump() == stored


def test_a_fresh_ok_is_taken_back_only_for_a_spread_beyond_doubt():
    observer = Observer()
    assert observer.feed(EVEN + steady(3.39, 3.51))["cell_balance"] == "ok"
    assert observer.feed(APART)["cell_balance"] == "imbalanced"


def test_the_drop_across_a_cable_is_no_imbalance():
    observer = Observer()
    observer.insights.resistance.restore({"steps": [{"amperes": 20, "volts": [0.02, 0.02, 0.1, 0.02]}] * 6})
    assert observer.feed(steady(4.11, 4.18, current=15))["cell_balance"] == "ok"


@pytest.mark.virtual_time
async def test_a_balanced_pack_under_clouds_stays_ok():
    link = Tap("sim://OH20SA01?soc=80&load=1&speed=10&noise=2&baud=0")
    pack, [board], seen = pack_on(link), link.boards, set()
    pack.subscribe(lambda: seen.add(pack.state["cell_balance"]))
    async with polling(pack):
        for board.charger in [30, 0, 12] * 25:
            await asyncio.sleep(11)
    assert (seen, pack.state["cell_balance"]) == ({"not_enough_data", "ok"}, "ok")
