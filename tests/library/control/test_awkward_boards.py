"""Field cases 31 to 35: the other MOS, on boards that do not simply obey."""

import asyncio
import json
import shutil
from pathlib import Path

import pytest

from aiojbd import CommandError
from aiojbd.protocol.mos import Locks
from aiojbd.storage.board_file import BoardFile, Place
from tests.support.boards import Tap, history, pack_on, polling

pytestmark = [pytest.mark.virtual_time, pytest.mark.usefixtures("no_threads")]

SAMPLES = Path(__file__).parents[2] / "fixtures" / "boards-format-1"


class Home:
    """A board, and the state folder of whichever program has it."""

    def __init__(self, folder, firmware, options):
        self.folder, self.link = (
            folder,
            Tap(f"sim://SP04S034?load=0&discharge_switch=closed&firmware={firmware}&{options}"),
        )
        self.link.name, self.board = "socket://gateway:8899", self.link.boards[0]
        self.restart_bridge()

    def restart_bridge(self, **options):
        self.pack = pack_on(self.link, **{"state_dir": self.folder} | options)
        return self.pack

    def set(self, **inputs):
        self.board.catch_up()
        vars(self.board).update(inputs)

    async def run(self, seconds):
        async with polling(self.pack):
            await asyncio.sleep(seconds)

    @property
    def written(self):
        return [request[5] for request in self.link.requests if request[1:3] == b"\x5a\xe1"]

    @property
    def switches(self):
        return self.pack.state["charge_enabled"], self.pack.state["discharge_enabled"]


@pytest.fixture
def home(tmp_path):
    return lambda firmware="", options="": Home(tmp_path / "state", firmware, options)


async def open_wired_switch(home):
    home.set(switch_is_closed=False)


async def restart_board(home):
    home.board.catch_up()
    home.board.restart()


async def release_discharge(home):
    home.set(locks=Locks(False, True))
    await asyncio.sleep(10)
    await home.pack.command("discharge", True)


@pytest.mark.parametrize(
    ("firmware", "cause"),
    [
        ("", open_wired_switch),
        ("slow-start", restart_board),
        ("lag", release_discharge),
        ("pre-discharge", release_discharge),
    ],
)
@pytest.mark.parametrize(("on", "value"), [(True, 0), (False, 1)])
async def test_case_31_a_mos_that_is_open_for_another_reason_is_not_locked(home, firmware, cause, on, value):
    home = home(firmware, "load=5")
    await cause(home)
    state = await home.pack.read()
    assert (state["discharge_enabled"], state["discharge_mos"], state["discharge_doubt"]) == (True, False, None)
    await asyncio.gather(home.pack.command("charge", on), return_exceptions=True)
    assert (home.written[-1], home.switches) == (value, (on, True))


@pytest.mark.parametrize("is_restarted", [False, True])
async def test_case_31_nor_while_we_hold_the_other(home, is_restarted):
    home = home()
    await home.pack.command("charge", False)
    await open_wired_switch(home)
    await home.run(60)
    await (home.restart_bridge() if is_restarted else home.pack).read()
    assert home.switches == (False, True)
    await home.pack.command("charge", True)
    assert home.written == [1, 0]


@pytest.mark.parametrize("is_restarted", [False, True])
@pytest.mark.parametrize("firmware", ["welded", "lag"])
@pytest.mark.parametrize("options", ["", "charger=20"])
async def test_case_32_a_mos_that_does_not_open_never_locks_the_other(home, firmware, options, is_restarted):
    home = home(firmware, options)
    await home.pack.read()
    with pytest.raises(CommandError, match="the charge MOS is locked, yet conducts"):
        await home.pack.command("charge", False)
    assert (home.switches, home.pack.state["stuck_mos"], home.pack.state["problem"]) == (
        (False, True),
        ("charge",),
        True,
    )
    await (home.restart_bridge() if is_restarted else home.pack).read()
    await asyncio.gather(home.pack.command("charge", False), return_exceptions=True)
    await home.run(60)
    assert (home.written, home.switches, home.pack.state["problem"]) == ([1, 1], (False, True), firmware == "welded")


@pytest.mark.parametrize(
    ("mos", "other", "values"), [("charge", "discharge", [1, 3, 1]), ("discharge", "charge", [2, 3, 2])]
)
async def test_case_32_the_lock_on_a_welded_mos_outlasts_the_other_switch(home, mos, other, values):
    home = home(f"welded:{mos}")
    await asyncio.gather(home.pack.command(mos, False), return_exceptions=True)
    for on in (False, True):
        await home.restart_bridge().command(other, on)
        await home.run(60)
    assert (home.written, home.pack.state[f"{mos}_enabled"], home.pack.state["stuck_mos"]) == (values, False, (mos,))


