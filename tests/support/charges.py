"""Series of readings, fed to the insights without a link: a real pack's charge log, and synthetic charges."""

import csv
import itertools
import json
from typing import NamedTuple

import pytest

from aiojbd.dialects.sample import Sample, state_of
from aiojbd.insights import PackInsights

from .captures import FOLDER

LOG = FOLDER.parent / "samples" / "4s-90ah-charge.csv"
needs_log = pytest.mark.skipif(not LOG.is_file(), reason="there is no ../shared/samples beside the checkout")
CAPACITY = 90


class Reading(NamedTuple):
    time: float
    current: float
    cells: tuple[float, ...]
    soc: float


def logged_charge(feed, *, last_soc=100):
    """`feed` is loaded, unloaded or both. The log has no state of charge, so it is counted up to `last_soc`."""
    with LOG.open() as file:
        rows = [[float(field) for field in row] for row in list(csv.reader(file))[1:]]
    counted = list(itertools.accumulate(row[2] for row in rows))
    starts = {"loaded": (1,), "unloaded": (8,), "both": (1, 8)}[feed]
    return [
        Reading(
            row[at] / 1000, row[at + 1], tuple(mv / 1000 for mv in row[at + 2 : at + 6]), last_soc * part / counted[-1]
        )
        for row, part in zip(rows, counted, strict=True)
        for at in starts
    ]


def polled(readings, interval):
    """What a poll every `interval` seconds finds, if each reading stands until the next."""
    found, time = [], readings[0].time
    for reading, following in itertools.pairwise(readings):
        while time < following.time:
            found.append(reading._replace(time=time))
            time += interval
    return found


class Observer:
    """A pack's insights, with every state that they gave."""

    def __init__(self):
        self.insights, self.states, self.now = PackInsights(), [], 0.0

    def feed(self, readings, *, interval=11):
        """After whatever was fed before. Returns the last state."""
        self.insights.interval, offset = interval, self.now + interval - readings[0].time
        for time, current, cells, soc in readings:
            self.now = offset + time
            sample = Sample(round(sum(cells), 2), current, round(soc), nominal_capacity=CAPACITY, cell_voltages=cells)
            self.states.append(self.insights.observe(state_of(sample), self.now))
        return self.states[-1]

    def restart(self):
        earlier, self.insights = self.insights, PackInsights()
        for kind, record in earlier.records.items():
            if record.changed.is_set():
                self.insights.records[kind].restore(json.loads(json.dumps(record.dump())))
                self.insights.records[kind].changed.set()

    def course(self, key):
        """The values that it went through."""
        return [value for value, _ in itertools.groupby(state[key] for state in self.states)]
