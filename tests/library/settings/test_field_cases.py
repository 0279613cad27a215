"""Field cases 44 to 50, as the library meets them."""

import asyncio
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from aiojbd import InvalidInputError, JbdError
from aiojbd.errors import RefusedError
from aiojbd.protocol.settings import encode_settings
from aiojbd.settings.audit import audit
from aiojbd.settings.backup import keep_backup, parse_backup, read_backup
from aiojbd.settings.cures import RefusedChangeError
from aiojbd.settings.plan import plan_change
from aiojbd.simulator import dd_settings
from tests.support import frames
from tests.support.boards import pack_on, polling

pytestmark = [pytest.mark.virtual_time, pytest.mark.usefixtures("no_threads")]

SAMPLES = Path(__file__).parents[2] / "fixtures" / "marks-format-1"
both_ways = pytest.mark.parametrize("model", ["SP04S034", "OH20SA01"])


def hold(board, **values):
    """As the pack's maker set it."""
    board.memory.draft = encode_settings(values, board.memory.words)
    board.memory.leave(save=True)


async def killed(link, work, folder, is_the_moment):
    """Returns the folder as it was then. The board hears nothing more from that program."""
    left_behind = folder / "left" / "backups"

    def passes(request):
        if is_the_moment(request) and not left_behind.exists():
            shutil.copytree(folder, left_behind, ignore=shutil.ignore_patterns("left"))
        return not left_behind.exists()

    link.passes = passes
    await asyncio.gather(work, return_exceptions=True)
    link.passes = lambda request: True
    link.requests.clear()
    return left_behind.parent


@both_ways
@pytest.mark.parametrize("control", ["none", "switches", "settings"])
async def test_case_44_the_next_program_recovers_whatever_it_calls_the_pack(connect, tmp_path, caplog, model, control):
    pack, link, board = connect(model)
    work = pack.settings.set({"cell_overvoltage": 3.65, "cell_undervoltage": 2.5})
    folder = await killed(link, work, tmp_path, lambda _: board.memory.draft not in (None, board.memory.words))
    assert board.memory.draft
    caplog.clear()
    async with polling(pack_on(link, name="Other", control=control, state_dir=folder)):
        await asyncio.sleep(200)
    writes = [request for request in link.requests if request[1] == 0x5A]
    assert (writes, board.memory.draft is None) == (
        ([], False) if control == "none" else ([frames.LEAVE_FACTORY], True)
    )
    assert (board.limits["cell_overvoltage"], board.limits["cell_undervoltage"]) == (3.75, 2.2)
    assert ["cut off" in caplog.messages[0], "factory mode" in caplog.messages[1], *caplog.messages[2:]] == [True, True]


@pytest.mark.parametrize(("key", "value"), [("read_settings", True), ("set_soc", 50), ("charge", False)])
async def test_case_44_so_too_after_any_other_visit_to_factory_mode(connect, tmp_path, key, value):
    pack, link, board = connect("SP04S034?firmware=switch-in-factory-mode")
    folder = await killed(link, pack.command(key, value), tmp_path, lambda _: board.memory.draft)
    assert board.memory.draft
    await pack_on(link, state_dir=folder).read()
    assert (board.memory.draft, list(folder.glob("backups/*"))) == (None, [])


@pytest.mark.parametrize("is_by_name", [False, True])
async def test_the_marks_of_each_format_are_understood(connect, tmp_path, is_by_name):
    pack, link, board = connect(name="Van")
    link.name = "socket://gateway:8899"
    if is_by_name:
        (tmp_path / "Van.unfinished").touch()
    else:
        shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    board.memory.enter(b"\x56\x78")
    await pack.read()
    assert (board.memory.draft, pack.settings.is_unfinished) == (None, True)
    await pack.settings.set({})
    assert (board.memory.saves, [file.suffix for file in tmp_path.iterdir()]) == (1, [".txt"])


def refuse_leaving(monkeypatch, status, times):
    write, refusals = dd_settings.write, iter(range(times))

    def refusing(board, request):
        if request.command == 0x01 and next(refusals, None) is not None:
            raise RefusedError(0x01, status)
        return write(board, request)

    monkeypatch.setattr(dd_settings, "write", refusing)


@pytest.mark.parametrize("status", [0x80, 0x81, 0x82, 0x84])
@pytest.mark.parametrize(("model", "key"), [("SP04S034", "read_settings"), ("OH20SA01", "balance_spread")])
async def test_case_45_a_refused_leave_is_repeated(connect, monkeypatch, status, model, key):
    pack, _, board = connect(model)
    refuse_leaving(monkeypatch, status, 1)
    await pack.command(key, key == "read_settings" or 0.05)
    assert (board.memory.draft, board.memory.saves) == (None, key == "balance_spread")


