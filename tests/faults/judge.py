"""Holding what the daemon writes and publishes against the simulator's truth."""

import math
import re
import time
from collections import Counter, defaultdict, deque
from datetime import datetime

from aiojbd.protocol import dd, readings
from aiojbd.simulator import Simulation
from aiojbd.simulator.firmware import Firmware

MIN_TEMPERATURE = 2
_COMMAND_DEADLINE = 10.5
_MAY_BE_OLD_BY = 8
"""Seconds that late replies and retries can put between a board's answer and the state that shows it."""
_RESULT_WITHIN = 30
_HOLD_ENDS_WITHIN = 60
_SWITCHES = ("charge", "discharge")
_OWNING_UP = "The board does not show whether"


class WatchedPack(Simulation):
    """A board that notes what it really answered, and what it was told to do."""

    def __init__(self, name, options, tally, *, has_rule=False):
        super().__init__(options, time.monotonic)
        self.name, self.board, self._tally = name, self.boards[0], tally
        self.has_rule = has_rule
        self._cold_since, self._last_cold_at = math.inf, -math.inf
        """When the board first and last answered with a temperature that the rule has to act on."""
        self.answers = {3: deque(), 4: deque()}
        self.asked = []
        """When, which MOS, and whether on, for each command that has no result yet."""
        self.locks_since = deque([(0, self.board.locks)], maxlen=50)
        """Each with the time by which the switches have to show it."""

    @property
    def was_cold(self):
        return self._last_cold_at > -math.inf

    def note_locks(self, *, shown_within=_MAY_BE_OLD_BY):
        """Returns whether they have changed."""
        if is_changed := self.board.locks != self.locks_since[-1][1]:
            self.locks_since.append((time.monotonic() + shown_within, self.board.locks))
        return is_changed

    def catch_up(self):
        super().catch_up()
        self._tally.counts["locks switched by the phone app"] += self.note_locks()

    def restart(self):
        self.catch_up()
        self.board.restart()
        self._tally.counts["restarts of a board"] += 1
        self._tally.counts["locks lost in a restart"] += self.note_locks()

    def set_cold(self, *, is_cold):
        """Too cold for the rule, and not for the board."""
        self.board.temperatures = [1.0 if is_cold else 20.0] * len(self.board.temperatures)
        self._cold_since = self._cold_since if is_cold else math.inf

    def answer(self, frame, shape):
        self.catch_up()
        request, before, now = dd.parse_reply(frame, shape), self.board.locks, time.monotonic()
        reply = super().answer(frame, shape)
        self._tally.counts["exchanges"] += 1
        if request.command == dd.WRITE:
            self._judge_write(request.status, request.payload, before, now)
        elif reply and (answers := self.answers.get(request.status)) is not None:
            if request.status == 3 and self.board.temperatures[0] < MIN_TEMPERATURE:
                self._cold_since, self._last_cold_at = min(self._cold_since, now), now
            answers.append((now, dd.parse_reply(reply, shape).payload))
            while now - answers[0][0] > _MAY_BE_OLD_BY and len(answers) > 20:  # a command holds up the polls
                answers.popleft()
        return reply

    def _judge_write(self, command, payload, before, now):
        self._tally.counts["writes"] += 1
        self.note_locks(shown_within=1)
        if self.board.firmware.switch_in_factory_mode and (command, payload) in ((0, dd.FACTORY_KEY), (1, dd.DISCARD)):
            return
        recent = {(mos, on) for at, mos, on in self.asked if now - at < _COMMAND_DEADLINE}
        written = {(mos, not payload[-1] >> bit & 1) for bit, mos in enumerate(_SWITCHES)}
        if self.was_cold and command == 0xE1:
            recent |= self._asked_by_the_rule(("charge", False) in written, recent, before, now)
        if command != 0xE1 or not written & recent:
            self._tally.breach("write that nobody asked for", self.name, command, payload, before, self.asked[-3:], now)
        elif {mos for mos, _ in written - recent if getattr(before, mos) != getattr(self.board.locks, mos)}:
            self._tally.unasked_changes.append((self.name, datetime.now(), before, self.board.locks))

    def _asked_by_the_rule(self, is_locking, recent, before, now):
        """It goes by the write, as a board may refuse one. A release can come late, since it waits out any doubt."""
        if is_locking and now - self._last_cold_at > _HOLD_ENDS_WITHIN:
            return set()
        if before.charge != self.board.locks.charge:
            if not is_locking and now - self._cold_since > _COMMAND_DEADLINE + _MAY_BE_OLD_BY:
                self._tally.breach("charging allowed in the cold", self.name, before, self.asked[-3:], now)
            if ("charge", not is_locking) not in recent:
                self._tally.counts["holds set by a rule" if is_locking else "holds ended by a rule"] += 1
        return {("charge", not is_locking)}

    def may_hide_a_hold(self, now):
        """The switch shows the owner's wish, and a hold shows only while the MOS follows it."""
        return self.board.firmware != Firmware() or now < self.locks_since[-1][0] + _MAY_BE_OLD_BY

    def positions_since(self, mos, start):
        spans = zip(self.locks_since, [*(at for at, _ in self.locks_since), float("inf")][1:], strict=True)
        return {not getattr(locks, mos) for (_, locks), until in spans if until >= start}


