"""Random lives of a battery on awkward firmware, judged by the simulator's truth.

No MOS is locked or released unasked, and no switch shows a false state. The exceptions are what no bridge
could tell from readings and memory. `Truth` works those out from the board alone, and the bridge must own up to them.
"""

import asyncio
import math
import os
import tempfile
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

import pytest
from hypothesis import event, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from aiojbd import Care, CommandError, JbdError
from aiojbd.care import keeper, rules
from tests.support.boards import Tap, pack_on
from tests.support.virtual_time import VirtualTimeLoop, at_once, now

SWITCHES = ("charge", "discharge")
OTHER = dict(zip(SWITCHES, reversed(SWITCHES), strict=True))
FIRMWARE = (
    *("lag", "linger", "welded:charge", "welded:discharge", "pre-discharge", "slow-start", "no-lock-bit"),
    *("restart-loses-lock", "save-loses-lock", "slow-write", "slow-save", "silent-after-save", "refuses-leave"),
    "switch-in-factory-mode",
)
FLOWS = ({"load": 0, "charger": 0}, {"load": 20, "charger": 0}, {"load": 20, "charger": 50})
OWNING_UP = "does not show whether"
switches, pauses = st.sampled_from(SWITCHES), st.sampled_from([0, 0.5, 3, 7, 45])


class Truth:
    """What the board holds, and how much of that it has let the bridge see."""

    def __init__(self, board):
        self.board, self.has_lock_bit = board, not board.firmware.no_lock_bit
        self.is_hidden = False
        """The locks changed behind the bridge's back, or it cannot know whether its write took."""
        self.is_traceless = False
        """No reading even hints at that: an unknown lock sets no lock bit, or is on a MOS that conducts regardless."""
        self.was_the_phone = self.could_be_the_phone = False
        """The bridge was away, so to it any MOS that has opened may have been locked."""
        self._spans = [(0, board.locks)]

    def look(self):
        if self.board.locks != self._spans[-1][1]:
            self._spans.append((now(), self.board.locks))
        for name, forward in (("charge", self.board.current >= 0), ("discharge", self.board.current <= 0)):
            if getattr(self.board.locks, name) and getattr(self.board, f"{name}_mos") and forward:
                self.is_traceless |= self.was_the_phone or (self.is_hidden and name in self.board.firmware.welded)

    def was(self, name, is_on):
        """Within the time that a reading takes to be shown."""
        ends = [at for at, _ in self._spans[1:]] + [now()]
        spans = zip(self._spans, ends, strict=True)
        return any(getattr(locks, name) != is_on for (_, locks), end in spans if end > now() - 1.5)

    def note_revealed(self):
        self.is_hidden = self.is_traceless = self.was_the_phone = self.could_be_the_phone = False


