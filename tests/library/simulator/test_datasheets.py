"""Each datasheet row, with its figures written out here and not taken from the profiles."""

import pytest

from tests.support.bench import Bench

SP04, SP20, OH20, UP16 = MODELS = ("SP04S034", "SP20S020A", "OH20SA01", "UP16S010")
NONE = set()


def check_trip(bench, name, delay, *, inside, beyond):
    assert name not in bench.run(3 * delay + 1e-3, **inside)
    assert name not in bench.run(0.99 * delay, **beyond)
    assert name in bench.run(0.02 * delay)
    assert bench.board.guard.counts[name] == 1


@pytest.mark.parametrize("kind", ["cell", "pack"])
@pytest.mark.parametrize(
    ("model", "trip", "release"), [(SP04, 3.75, 3.50), (SP20, 3.75, 3.60), (OH20, 3.75, 3.55), (UP16, 3.65, 3.38)]
)
def test_overvoltage(model, trip, release, kind):
    bench, name, knob = Bench(model, held=3.3), f"{kind}_overvoltage", "cell" if kind == "cell" else "all_cells"
    check_trip(bench, name, 2, inside={knob: trip - 0.001}, beyond={knob: trip + 0.001})
    assert (bench.board.charge_mos, bench.board.discharge_mos) == (False, True)
    assert name in bench.run(100, **{knob: release + 0.001})
    assert bench.run(0, **{knob: release - 0.001}) == NONE
    assert name in bench.run(3, **{knob: trip + 0.001})
    assert bench.run(0, load=1) == NONE


@pytest.mark.parametrize("kind", ["cell", "pack"])
@pytest.mark.parametrize(
    ("model", "trip", "release"), [(SP04, 2.20, 2.70), (SP20, 2.20, 2.50), (OH20, 2.20, 2.60), (UP16, 2.70, 2.95)]
)
def test_undervoltage(model, trip, release, kind):
    bench, name, knob = Bench(model, held=3.3), f"{kind}_undervoltage", "cell" if kind == "cell" else "all_cells"
    check_trip(bench, name, 2, inside={knob: trip + 0.001}, beyond={knob: trip - 0.001})
    assert (bench.board.charge_mos, bench.board.discharge_mos) == (True, False)
    assert name in bench.run(100, **{knob: release - 0.001})
    assert name in bench.run(59, **{knob: release + 0.001})
    assert bench.run(2) == NONE
    assert name in bench.run(3, **{knob: trip - 0.001})
    assert bench.run(0, charger=1) == NONE


RATINGS = {
    SP04: "60 70 220 880, 80 90 280 1120, 100 110 340 1560, 120 140 380 1780, 150 170 500 2000, 200 220 620 2000",
    SP20: "20 30 150 300, 30 40 150 500, 40 50 150 500, 50 60 250 700, 60 70 250 700, 70 80 350 900, 80 90 350 900",
    OH20: "100 120 400 600, 120 140 400 600, 150 170 600 900, 200 220 700 1000",
    UP16: "200 230 650 1800",
}
# Delays of discharge over-current 1, 2 and short circuit; release of over-current and short circuit.
TIMES = {
    SP04: (20, 0.64, 400e-6, 30, 30),
    SP20: (10, 0.64, 400e-6, 32, 30),
    OH20: (30, 0.032, 62e-6, 32, 5),
    UP16: (10, 0.5, 300e-6, 60, None),
}
each_rating = pytest.mark.parametrize(
    ("model", "rating", "amperes"),
    [
        (model, int(row.split()[0]), [int(figure) for figure in row.split()[1:]])
        for model, rows in RATINGS.items()
        for row in rows.split(",")
    ],
)


@each_rating
@pytest.mark.parametrize("level", [0, 1])
def test_discharge_overcurrent(model, rating, amperes, level):
    bench, name = Bench(model, held=3.3, rating=rating), "discharge_overcurrent"
    limit, delay, release_time = amperes[level], TIMES[model][level], TIMES[model][3]
    check_trip(bench, name, delay, inside={"load": limit - 0.1}, beyond={"load": limit + 0.1})
    assert (bench.board.current, bench.board.charge_mos) == (0, True)
    assert name in bench.run(release_time - 0.5, load=1)
    assert bench.run(0.6) == NONE
    assert name in bench.run(delay, load=limit + 0.1)
    assert bench.run(0, load=1, charger=2) == NONE


@each_rating
def test_short_circuit(model, rating, amperes):
    bench, (_, _, delay, _, release_time) = Bench(model, held=3.3, rating=rating), TIMES[model]
    check_trip(bench, "short_circuit", delay, inside={"load": amperes[2] - 1}, beyond={"load": amperes[2] + 1})
    assert bench.run(600) == {"short_circuit"}
    if release_time:
        assert bench.run(release_time - 0.1, load=0) == {"short_circuit"}
        assert bench.run(0.2) == NONE


@each_rating
def test_charge_overcurrent(model, rating, amperes):
    bench, name, delay = Bench(model, held=3.3, rating=rating), "charge_overcurrent", 1 if model == UP16 else 10
    check_trip(bench, name, delay, inside={"charger": amperes[0] - 0.1}, beyond={"charger": amperes[0] + 0.1})
    assert (bench.board.charge_mos, bench.board.discharge_mos) == (False, True)
    if model != UP16:
        assert name in bench.run(31.5, charger=5)
        assert bench.run(0.6) == NONE
        assert name in bench.run(delay, charger=amperes[0] + 0.1)
    assert bench.run(0, charger=0, load=1) == NONE