class Judge:
    def __init__(self):
        self.counts, self.breaches, self.wrong_samples = Counter(), [], []
        self.packs, self.shown_at = {}, defaultdict(float)
        self.unasked_changes = []
        self.is_republishing = set()
        """The packs whose next state is a repeat of their last, which a command under way may have outdated."""
        self._totals = {}

    def breach(self, *facts):
        self.breaches.append(facts)

    def on_state(self, pack_id, state, heard_at):
        pack = self.packs[pack_id]
        self.counts["samples"] += 1
        self.shown_at[pack_id] = heard_at
        if state.get("nominal_capacity", pack.board.nominal_capacity) != pack.board.nominal_capacity:
            self.breach("state of another battery", pack_id, state)
        self._judge_switches(pack, state, heard_at - _RESULT_WITHIN * (pack_id in self.is_republishing))
        self.is_republishing.discard(pack_id)
        for key in ("energy_charged", "energy_discharged"):
            before = self._totals.get((pack_id, key), 0)
            total = self._totals[pack_id, key] = state[key] or 0
            self.counts["rises of a total"] += total > before
            if total < before:
                self.breach("total that fell", pack_id, key, before, total)
        if errors := dict.fromkeys(state.get("impossible_values", ()), math.inf) or _errors_in(state, pack):
            self.wrong_samples.append((pack_id, errors))

    def _judge_switches(self, pack, state, as_of):
        can_hide_a_change = pack.board.firmware.no_lock_bit or pack.board.firmware.phone_app
        for mos in _SWITCHES:
            shown = state[f"{mos}_enabled"]
            self.counts["switches shown as unknown"] += shown is None
            if shown is None or shown in pack.positions_since(mos, as_of):
                continue
            if mos == "charge" and shown and pack.was_cold and (state["charge_hold"] or pack.may_hide_a_hold(as_of)):
                continue
            if can_hide_a_change and state[f"{mos}_doubt"]:
                self.counts["switches shown wrong and marked as presumed"] += 1
            else:
                self.breach("switch in a false state", pack.name, mos, shown, list(pack.locks_since)[-3:], as_of)

    def on_result(self, pack_id, result, heard_at):
        asked = self.packs[pack_id].asked
        asked[:] = [each for each in asked if heard_at - each[0] < _RESULT_WITHIN]
        if oldest := next((each for each in asked if each[1] == result["command"]), None):
            asked.remove(oldest)
        error = result["error"] or ""
        kind = "replaced" if "newer command" in error else "not followed" if "acknowledged" in error else "failed"
        self.counts[f"commands {'confirmed' if result['ok'] else kind}"] += 1
        self.counts["results that reported a guess"] += _OWNING_UP in result.get("warning", error)

    def hold_against_log(self, log):
        """A result can be lost with the broker or the daemon, so the log has to own up to each wrong guess."""
        guesses = defaultdict(list)
        for when, name in re.findall(rf"^(\S+ \S+) WARNING (\w+): {_OWNING_UP}", log, re.MULTILINE):
            guesses[name].append(datetime.fromisoformat(when))
        for name, when, *change in self.unasked_changes:
            if any(0 <= (when - logged).total_seconds() < _COMMAND_DEADLINE + 1 for logged in guesses[name]):
                self.counts["reported guesses that were wrong"] += 1
            else:
                self.breach("the other MOS changed without a word", name, when, *change)


def _errors_in(state, pack):
    """By how much the values differ from the nearest that the board sent of late."""
    is_addressed, cells = pack.protocol == "addressed", tuple(state["cell_voltages"])
    errors = {}
    if not any(readings.decode_cells(payload) == cells for _, payload in reversed(pack.answers[4])):
        sent = [readings.decode_cells(payload) for _, payload in pack.answers[4]]
        errors["cell_voltages"] = min(max(abs(a - b) for a, b in zip(each, cells, strict=True)) for each in sent)
    nearest = None
    for _, payload in reversed(pack.answers[3]):
        info = readings.decode_basic_info(payload, addressed=is_addressed)
        found = {key: abs(state[key] - getattr(info, key)) for key in _NUMBERS if state.get(key) != getattr(info, key)}
        if (heat := max(abs(a - b) for a, b in zip(state["temperatures"], info.temperatures, strict=True))) > 0:
            found["temperatures"] = heat
        found |= dict.fromkeys(("protections", "alarms", "balancing_cells") if _has_flags(state) else (), 1)
        if not (nearest := found if nearest is None or len(found) < len(nearest) else nearest):
            break
    return errors | nearest


_NUMBERS = (
    *("voltage", "current", "soc", "cycles", "remaining_capacity", "nominal_capacity", "full_capacity"),
    *("mos_temperature", "ambient_temperature"),
)


def _has_flags(state):
    """The run's batteries never trip, alarm or balance."""
    return state["protections"] or state.get("alarms") or state["balancing_cells"]
