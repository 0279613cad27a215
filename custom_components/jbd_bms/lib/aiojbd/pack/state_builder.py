"""From a sample to the state that the fronts show."""

import logging

from ..catalogue import Features
from ..catalogue.controls import offered_controls, shown_settings
from ..control.commands import Commands
from ..dialects import Dialect
from ..dialects.sample import Sample, explain_impossible, state_of
from ..insights import PackInsights
from ..state import State
from ..util.text import plain_words

_LOGGER = logging.getLogger(__name__)

_NO_FEATURES = Features()


class StateBuilder:
    def __init__(self, name: str, insights: PackInsights, commands: Commands) -> None:
        self.features = _NO_FEATURES
        self._name, self._insights, self._commands = name, insights, commands
        self._insight_keys: State = {}
        self._protections: tuple[str, ...] = ()
        self._logged_as_impossible: set[str] = set()

    def after_poll(self, dialect: Dialect, sample: Sample, now: float) -> State:
        self._insight_keys = self._insights.observe(state := state_of(sample), now)
        if "impossible_values" in state:
            self._ask_for_capture(state["impossible_values"])
        return self._complete(state, dialect)

    def after_command(self, dialect: Dialect, sample: Sample, now: float) -> State:
        """Its cells are older than its current, so of the insights only the trips may see it."""
        if "protections" in (state := state_of(sample)):
            self._insight_keys = self._insight_keys | self._insights.trips.observe(state, now)
        return self._complete(state, dialect)

    def _complete(self, state: State, dialect: Dialect) -> State:
        commands = self._commands
        self._log_protections(state.get("protections", self._protections))
        if self.features is _NO_FEATURES or dialect.protections is not self.features.protections:
            self.features = Features(dialect.protections, dialect.alarms, offered_controls(commands.level, dialect))
        state |= self._insight_keys
        if commands.level == "settings":
            state |= shown_settings(commands.settings.known, self.features.controls)
        if dialect.switching:
            state |= commands.switches.state
            state["problem"] = state.get("problem", False) or bool(state["stuck_mos"])
        state["link_quality"] = dialect.channel.quality
        if signal := dialect.channel.bus.link.signal:
            state["rssi"] = signal.rssi
        return state

    def _ask_for_capture(self, impossible: tuple[str, ...]) -> None:
        if not self._logged_as_impossible.issuperset(impossible):
            self._logged_as_impossible.update(impossible)
            _LOGGER.warning("%s: %s", self._name, explain_impossible(impossible))

    def _log_protections(self, active: tuple[str, ...]) -> None:
        before, self._protections = self._protections, active
        for name in before:
            if name not in active:
                _LOGGER.info("%s: a protection is released: %s", self._name, plain_words(name))
        for name in active:
            if name not in before:
                summary = self._insights.trips.summary_of(name) or plain_words(name)
                _LOGGER.warning("%s: a protection has tripped. %s", self._name, summary)
