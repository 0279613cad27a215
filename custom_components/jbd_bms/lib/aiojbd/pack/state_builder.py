"""From a sample to the state that the fronts show."""

import logging

from ..catalogue import Features
from ..catalogue.controls import offered_controls, shown_settings
from ..catalogue.events import Event, Events
from ..catalogue.rows import PROTECTION_EVENT
from ..control.commands import Commands
from ..dialects import Dialect
from ..dialects.sample import Sample, explain_impossible, state_of
from ..insights import PackInsights
from ..insights.problems import problems_of
from ..state import State
from ..util.text import plain_words
from .care import PackCare

_LOGGER = logging.getLogger(__name__)

_NO_FEATURES = Features()


class StateBuilder:
    def __init__(self, name: str, insights: PackInsights, commands: Commands, care: PackCare, events: Events) -> None:
        self.features = _NO_FEATURES
        self.name, self._insights, self._commands, self._events = name, insights, commands, events
        self._care = care
        self._insight_keys: State = {}
        self._is_first = True
        self._logged_as_impossible: set[str] = set()

    def after_poll(self, dialect: Dialect, sample: Sample, now: float) -> State:
        self._insights.note_board(dialect.identity, state := state_of(sample))
        self._insight_keys = self._insights.observe(state, now)
        if "impossible_values" in state:
            self._ask_for_capture(state["impossible_values"])
        return self._complete(state, dialect, now, is_poll=True)

    def after_command(self, dialect: Dialect, sample: Sample, now: float) -> State:
        self._insight_keys = self._insight_keys | self._insights.observe_status(state := state_of(sample), now)
        return self.with_latest_verdict(self._complete(state, dialect, now, is_poll=False))

    def with_latest_verdict(self, state: State) -> State:
        """A cell may have been accepted since the last poll."""
        if "cell_health" in state:
            state = state | self._insights.resistance.verdict
        return state | problems_of(state) if "problem" in state else state

    def _complete(self, state: State, dialect: Dialect, now: float, *, is_poll: bool) -> State:
        commands = self._commands
        self._announce_trips()
        if self.features is _NO_FEATURES or dialect.protections is not self.features.protections:
            self.features = Features(dialect.protections, dialect.alarms, offered_controls(commands.level, dialect))
        state |= self._insight_keys
        if (editor := commands.settings).known or editor.is_in_doubt or editor.is_unfinished:
            self._insights.settings.note(editor.known)
        if commands.level == "settings":
            state |= shown_settings(self._insights.settings, self.features.controls)
        if dialect.switching:
            state |= commands.switches.state
        if is_poll:
            self._care.judge(state, now)
        if of_care := self._care.shown(state, now):
            state |= of_care
            self.features = self.features._replace(care=self._care.offered)
        if "problem" in state:
            state |= problems_of(state)
        state["link_quality"] = dialect.channel.quality
        if signal := dialect.channel.bus.link.signal:
            state["rssi"] = signal.rssi
        return state

    def _ask_for_capture(self, impossible: tuple[str, ...]) -> None:
        if not self._logged_as_impossible.issuperset(impossible):
            self._logged_as_impossible.update(impossible)
            _LOGGER.warning("%s: %s", self.name, explain_impossible(impossible))

    def _announce_trips(self) -> None:
        trips = self._insights.trips
        if self._is_first:
            self._is_first = False
            for name in set(trips.active) - {change.protection for change in trips.news}:
                _LOGGER.warning("%s: a protection is still tripped: %s", self.name, plain_words(name))
        while trips.news:
            kind, name, summary = trips.news.popleft()
            if kind == "tripped":
                _LOGGER.warning("%s: a protection has tripped. %s", self.name, summary)
            else:
                _LOGGER.info("%s: a protection is released: %s", self.name, plain_words(name))
            self._events.add(Event(PROTECTION_EVENT.key, kind, {"protection": name, "summary": summary}))
