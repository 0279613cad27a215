"""A simulated solar charger that obeys the advice, beside one that holds a fixed voltage."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import fmean

from tests.support.solar_day import FIXED_VOLTS, SolarDay

from .stage import report

SEEDS, FEWER_SEEDS = 100, 20


def main():
    with ProcessPoolExecutor() as pool:
        fixed = list(pool.map(partial(_day, ()), range(SEEDS)))
        _report_trips(f"Fixed {FIXED_VOLTS} V a cell", fixed, "")
        for name, obeys, seeds in (
            ("Advised", ("voltage", "current"), SEEDS),
            ("Only the current obeyed", ("current",), FEWER_SEEDS),
            ("Only the voltage obeyed", ("voltage",), FEWER_SEEDS),
        ):
            days, has_target = list(pool.map(partial(_day, obeys), range(seeds))), len(obeys) == 2
            shares = [100 * day.charged / other.charged for day, other in zip(days, fixed, strict=False)]
            _report_trips(name, days, "0" * has_target)
            report(f"{name}: oscillations", sum(day.oscillations for day in days), "0" * has_target)
            report(f"{name}: highest cell", f"{max(day.highest_cell for day in days):.3f} V")
            charge = f"{min(shares):.1f} % at least, {fmean(shares):.1f} % on average"
            report(f"{name}: charge against the fixed charger", charge, "97 %" * has_target)
            report(f"{name}: days that reached float", f"{sum('float' in day.stages for day in days)} of {seeds}")


def _day(obeys, seed):
    return SolarDay(seed).run(obeys)


def _report_trips(name, days, target):
    for kind, trips in (
        ("over-voltage", [day.overvoltage_trips for day in days]),
        ("cold", [day.cold_trips for day in days]),
    ):
        report(f"{name}: {kind} trips", f"{sum(trips)}, on {sum(map(bool, trips))} of {len(days)} days", target)