@pytest.mark.parametrize(("times", "has_left"), [(10, True), (10_000, False)])
async def test_case_45_and_again_at_later_polls_ever_more_seldom(connect, monkeypatch, caplog, times, has_left):
    pack, link, board = connect()
    refuse_leaving(monkeypatch, 0x80, times)
    await pack.command("read_settings", True)
    async with polling(pack):
        await asyncio.sleep(3600)
    assert (board.memory.draft is None, pack.may_be_in_factory_mode) == (has_left, not has_left)
    assert (link.requests.count(frames.LEAVE_FACTORY) < 70, caplog.text.count("may still be in factory")) == (True, 1)


@pytest.fixture
async def unsafe(connect, tmp_path):
    """A pack that held −30 °C and 320 A, and its backup from then."""
    pack, _, board = connect()
    board.gauge.cycles, safe = 5, dict(board.memory.words)
    hold(board, charge_undertemperature=-30, discharge_overcurrent=320)
    path = keep_backup(await pack.settings.read(), tmp_path, "mine")
    board.memory.draft = safe
    board.memory.leave(save=True)
    return pack, board, path


async def test_case_46_unsafe_values_return_to_their_own_pack_only_with_someone_to_confirm(unsafe):
    pack, board, path = unsafe
    with pytest.raises(InvalidInputError, match="needs a person to confirm"):
        await pack.settings.restore(read_backup(path), force=True)
    assert board.limits["discharge_overcurrent"] == 220
    plan = read_backup(path).plan_restore(await pack.settings.read(), force=False)
    await pack.settings.apply(plan)
    assert (board.limits["charge_undertemperature"], board.limits["discharge_overcurrent"]) == (-30, 320)
    assert len(plan.unsafe) == 2


@pytest.mark.parametrize(
    "as_another",
    [
        lambda board: replace(board, place=board.place._replace(link="ble://A4:C1:37:00:00:02")),
        lambda board: replace(board, place=board.place._replace(address=2)),
        lambda board: replace(board, notes={**board.notes, "made": "2025-01-01"}),
        lambda board: replace(board, notes={**board.notes, "serial number": "7"}),
        lambda board: replace(board, state={**board.state, "cycles": 4}),
    ],
    ids=["link", "address", "date", "serial number", "fewer cycles"],
)
async def test_case_46_and_never_to_another_pack_of_that_model(unsafe, as_another):
    pack, _, path = unsafe
    with pytest.raises(InvalidInputError, match="this very pack"):
        read_backup(path).plan_restore(as_another(await pack.settings.read()), force=True)


async def test_case_46_a_backup_that_does_not_name_its_pack_restores_only_what_is_safe(unsafe):
    pack, _, path = unsafe
    board, lines = await pack.settings.read(), [line for line in path.read_text().splitlines() if "# link" not in line]
    with pytest.raises(InvalidInputError, match="Delete those lines"):
        parse_backup("\n".join(lines)).plan_restore(board, force=False)
    rest = [line for line in lines if not line.startswith(("charge_undertemperature =", "discharge_overcurrent ="))]
    assert parse_backup("\n".join(rest)).plan_restore(board, force=False).changes == ()


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *(("charge_undertemperature", -9), ("cell_overvoltage", 3.8), ("charge_overtemperature", 75)),
        *(("cell_undervoltage", 2.1), ("balance_start_voltage", 3.1), ("balancer", False)),
    ],
)
async def test_case_47_what_the_audit_calls_a_risk_is_warned_of_as_it_is_written(connect, caplog, key, value):
    pack, _, board = connect("OH20SA01")
    warning = await pack.command(key, value)
    risks = {finding.setting: finding.message for finding in audit(pack.settings.known) if finding.kind == "risk"}
    assert board.limits[key] == value
    assert [name for name, message in risks.items() if message in warning] == [key]
    assert risks[key] in caplog.text


async def test_case_47_a_chemistry_that_contradicts_model_and_limits_is_warned_of(connect):
    board = await connect()[0].settings.read()
    wanted = {"cell_overvoltage": 4.2, "hardware_cell_overvoltage": 4.3}
    board = replace(
        board, values={**board.values, "hardware_cell_overvoltage": wanted.pop("hardware_cell_overvoltage")}
    )
    [warning] = plan_change(board, wanted, chemistry="li-ion").warnings
    assert "point to LiFePO4, not to Li-ion" in warning
    assert warning in [finding.message for finding in audit(board, chemistry="li-ion")]
    assert plan_change(board, {"cell_overvoltage": 3.65}, chemistry="lifepo4").warnings == ()