async def test_case_32_even_with_no_memory_a_conducting_discharge_mos_is_not_cut_on_a_guess(home):
    home = home("welded")
    home.board.locks = Locks(True, False)
    await home.pack.read()
    assert home.switches == (None, None)
    with pytest.raises(CommandError, match="It is left on, as its MOS conducts"):
        await home.pack.command("charge", False)
    assert home.written == [1]


async def run_flat(home):
    home.board.cells[0].charge = -5
    await home.run(20)
    assert "cell_undervoltage" in home.pack.state["protections"]


async def test_case_33_our_lock_explains_the_lock_bit_after_a_restart(home):
    home = home()
    await home.pack.command("charge", False)
    await run_flat(home)
    await home.restart_bridge(name="Renamed").read()
    assert home.switches == (False, True)
    await home.pack.command("charge", True)
    assert home.written == [1, 0]


async def test_case_33_with_no_memory_the_other_is_kept_off_and_result_log_and_switch_say_so(home, caplog):
    home = home()
    await home.pack.command("charge", False)
    await run_flat(home)
    state = await home.restart_bridge(state_dir=None).read()
    assert (home.switches, state["discharge_doubt"]) == ((False, None), "unclear")
    warning = await home.pack.command("charge", True)
    assert (home.written, home.switches, home.pack.state["discharge_doubt"]) == ([1, 2], (True, False), "kept_off")
    assert "whether discharging is switched off, so it is kept off" in warning
    assert warning in caplog.text


@pytest.mark.parametrize("firmware", ["linger", "linger:120", "no-lock-bit", "linger:20,no-lock-bit"])
@pytest.mark.parametrize(
    ("mos", "other", "flow"), [("charge", "discharge", "load"), ("discharge", "charge", "charger")]
)
async def test_case_34_a_mos_that_lingers_or_a_missing_lock_bit_releases_nothing(home, firmware, mos, other, flow):
    home = home(firmware)
    await home.pack.command(mos, False)
    states = history(home.pack)
    for amperes, seconds in ((20, 10), (0, 3)):
        home.set(**{flow: amperes})
        await home.run(seconds)
    await home.pack.command(other, True)
    await home.run(200)
    assert {state[f"{mos}_enabled"] for state in states} == {False}
    assert home.written == [1 if mos == "charge" else 2] * 2


async def test_case_34_a_first_lock_that_nothing_shows_is_kept_until_the_mos_does(home):
    home = home("no-lock-bit", "load=5")
    with pytest.raises(CommandError, match="Do not rely on charging being off"):
        await home.pack.command("charge", False)
    assert "kept off" in await home.pack.command("discharge", True)
    home.set(load=0)
    await home.pack.read()
    assert (home.written, home.switches) == ([1, 1], (False, True))


@pytest.mark.parametrize("is_away", [False, True])
@pytest.mark.parametrize("firmware", ["", "slow-start", "no-lock-bit"])
async def test_case_35_a_lost_lock_is_shown_announced_and_not_rewritten(home, caplog, firmware, is_away):
    home = home(f"restart-loses-lock,{firmware}")
    await home.pack.command("discharge", False)
    await restart_board(home)
    pack = home.restart_bridge() if is_away else home.pack
    await home.run(40)
    await home.restart_bridge().read()
    assert (home.switches, home.written) == ((True, True), [2])
    assert [(event.type, event.attributes["switch"]) for event in (*pack.events, *home.pack.events)] == [
        ("lock_lost", "discharge")
    ]
    assert caplog.text.count("Discharging was switched off and is on again") == 1


@pytest.mark.parametrize(
    ("ours", "phones", "shown", "command", "value"),
    [
        ([], (False, True), (True, False), "charge", 2),
        (["charge"], (False, True), (True, False), "charge", 2),
        (["charge"], (True, True), (False, None), "charge", 2),
        (["discharge"], (True, False), (False, True), "discharge", 1),
        (["charge", "discharge"], (True, False), (False, True), "charge", 0),
        (["charge", "discharge"], (False, False), (True, True), "charge", 0),
    ],
)
@pytest.mark.parametrize("polled_for", [0, 20])
async def test_what_the_phone_app_switched_while_we_were_away_stands(
    home, ours, phones, shown, command, value, polled_for
):
    home = home()
    for mos in ours:
        await home.pack.command(mos, False)
    home.set(locks=Locks(*phones))
    home.restart_bridge()
    if polled_for:
        await home.run(polled_for)
        assert home.switches == shown
    await home.pack.command(command, True)
    assert home.written[-1] == value