class Household(RuleBasedStateMachine):
    care = None

    def __init__(self):
        super().__init__()
        self.stack = ExitStack()
        self.stack.enter_context(patch.object(asyncio, "to_thread", at_once))
        self.stack.enter_context(patch.object(os, "fsync", lambda _: None))  # no power is cut here
        self.folder = self.stack.enter_context(tempfile.TemporaryDirectory())
        self.runner = self.stack.enter_context(asyncio.Runner(loop_factory=VirtualTimeLoop))
        self.pack, self.breaches, self.is_commanding = None, [], False

    def teardown(self):
        if self.pack:
            self.runner.run(self.stop_bridge())
        self.stack.close()

    @initialize(
        firmware=st.sets(st.sampled_from(FIRMWARE), max_size=5), has_phone=st.booleans(), flow=st.sampled_from(FLOWS)
    )
    def install(self, firmware, has_phone, flow):
        options = f"cells=8&capacity=600&load=0&discharge_switch=closed&firmware={','.join(sorted(firmware))}"
        self.link = Tap(f"sim://OH20SA01?{options}")
        self.link.passes = self.judge_request
        self.board, self.has_phone = self.link.boards[0], has_phone
        self.truth = Truth(self.board)
        vars(self.board).update(flow)
        self.step(self.start_bridge(), 1)

    def step(self, work, pause):
        async def run():
            self.board.catch_up()
            await (work if asyncio.iscoroutine(work) else at_once(work))
            self.board.catch_up()
            self.truth.look()
            await asyncio.sleep(pause)

        self.runner.run(run())
        assert self.breaches == []

    async def start_bridge(self):
        self.pack = pack = pack_on(self.link, control="settings", state_dir=self.folder, care=self.care)
        pack.subscribe(lambda: pack is self.pack and pack.state and self.judge_state(pack.state))
        self.polling = asyncio.create_task(pack.run(2))

    async def stop_bridge(self):
        pack, self.pack = self.pack, None
        self.polling.cancel()
        await asyncio.gather(self.polling, return_exceptions=True)
        await pack.stop_commands()
        await pack.bus.close()
        self.truth.could_be_the_phone = True

    def judge_request(self, request):
        self.board.catch_up()
        self.truth.look()
        if request[1:3] == b"\x5a\xe1" and not self.is_commanding:
            self.breaches.append("0xE1 with no command")
        return True

    def judge_state(self, state):
        self.truth.look()
        for lost in self.pack.events.take("switch_event"):
            name = lost.attributes["switch"]
            if not (self.truth.was(name, True) or self.truth.is_traceless):
                self.breaches.append(f"a lost lock was announced, though {name} is locked")
        for name in SWITCHES:
            if (shown := state[f"{name}_enabled"]) is None or self.may_show(name, shown, state):
                continue
            if self.truth.is_traceless or (self.truth.is_hidden and state.get(f"{name}_doubt")):
                event("a switch was wrong, " + ("without a trace" if self.truth.is_traceless else "and marked so"))
            else:
                self.breaches.append(f"{name} shows {shown} while the board holds {self.board.locks}")

    def may_show(self, name, is_on, _state):
        return self.truth.was(name, is_on)

    def judge_result(self, name, on, said, *, is_confirmed):
        assert getattr(self.board.locks, name) != on, said
        if self.truth.has_lock_bit or (is_confirmed and not getattr(self.board.locks, OTHER[name])):
            self.truth.note_revealed()

    def judge_the_other(self, name, before, said):
        if getattr(self.board.locks, OTHER[name]) == getattr(before, OTHER[name]):
            return
        may_guess = self.truth.is_hidden or self.truth.could_be_the_phone
        if self.truth.is_traceless or (may_guess and OWNING_UP in said):
            event("a guess was wrong, " + ("and reported" if OWNING_UP in said else "without a trace"))
        else:
            self.breaches.append(f"a command for {name} went from {before} to {self.board.locks}, and said {said!r}")

    @rule(name=switches, on=st.booleans(), pause=pauses)
    def command(self, name, on, pause):
        async def work():
            before, self.is_commanding = self.board.locks, True
            self.note_blind_lock(name, on)
            try:
                said, is_confirmed = await self.pack.command(name, on) or "", True
            except CommandError as error:
                said, is_confirmed = str(error), False
            self.is_commanding = False
            self.judge_the_other(name, before, said)
            self.judge_result(name, on, said, is_confirmed=is_confirmed)
            event("a command was " + ("confirmed" if is_confirmed else "not confirmed"))
            assert is_confirmed or self.may_not_follow(name), said

        self.step(work(), pause)

    @rule(name=switches, pause=pauses, pause_after=pauses)
    def switch_off_and_on_again(self, name, pause, pause_after):
        self.command(name, False, pause)
        self.command(name, True, pause_after)

    def note_blind_lock(self, _name, on):
        """With no lock bit, a lock on a MOS that goes on conducting looks like one that the board ignored."""
        self.truth.is_hidden |= not (on or self.truth.has_lock_bit)

    def may_not_follow(self, name):
        firmware = self.board.firmware
        is_awkward = firmware.lag or firmware.linger or firmware.no_lock_bit or name in firmware.welded
        return is_awkward or (name == "discharge" and not self.board.switch_is_closed)

    @rule(name=switches, on=st.booleans(), after=st.sampled_from([0.08, 0.13, 0.2, 2]), pause=pauses)
    def kill_bridge_during_a_command(self, name, on, after, pause):
        async def work():
            before, self.is_commanding = self.board.locks, True
            self.note_blind_lock(name, on)
            command = asyncio.create_task(self.pack.command(name, on))
            await asyncio.sleep(after)
            self.link.passes = lambda request: False
            command.cancel()
            await asyncio.gather(command, return_exceptions=True)
            self.judge_the_other(name, before, OWNING_UP)  # in the log, as there is no result
            await self.stop_bridge()
            self.truth.is_hidden, self.is_commanding, self.link.passes = True, False, self.judge_request
            await asyncio.sleep(5)
            await self.start_bridge()

        self.step(work(), pause)

    @rule(flow=st.sampled_from(FLOWS), pause=pauses)
    def current(self, flow, pause):
        self.step(lambda: vars(self.board).update(flow), pause)

    @rule(celsius=st.sampled_from([20, -15, -25]), pause=pauses)
    def weather(self, celsius, pause):
        """Too cold to charge, or for both."""
        self.step(lambda: vars(self.board).update(temperatures=[celsius] * 3), pause)

    @rule(share=st.sampled_from([0.7, -0.05, 1.02]), pause=pauses)
    def run_flat_or_full(self, share, pause):
        self.step(lambda: setattr(cell := self.board.cells[0], "charge", share * cell.capacity), pause)

    @rule(closed=st.booleans(), pause=pauses)
    def wired_switch(self, closed, pause):
        self.step(lambda: self.board.flip_switch(closed=closed), pause)

    def note_lost_lock(self, before):
        self.truth.is_hidden |= self.board.locks != before and not self.truth.has_lock_bit

    @rule(pause=pauses)
    def restart_board(self, pause):
        def work():
            before = self.board.locks
            self.board.restart()
            self.note_lost_lock(before)

        self.step(work, pause)

    @rule(pause=pauses)
    def change_a_setting(self, pause):
        async def work():
            self.truth.is_hidden |= self.board.firmware.save_loses_lock and not self.truth.has_lock_bit
            try:
                await self.pack.command("balance_spread", 0.02 if self.board.limits["balance_spread"] != 0.02 else 0.03)
            except JbdError as error:
                assert "wear out" in str(error)  # noqa: PT017
            assert self.board.memory.draft is None

        self.step(work(), pause)

    @rule(pause=pauses)
    def restart_bridge(self, pause):
        self.step(self.stop_bridge(), 1)
        self.step(self.start_bridge(), pause)

    def note_phone_app(self, before):
        after = self.board.locks
        self.truth.was_the_phone |= before != after
        self.truth.is_hidden |= self.truth.was_the_phone
        self.truth.is_traceless |= not self.truth.has_lock_bit and (after[0] > before[0] or after[1] > before[1])

    @precondition(lambda self: self.has_phone)
    @rule(charge=st.booleans(), discharge=st.booleans(), pause=pauses)
    def phone_app_switches_while_we_are_away(self, charge, discharge, pause):
        def switch():
            before, self.board.locks = self.board.locks, type(self.board.locks)(charge, discharge)
            self.note_phone_app(before)

        self.step(self.stop_bridge(), 2)
        self.step(switch, 10)
        self.step(self.start_bridge(), pause)

    def calm(self):
        vars(self.board).update(load=0, charger=0, temperatures=[20] * 3, switch_is_closed=True)
        self.board.cells[0].charge = 0.7 * self.board.cells[0].capacity
        self.board.guard.clear()

    @precondition(lambda self: self.truth.has_lock_bit and not self.board.firmware.welded)
    @rule()
    def calm_ends_every_doubt(self):
        """Showing "unknown" for ever would pass everything above."""

        self.step(self.calm, 50)
        self.judge_calm()

    def judge_calm(self):
        for name in SWITCHES:
            is_locked, shown = getattr(self.board.locks, name), self.pack.state[f"{name}_enabled"]
            # After the phone app, an open MOS may have another cause, and one that never opened may be welded.
            may_be_in_doubt = self.truth.is_hidden and (all(self.board.locks) or shown is None)
            assert shown is (not is_locked) or (may_be_in_doubt and self.pack.state[f"{name}_doubt"]), name