def test_the_limiter_holds_20_amperes_until_the_current_ends_or_overvoltage_trips():
    bench = Bench(UP16, held=3.3)
    bench.run(600, charger=240)
    assert bench.board.current == 20
    assert bench.run(1, charger=1.1) == {"charge_overcurrent"}
    assert bench.run(0, charger=0.9) == NONE
    bench.run(2, charger=240)
    assert bench.run(3, cell=3.7) == {"cell_overvoltage"}
    assert bench.board.current == 0


TEMPERATURES = {
    "charge_overtemperature": [(65, 55)] * 4,
    "charge_undertemperature": [(-10, -5)] * 3 + [(-5, 0)],
    "discharge_overtemperature": [(75, 65)] * 3 + [(70, 60)],
    "discharge_undertemperature": [(-20, -10)] * 3 + [(-20, -15)],
    "mos_overtemperature": [(90, 70), (90, 70), (105, 70), (115, 85)],
    "ambient_overtemperature": [None, None, None, (75, 65)],
    "ambient_undertemperature": [None, None, None, (-20, -15)],
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", TEMPERATURES)
def test_temperature(model, name):
    kind, sign = name.partition("_")[0], 1 if "over" in name else -1
    knob = f"{kind}_temperature" if kind in ("mos", "ambient") else "probe"
    bench = Bench(model, held=3.3, **{"charger" if kind == "charge" else "load": 5})
    if (row := TEMPERATURES[name][MODELS.index(model)]) is None:
        assert bench.run(60, **{knob: sign * 100}) == NONE
        return
    trip, release = row
    check_trip(bench, name, 2, inside={knob: trip - sign * 0.1}, beyond={knob: trip + sign * 0.1})
    assert bench.board.current == 0
    assert name in bench.run(100, **{knob: release + sign * 0.1})
    assert name not in bench.run(0, **{knob: release - sign * 0.1})


@pytest.mark.parametrize(("model", "acts_at_rest"), [(SP04, False), (SP20, True), (OH20, True), (UP16, False)])
def test_temperature_at_rest(model, acts_at_rest):
    assert bool(Bench(model, held=3.3).run(60, probe=80)) == acts_at_rest


@pytest.mark.parametrize(("model", "locks"), [(OH20, True), (SP20, False)])
@pytest.mark.parametrize("cure", [{"load": 0}, {"charger": 300}])
def test_three_discharge_overcurrents_lock_the_board(model, locks, cure):
    bench = Bench(model, held=3.3)
    bench.run(1000, load=250)
    assert (bench.board.guard.counts["discharge_overcurrent"] == 3) == locks
    if locks:
        assert bench.run(1000, load=10) == {"discharge_overcurrent"}
        assert bench.run(0, **cure) == NONE


def test_three_charge_overcurrents_lock_until_discharged():
    bench = Bench(OH20, held=3.3)
    bench.run(1000, charger=250)
    assert bench.board.guard.counts["charge_overcurrent"] == 3
    assert bench.run(1000, charger=0) == {"charge_overcurrent"}
    assert bench.run(0, load=1) == NONE


def test_three_undervoltages_lock_until_the_load_is_removed():
    bench = Bench(OH20, held=3.3, load=5)
    for strike in (1, 2, 3):
        bench.run(3, cell=2.1)
        assert bool(bench.run(100, cell=3.0)) == (strike == 3)
    assert bench.run(0, load=0) == NONE


@pytest.mark.parametrize(
    ("model", "start", "spread", "at_rest"),
    [(SP04, 3.40, 0.020, False), (SP20, 3.40, 0.015, False), (OH20, 3.30, 0.015, True), (UP16, 3.50, 0.030, True)],
)
def test_balancing(model, start, spread, at_rest):
    bench = Bench(model, held=3.2, charger=5)

    def balancing(**inputs):
        bench.run(1, **inputs)
        return bench.board.balancing

    assert balancing(cell=start - 0.001) == []
    assert balancing(cell=start + 0.001) == [2]
    assert balancing(all_cells=start + 0.01, cell=start + 0.009 + spread) == []
    assert balancing(cell=start + 0.011 + spread) == [2]
    assert balancing(charger=0) == [2] * at_rest
    assert balancing(load=5) == []
    bleeding = balancing(load=0, charger=5, all_cells=start + 0.1, cell=start)
    assert len(bleeding) >= 2
    assert not {number + 1 for number in bleeding} & set(bleeding)


@pytest.mark.parametrize(("model", "seconds"), [(SP04, 60), (SP20, 60), (OH20, 60), (UP16, 300)])
def test_sleep_loses_the_first_request(model, seconds):
    bench = Bench(model, held=3.3)
    bench.run(seconds - 1)
    assert bench.board.hear_request()
    bench.run(seconds + 1)
    assert [bench.board.hear_request() for _ in range(2)] == [False, True]
    bench.run(2 * seconds, load=1)
    assert bench.board.hear_request()