@pytest.mark.parametrize("is_restarted", [False, True])
@pytest.mark.parametrize("is_inherited", [False, True])
@pytest.mark.parametrize(
    ("mos", "other", "flow"), [("charge", "discharge", "load"), ("discharge", "charge", "charger")]
)
async def test_case_34_a_lock_outlasts_the_linger_that_the_other_switch_starts(
    home, mos, other, flow, is_inherited, is_restarted
):
    home = home("linger:20")
    await home.pack.command(mos, False)
    if is_inherited:
        shutil.rmtree(home.folder)
        home.restart_bridge()
    home.set(**{flow: 20})
    for on in (False, True):
        await (home.restart_bridge() if is_restarted else home.pack).command(other, on)
        await home.run(8)
        assert not list(home.pack.events.take("switch_event"))
    assert home.written == [home.written[0], 3, home.written[0]]


@pytest.mark.parametrize(("mos", "first", "value"), [("discharge", "charge", 3), ("charge", None, 1)])
async def test_case_32_nor_does_a_mos_that_welds_later_move_a_lock(home, mos, first, value):
    home = home()
    home.set(switch_is_closed=bool(first))
    for each in filter(None, (first, mos)):
        await home.pack.command(each, False)
    home.board.mos[mos].is_welded = True
    await home.run(60)
    await asyncio.gather(home.pack.command("charge", False), return_exceptions=True)
    assert (home.written[-1], home.pack.state["stuck_mos"], list(home.pack.events.take("switch_event"))) == (
        value,
        (mos,),
        [],
    )


@pytest.mark.parametrize("is_first_lock", [False, True])
async def test_case_35_a_restart_during_the_command_is_not_taken_for_success(home, is_first_lock):
    home = home("lag,slow-start,restart-loses-lock")
    await home.pack.read()
    for on in () if is_first_lock else (False, True):
        await asyncio.gather(home.pack.command("discharge", on), return_exceptions=True)
    command = asyncio.create_task(home.pack.command("charge", False))
    await asyncio.sleep(2.5)
    await restart_board(home)
    with pytest.raises(CommandError, match="may have restarted"):
        await command
    assert home.switches == (True, True)


async def test_case_34_a_board_without_a_lock_bit_may_replace_one_that_had_it(home):
    first, second = home(), home("no-lock-bit")
    for on in (False, True):
        await first.pack.command("charge", on)
    await second.pack.read()
    await second.pack.command("charge", False)
    assert second.switches == (False, True)


async def test_a_pack_is_available_as_soon_as_it_answers_a_command(home):
    home = home("welded")
    home.board.is_connected = False
    async with polling(home.pack):
        await asyncio.sleep(60)
        home.board.is_connected = True
        command = asyncio.gather(home.pack.command("charge", False), return_exceptions=True)
        await asyncio.sleep(2.5)
        assert (home.pack.available, command.done()) == (True, False)
        await command


async def test_case_32_nor_is_the_lock_on_a_welded_mos_forgotten_if_its_command_was_cut_short(home):
    home = home("welded")
    await home.pack.command("discharge", False)
    command = asyncio.create_task(home.pack.command("charge", False))
    await asyncio.sleep(1)
    command.cancel()
    await asyncio.gather(command, return_exceptions=True)
    home.restart_bridge()
    await home.run(100)
    assert (home.switches, list(home.pack.events.take("switch_event"))) == ((None, False), [])
    assert "kept off" in await home.pack.command("discharge", True)
    assert home.written == [2, 3, 1]


async def test_a_lock_that_never_arrived_is_not_set_by_a_later_command(home):
    home = home(options="charger=5")
    home.link.passes = lambda request: request[1] != 0x5A
    with pytest.raises(CommandError, match="did not acknowledge"):
        await home.pack.command("discharge", False)
    home.link.passes = lambda request: True
    await home.run(100)
    assert "It is left on" in await home.pack.command("charge", False)
    assert home.board.locks == (True, False)


