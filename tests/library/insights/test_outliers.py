"""Field case 65: a cable between two rows of cells."""

import json
from pathlib import Path

import pytest

from aiojbd import CommandError, InvalidInputError
from aiojbd.insights.outliers import Outliers
from aiojbd.insights.resistance import ResistanceEstimator
from aiojbd.storage import DAMAGE
from tests.support.boards import ScriptedBoard, pack_on
from tests.support.cables import CABLE, TwoRows
from tests.support.charges import Observer, logged_charge, needs_log

SAMPLE = Path(__file__).parents[2] / "fixtures" / "accepted-cells-format-1" / "van.resistance.json"


def judged(milliohms, *accepted):
    (outliers := Outliers()).judge(milliohms)
    for number in accepted:
        outliers.accept(number)
    return outliers


@pytest.mark.virtual_time
@pytest.mark.parametrize("milliohms", [0.25, 0.6])
async def test_case_65_an_accepted_cable_hides_no_weak_cell(milliohms):
    rows = TwoRows(milliohms, control="none")
    pack = rows.pack
    rows.weaken(3)
    await pack.read()
    assert "accept_cell" not in pack.entities
    await rows.use(30)
    assert {"accept_cell", "forget_accepted_cells"} <= pack.entities.keys()
    assert pack.state["cell_health_summary"] == "High resistance in cells 3 and 9 or their connections."

    requests = len(rows.link.requests)
    await pack.command("accept_cell", CABLE)
    keys = ("cell_health", "weakest_cell", "weak_cells", "accepted_cells")
    assert [pack.state[key] for key in keys] == ["weak_cell", 3, (3,), (CABLE,)]
    assert len(rows.link.requests) == requests
    assert set(await rows.use(40)) == {(3,)}

    rows.weaken(CABLE)
    assert (await rows.use(60))[-1] == (3, CABLE)
    for number in (3, CABLE, CABLE):
        await pack.command("accept_cell", number)
    assert [pack.state[key] for key in keys] == ["ok", None, (), (CABLE, 3)]
    await pack.command("forget_accepted_cells", True)
    assert [pack.state[key] for key in keys] == ["weak_cell", CABLE, (3, CABLE), ()]


@pytest.mark.virtual_time
async def test_a_switch_right_after_an_acceptance_does_not_bring_the_old_verdict_back():
    pack = pack_on(ScriptedBoard())
    pack.insights.resistance.restore(json.loads(SAMPLE.read_text()) | {"accepted": []})
    assert (await pack.read())["weakest_cell"] == 3
    await pack.command("accept_cell", 3)
    await pack.command("charge", False)
    assert pack.state["cell_health_summary"] == "No other cell stands out. Accepted as normal: cell 3."


@pytest.mark.virtual_time
@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (2, CommandError, "Cell 2 does not stand out"),
        (0, InvalidInputError, "numbered 1 to 4"),
        (5, InvalidInputError, "numbered 1 to 4"),
        (2.5, InvalidInputError, "2.5 is none"),
        (True, InvalidInputError, "set with a number"),
        ("3", InvalidInputError, "set with a number"),
        (float("nan"), InvalidInputError, "no value"),
    ],
)
async def test_only_a_named_cell_is_accepted(value, error, text):
    pack = pack_on(ScriptedBoard())
    with pytest.raises(CommandError, match="not known yet"):
        await pack.command("accept_cell", 3)
    pack.insights.resistance.restore(json.loads(SAMPLE.read_text()))
    with pytest.raises(error, match=text):
        await pack.command("accept_cell", value)
    assert (await pack.read())["accepted_cells"] == (3,)


@pytest.mark.parametrize(
    ("later", "named"),
    [
        pytest.param([0.9, 0.9, 1.45, 0.9], (), id="cold cells"),
        pytest.param([0.2, 0.2, 0.87, 0.2], (), id="warm cells, warm cable"),
        pytest.param([0.3, 0.3, 1.2, 0.3], (3,), id="a terminal works loose"),
        pytest.param([0.6, 0.3, 0.9, 0.3], (1,), id="another cell weakens"),
    ],
)
def test_an_acceptance_holds_through_the_seasons_and_no_further(later, named):
    outliers = judged([0.3, 0.3, 0.9, 0.3], 3)
    outliers.judge(later)
    assert outliers.verdict["weak_cells"] == named


def test_every_outlier_of_four_cells_is_named_and_the_worst_is_the_weakest():
    verdict = judged([0.6, 0.3, 0.9, 0.3]).verdict
    assert (verdict["weak_cells"], verdict["weakest_cell"]) == ((1, 3), 3)


def test_a_cell_at_the_limit_does_not_come_and_go():
    outliers, named = Outliers(), []
    for milliohms in (1.49, 1.51, 1.45, 1.52, 1.39, 1.45):
        outliers.judge([1, 1, milliohms, 1])
        named.append(outliers.verdict["weakest_cell"])
    assert named == [None, 3, 3, 3, None, None]


@pytest.mark.virtual_time
async def test_another_battery_inherits_no_acceptance():
    pack = pack_on(ScriptedBoard([3300] * 8))
    pack.insights.resistance.restore(json.loads(SAMPLE.read_text()))
    assert (await pack.read())["accepted_cells"] == ()


@pytest.mark.parametrize(
    "accepted",
    [None, [3], [{"cell": 5, "milliohms": 1}], [{"cell": 3.0, "milliohms": 1}], [{"cell": 3, "milliohms": -1}]],
)
def test_a_damaged_acceptance_is_not_taken(accepted):
    estimator = ResistanceEstimator()
    with pytest.raises(DAMAGE):
        estimator.restore(json.loads(SAMPLE.read_text()) | {"accepted": accepted})
    assert estimator.dump() == {"steps": [], "accepted": []}


@needs_log
@pytest.mark.parametrize("last_soc", [100, 85])
def test_the_real_pack_has_no_outlier_also_where_its_state_of_charge_lags(last_soc):
    """Each reading is held for three polls, so that every row is a load step."""
    held = [reading for reading in logged_charge("both", last_soc=last_soc) for _ in range(3)]
    (observer := Observer()).feed([each._replace(time=2 * poll) for poll, each in enumerate(held)], interval=2)
    assert observer.course("cell_health") == ["not_enough_data", "ok"]
    assert all(0.5 < milliohms < 1 for milliohms in observer.states[-1]["cell_resistances"])
