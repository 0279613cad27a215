"""Energy and cell health against the simulator's truth, on a virtual clock."""

from tests.support.households import after_20_load_changes, after_a_solar_day
from tests.support.virtual_time import run_virtually

from .stage import report


def main():
    run_virtually(_measure())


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