async def test_the_daemon_learns_what_the_command_line_switches_beside_it(home):
    home = home()
    daemon = home.pack
    await daemon.command("charge", False)
    await home.restart_bridge().command("discharge", False)
    await daemon.bus.close()
    assert (await daemon.read())["discharge_enabled"] is False
    await daemon.command("charge", True)
    assert home.written == [1, 3, 2]


async def test_case_31_a_long_interval_is_no_absence(home):
    home = home()
    async with polling(home.pack, interval=90):
        await home.pack.command("charge", False)
        await open_wired_switch(home)
        await asyncio.sleep(200)
        await home.pack.command("charge", True)
    assert home.written == [1, 0]


async def test_a_plain_board_in_plain_use_gives_no_warning(home, caplog):
    home = home(options="load=5")
    for mos, on in (("charge", False), ("discharge", False), ("charge", True), ("discharge", True)) * 2:
        assert await home.pack.command(mos, on) is None
        await home.run(5)
        assert (home.pack.state["charge_doubt"], home.pack.state["discharge_doubt"]) == (None, None)
    assert not caplog.text


@pytest.mark.parametrize("firmware", ["slow-write:3.5", "slow-write,switch-in-factory-mode,refuses-leave"])
async def test_slow_and_fussy_boards_are_switched(home, firmware):
    home = home(firmware)
    await home.pack.command("discharge", False)
    assert (home.board.locks, home.board.memory.draft) == ((False, True), None)


async def test_intent_is_on_disk_before_the_write_is_sent(home):
    home, found = home(), []

    def passes(request):
        if request[1] == 0x5A:
            found.extend(json.loads(file.read_text()) for file in home.folder.glob("*.switches.json"))
        return True

    home.link.passes = passes
    await home.pack.command("charge", False)
    assert [(stored["version"], stored["charge"]["holders"]) for stored in found] == [(1, ["owner"])]


async def test_where_intent_cannot_be_stored_the_switch_works_and_the_log_says_so(home, caplog):
    home = home()
    home.folder.write_text("not a folder")
    for mos in ("charge", "discharge"):
        await home.pack.command(mos, False)
    assert (home.written, caplog.text.count("cannot be stored")) == ([1, 3], 1)


async def test_a_disk_that_hangs_does_not_hold_up_a_switch(home, caplog, monkeypatch):
    monkeypatch.setattr(BoardFile, "save", lambda *_: asyncio.sleep(30, True))
    home = home()
    await home.pack.command("discharge", False)
    assert (home.written, "cannot be stored in time" in caplog.text) == ([2], True)
    await asyncio.sleep(100)


async def test_what_could_not_be_overwritten_does_not_mislead_the_next_run(home):
    home = home()
    await home.pack.command("charge", False)
    [file] = home.folder.glob("*.switches.json")
    file.with_name(f"{file.name}.new").symlink_to("/dev/full")
    await home.pack.command("charge", True)
    assert not file.exists()


@pytest.mark.parametrize("content", ["", "[]", '{"version": 1, "has_lock_bit": true, "charge": 1}', '{"version": 2}'])
async def test_a_file_that_cannot_be_read_is_kept_and_stops_nothing(home, content):
    home = home()
    await home.pack.command("charge", False)
    for file in home.folder.glob("*.switches.json*"):
        file.write_text(content)
    await home.restart_bridge().command("discharge", False)
    assert home.written == [1, 3]
    assert content in [file.read_text() for file in home.folder.glob("*.switches.json*")]


async def test_format_1_opens_whole(home):
    home = home("no-lock-bit", "load=5")
    shutil.copytree(SAMPLES, home.folder)
    home.board.locks = Locks(True, False)
    await home.pack.read()
    assert home.switches == (False, True)


async def test_a_program_that_only_reads_stores_nothing(home):
    home = home()
    home.board.locks = Locks(True, False)
    await home.restart_bridge(control="none").read()
    assert not home.folder.exists()


async def test_each_name_of_a_port_finds_the_same_file_and_each_address_its_own(tmp_path):
    (port := tmp_path / "ttyUSB0").touch()
    (by_id := tmp_path / "usb-FTDI").symlink_to(port)
    found = []
    for number, (link, address) in enumerate(((port, 1), (by_id, 1), (by_id, 2), (port, 1))):
        file = BoardFile(tmp_path, Place(str(link), address), "switches")
        await file.load(lambda stored, number=number: found.append((number, stored["by"])))
        await file.save({"by": number})
    assert found == [(1, 0), (3, 1)]