class HouseholdWithRules(Household):
    """A rule locks only for a reason, ends only its own lock, and leaves the discharge MOS alone."""

    care = Care(min_temperature=2, max_soc=80)

    def __init__(self):
        super().__init__()
        # Shorter waits, so that one life sees many holds.
        self.stack.enter_context(patch.multiple(rules, _FIRST_PATIENCE=2, _REMEMBERED_FOR=20))
        self.stack.enter_context(patch.multiple(keeper, _LONGEST_PAUSE=10))
        self.is_off = False
        """The owner's wish for charging. None where a failed command, a lost lock or the phone app has blurred it."""
        self.is_rule_writing, self.rule_writes, self.guesses = False, 0, []
        self.cold_since, self.has_reason = math.inf, False
        self.polled_at, self.was_release_sent, self.has_restarted = 0, False, False

    async def start_bridge(self):
        await super().start_bridge()
        self.pack.command_log.warn = self.guesses.append
        switches = self.pack._commands.switches
        switches.follow_rules = partial(self.judge_rule, switches.follow_rules)

    def judge_request(self, request):
        self.board.catch_up()
        is_cold = min(self.board.temperatures) < 2
        self.cold_since = min(self.cold_since, now()) if is_cold else math.inf
        self.has_reason |= is_cold or self.board.soc >= 79.5
        if request[1:3] == b"\xa5\x04":  # only a poll asks for the cells, and the rules go by polls
            self.polled_at = now()
        self.was_release_sent |= request[1:3] == b"\x5a\xe1" and not request[5] & 1
        return self.is_rule_writing or super().judge_request(request)

    async def judge_rule(self, write, *arguments):
        before, self.is_rule_writing, said = self.board.locks, True, len(self.guesses)
        is_cold, self.rule_writes = self.cold_since < self.polled_at - 1, self.rule_writes + 1
        self.was_release_sent = self.has_restarted = False
        self.truth.is_hidden |= not self.truth.has_lock_bit
        try:
            return await write(*arguments)
        except (CommandError, asyncio.CancelledError):
            self.truth.is_hidden |= not self.board.locks.charge
            raise
        finally:
            self.is_rule_writing, after = False, self.board.locks
            self.truth.look()
            if not self.has_restarted:
                super().judge_the_other("charge", before, " ".join(self.guesses[said:]))
            if after.charge != before.charge:
                event("a rule " + ("held" if after.charge else "released"))
            if after.charge > before.charge and not self.has_reason:
                self.breaches.append("a rule locked with no reason")
            if self.was_release_sent and after.charge < before.charge and (self.is_off or is_cold):
                self.breaches.append(f"a rule released; cold: {is_cold}, owner's off: {self.is_off}")

    def note_lost_lock(self, before):
        super().note_lost_lock(before)
        self.has_restarted = True

    def may_show(self, name, is_on, state):
        if name == "charge" and is_on and self.is_off is not True and self.has_reason:
            return True
        is_wrong = name == "charge" and not is_on and self.is_off is False and not state["charge_doubt"]
        return super().may_show(name, is_on, state) and not (is_wrong and not self.truth.is_hidden)

    def judge_state(self, state):
        super().judge_state(state)
        may_be_locked = self.truth.is_hidden or self.is_rule_writing
        if state["charge_hold"] and not (self.truth.was("charge", False) or may_be_locked):
            self.breaches.append("a hold is shown, though charging is not locked")

    def note_blind_lock(self, name, on):
        super().note_blind_lock(name, on)
        self.writes_before = -1 if self.is_rule_writing else self.rule_writes
        self.is_off = None if name == "charge" else self.is_off
        self.was_held = self.cold_since < now() or bool((self.pack.state or {}).get("charge_hold"))

    def judge_the_other(self, name, before, said):
        is_hold_set_again = name == "discharge" and self.board.locks.charge and self.was_held and self.has_reason
        if self.rule_writes == self.writes_before and not is_hold_set_again:
            super().judge_the_other(name, before, said)

    def may_run_out_of_time(self):
        """Behind a rule's write, on a board that takes seconds for each."""
        return self.board.firmware.slow_write and self.rule_writes != self.writes_before

    def may_not_follow(self, name):
        return super().may_not_follow(name) or self.may_run_out_of_time()

    def judge_result(self, name, on, said, *, is_confirmed):
        if not is_confirmed and self.may_run_out_of_time():
            self.truth.is_hidden = True
        elif not (name == "charge" and on and ("stays blocked" in said or self.rule_writes != self.writes_before)):
            super().judge_result(name, on, said, is_confirmed=is_confirmed)
        if name == "charge" and is_confirmed:
            self.is_off = not on
        elif self.is_off is False and OWNING_UP in said:
            self.is_off = None

    def step(self, work, pause):
        async def watched():
            was_locked = self.board.locks.charge
            await (work if asyncio.iscoroutine(work) else at_once(work))
            if self.is_off and was_locked and not self.board.locks.charge:
                self.is_off = None

        super().step(watched(), pause)

    def note_phone_app(self, before):
        super().note_phone_app(before)
        self.is_off = None

    @rule(soc=st.sampled_from([60, 77, 85]), pause=pauses)
    def state_of_charge(self, soc, pause):
        self.step(lambda: self.board.gauge.set_soc(soc), pause)

    @rule(celsius=st.sampled_from([0, 3.5, 20]), pause=pauses)
    def chill(self, celsius, pause):
        """Too cold for the rule, but not for the board."""
        self.step(lambda: vars(self.board).update(temperatures=[celsius] * 3), pause)

    @rule()
    def no_charge_flows_in_lasting_cold(self):
        self.step(lambda: vars(self.board).update(temperatures=[0] * 3, load=0, charger=20), 60)
        assert self.board.current <= 0 or "charge" in self.board.firmware.welded

    def calm(self):
        super().calm()
        self.board.gauge.set_soc(60)

    def judge_calm(self):
        """A release waits while it is unknown whether discharging is off. The owner's word on that ends the wait."""
        if self.truth.is_hidden and self.pack.state["charge_hold"] and self.pack.state["discharge_enabled"] is None:
            event("a release waited for the owner")
            self.command("discharge", True, 20)
        super().judge_calm()

    @precondition(lambda self: self.is_off is False and not self.truth.is_hidden)
    @rule()
    def no_hold_outlasts_its_reason(self):
        self.step(self.calm, 70)
        assert not self.board.locks.charge
        self.has_reason = False


LIVES = int(os.environ.get("LIVES", "150"))
TestHousehold = pytest.mark.timeout(3600)(Household.TestCase)
TestHousehold.settings = settings(max_examples=LIVES, stateful_step_count=30)
TestHouseholdWithRules = pytest.mark.timeout(3600)(HouseholdWithRules.TestCase)
TestHouseholdWithRules.settings = settings(max_examples=LIVES // 5, stateful_step_count=30)