@pytest.mark.parametrize(
    ("key", "value", "protection"),
    [("charge_undertemperature", 0, "charge_undertemperature"), ("charge_overcurrent", 10, "charge_overcurrent")],
)
async def test_case_48_a_limit_that_stops_only_charging_is_accepted(connect, key, value, protection):
    pack, _, board = connect("SP04S034?load=0&charger=20")
    hold(board, charge_undertemperature_release=5)
    board.temperatures = [-3] * 3
    assert "stops charging at once" in await pack.command(key, value)
    await asyncio.sleep(15)
    state = await pack.read()
    assert (state["protections"], state["discharge_mos"]) == ((protection,), True)


@both_ways
@pytest.mark.parametrize(
    "firmware",
    [
        "slow-write",
        "slow-write:4",
        "slow-save",
        "slow-save:8",
        "silent-after-save",
        "silent-after-save:9",
        "slow-write,slow-save,silent-after-save,refuses-leave",
    ],
)
async def test_case_49_a_slow_board_takes_a_good_change(connect, model, firmware):
    pack, _, board = connect(f"{model}?firmware={firmware}")
    await pack.settings.set(wanted := {"cell_overvoltage": 3.65, "cell_undervoltage": 2.5})
    assert ({name: board.limits[name] for name in wanted}, board.memory.saves, board.memory.draft) == (wanted, 1, None)


async def test_case_50_the_result_says_what_saving_did_besides(connect):
    pack, _, board = connect("OH20SA01?soc=65&load=0&firmware=save-loses-lock")
    board.gauge.remaining = board.gauge.full
    await pack.read()
    await pack.command("charge", False)
    warning = await pack.command("balance_spread", 0.05)
    assert f"went from 100 to {round(board.soc)} %" in warning
    assert "Charging was switched off and is on again" in warning
    assert (round(board.soc) in range(60, 70), board.locks.charge, pack.state["charge_enabled"]) == (True, False, True)
    assert await pack.command("balance_spread", 0.04) is None


LI_ION = {
    "cell_overvoltage": 4.25,
    "cell_overvoltage_release": 4.15,
    "full_cell_voltage": 4.1,
    "hardware_cell_overvoltage": 4.4,
}


@pytest.mark.parametrize(
    ("held", "wanted", "cure", "chemistry"),
    [
        ({}, {"charge_undertemperature": 2}, {"charge_undertemperature_release": 7}, None),
        ({}, {"cell_overvoltage": 3.45}, {"cell_overvoltage_release": 3.2}, None),
        ({}, {"pack_overvoltage": 14.604}, {"pack_overvoltage": 14.6}, None),
        (LI_ION, {"cell_overvoltage": 3.65}, {"cell_overvoltage_release": 3.55}, "lifepo4"),
    ],
)
@pytest.mark.parametrize("model", ["SP04S034-L4S-200A", None])
async def test_case_50_a_refusal_comes_with_a_change_that_works(connect, held, wanted, cure, chemistry, model):
    pack, _, simulated = connect()
    hold(simulated, **held)
    board = replace(await pack.settings.read(), model=model)
    with pytest.raises(RefusedChangeError) as refusal:
        plan_change(board, wanted)
    assert refusal.value.cures == [(wanted | cure, chemistry)]
    assert plan_change(board, wanted | cure, chemistry=chemistry).changes


async def test_case_50_a_front_that_sets_one_value_at_a_time_is_told_which_comes_first(connect):
    pack, _, board = connect("OH20SA01")
    with pytest.raises(JbdError, match=r"first set charge_undertemperature_release to 7\.0 °C"):
        await pack.command("charge_undertemperature", 2)
    await pack.command("charge_undertemperature_release", 7)
    await pack.command("charge_undertemperature", 2)
    assert board.limits["charge_undertemperature"] == 2


async def test_a_slip_to_li_ion_voltages_is_offered_no_way_through(connect):
    board = await connect()[0].settings.read()
    with pytest.raises(RefusedChangeError) as refusal:
        plan_change(
            replace(board, values={**board.values, "hardware_cell_overvoltage": 4.4}), {"cell_overvoltage": 4.2}
        )
    assert refusal.value.cures == []
