"""Energy and cell health against the simulator's truth, on a virtual clock, and cell balance on a real log."""

from tests.support.cables import CABLE, TwoRows
from tests.support.charges import LOG, Observer, logged_charge, polled
from tests.support.households import after_20_load_changes, after_a_solar_day
from tests.support.virtual_time import run_virtually

from .stage import report


def main():
    run_virtually(_measure())
    run_virtually(_measure_cables())
    if LOG.is_file():
        _measure_real_charge()


async def _measure():
    for interval in (2, 7):
        counted, board = await after_a_solar_day(interval)
        errors = (100 * (counted[key] / getattr(board, key) - 1) for key in ("energy_charged", "energy_discharged"))
        report(
            f"Energy in and out over a day, polled every {interval} s", "{:+.3f} %, {:+.3f} %".format(*errors), "0.5 %"
        )
    runs = [await after_20_load_changes(seed, is_weak=True) for seed in range(100)]
    found = sum(state["weakest_cell"] == weak and accused == {weak} for state, weak, accused, _ in runs)
    report("A cell of twice the resistance found", f"{found} of 100", "95")
    runs = [await after_20_load_changes(seed, is_weak=False) for seed in range(100, 200)]
    report("Healthy packs in which no cell was ever accused", f"{sum(not run[2] for run in runs)} of 100", "99")


async def _measure_cables():
    for milliohms in (0.25, 0.6):
        runs = [await _life_with_a_cable(seed, milliohms) for seed in range(20)]
        stages = ("named alone", "accepted, no cell ever named", "then a weak cell named", "then its own cell named")
        for stage, outcomes in zip(stages, zip(*runs, strict=True), strict=True):
            report(f"A cable of {milliohms} mΩ: {stage}", f"{sum(outcomes)} of 20", "19")
        found = 0
        for seed in range(20):
            rows = TwoRows(milliohms, seed)
            rows.weaken(3)
            found += (await rows.use(40))[-1] == (3, CABLE)
        report(f"A cable of {milliohms} mΩ and a weak cell: both named", f"{found} of 20", "19")


async def _life_with_a_cable(seed, milliohms):
    rows = TwoRows(milliohms, seed)
    if (await rows.use(40))[-1] != (CABLE,):
        return False, False, False, False
    await rows.pack.command("accept_cell", CABLE)
    is_quiet = not any(await rows.use(100))
    rows.weaken(3)  # about one change in three is a clean step, so 160 renew all 40 that are kept
    finds_other = (await rows.use(160))[-1] == (3,)
    rows.weaken(CABLE)
    return True, is_quiet, finds_other, (await rows.use(160))[-1] == (3, CABLE)


def _measure_real_charge():
    courses = []
    for feed in ("loaded", "unloaded", "both"):
        for interval in (1, 2, 5, 11, 30, 60, 300):
            (observer := Observer()).feed(polled(logged_charge(feed), interval), interval=interval)
            courses.append(observer.course("cell_balance"))
    settled = courses.count(["not_enough_data", "imbalanced"])
    report("Replays of a real charge that go straight to imbalanced", f"{settled} of {len(courses)}", "all")
