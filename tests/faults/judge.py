"""Holding what the daemon writes and publishes against the simulator's truth."""

import time
from collections import Counter, defaultdict, deque

from aiojbd.protocol import dd, readings
from aiojbd.simulator import Simulation

_COMMAND_DEADLINE = 10.5
_MAY_BE_OLD_BY = 8
"""Seconds that late replies and retries can put between a board's answer and the state that shows it."""
_SWITCHES = ("charge", "discharge")


class WatchedPack(Simulation):
    """A board that notes what it really answered, and what it was told to do."""

    def __init__(self, options, tally):
        super().__init__(options, time.monotonic)
        self.board, self._tally = self.boards[0], tally
        self.answers = {3: deque(), 4: deque()}
        self.asked = []
        """When, which MOS, and whether on."""
        self.locks_since = deque([(0, self.board.locks)], maxlen=50)

    def answer(self, frame, shape):
        request, before, now = dd.parse_reply(frame, shape), self.board.locks, time.monotonic()
        reply = super().answer(frame, shape)
        self._tally.counts["exchanges"] += 1
        if request.command == dd.WRITE:
            self._judge_write(request.status, request.payload, before, now)
        elif reply and (answers := self.answers.get(request.status)) is not None:
            answers.append((now, dd.parse_reply(reply, shape).payload))
            while now - answers[0][0] > _MAY_BE_OLD_BY:
                answers.popleft()
        return reply

    def _judge_write(self, command, payload, before, now):
        self._tally.counts["writes"] += 1
        self.locks_since.append((now, self.board.locks))
        recent = {(mos, on) for at, mos, on in self.asked if now - at < _COMMAND_DEADLINE}
        written = {(mos, not payload[-1] >> bit & 1) for bit, mos in enumerate(_SWITCHES)}
        changed = written - {(mos, not getattr(before, mos)) for mos in _SWITCHES}
        if command != 0xE1 or not written & recent or changed - recent:
            self._tally.breach("write that nobody asked for", command, payload, before, self.asked[-3:], now)

    def positions_since(self, mos, start):
        spans = zip(self.locks_since, [*(at for at, _ in self.locks_since), time.monotonic()][1:], strict=True)
        return {not getattr(locks, mos) for (_, locks), until in spans if until >= start}


class Judge:
    def __init__(self):
        self.counts, self.breaches, self.wrong_samples = Counter(), [], []
        self.packs, self.shown_at = {}, defaultdict(float)
        self._totals = {}

    def breach(self, *facts):
        self.breaches.append(facts)

    def on_state(self, pack_id, state, heard_at):
        pack = self.packs[pack_id]
        self.counts["samples"] += 1
        self.shown_at[pack_id] = heard_at
        for mos in _SWITCHES:
            shown = state[f"{mos}_enabled"]
            self.counts["switches shown as unknown"] += shown is None
            if shown is not None and shown not in pack.positions_since(mos, heard_at - 1):
                self.breach("switch in a false state", pack_id, mos, shown, list(pack.locks_since)[-3:], heard_at)
        for key in ("energy_charged", "energy_discharged"):
            before = self._totals.get((pack_id, key), 0)
            total = self._totals[pack_id, key] = state[key] or 0
            self.counts["rises of a total"] += total > before
            if total < before:
                self.breach("total that fell", pack_id, key, before, total)
        if errors := _errors_in(state, pack):
            self.wrong_samples.append((pack_id, errors))

    def on_result(self, pack_id, result):
        self.counts["commands confirmed" if result["ok"] else "commands that reported failure"] += 1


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
