"""A simulated board's stored settings, and the factory mode that guards them."""

from collections.abc import Sequence
from datetime import date

from ..protocol import registers
from ..protocol.chips import DOUBLED, steps_of
from ..protocol.dd import FACTORY_KEY
from ..protocol.flags import TEMPERATURE_LIMITS, VOLTAGE_LIMITS
from ..protocol.profiles import BoardProfile, Currents
from ..protocol.settings import CURVE, DATE, PROBES, decode_settings, encode_settings
from ..protocol.values import encode_date, unpack_words
from .cells import resting_voltage
from .options import SimulationOptions

PARAMETER_COUNT = 184
_FAST_WORDS = (registers.SHUNT, registers.SHORT_CIRCUIT, registers.OVERCURRENT_2)


class Memory:
    """What is written takes effect when it is saved, and is dropped otherwise."""

    def __init__(self, options: SimulationOptions, model: str, made: date) -> None:
        self._profile, self._currents = options.profile, options.profile.ratings[options.rated_current]
        self.words = _from_the_factory(options) | {DATE: encode_date(made)}
        for name, text in (("manufacturer", "DGJBD"), ("model", model)):
            self.words |= text_words(name, bytes([len(text[:31])]) + text[:31].encode())
        self._factory_fast_words = [self.words[parameter] for parameter in _FAST_WORDS]
        self.draft: dict[int, int] | None = None
        """The words as written, while in factory mode."""
        self.key = FACTORY_KEY
        self.password = bytes(map(int, options.board_password or ""))
        self.is_password_given = False
        self.saves = self._refusals = 0
        self.limits = self._decode()

    @property
    def visible(self) -> dict[int, int]:
        return self.words if self.draft is None else self.draft

    def enter(self, key: bytes) -> bool:
        if key != self.key or (self.password and not self.is_password_given):
            return False
        self.draft = dict(self.visible)
        return True

    def refuses_to_leave(self, times: int) -> bool:
        self._refusals += self.draft is not None
        return 0 < self._refusals <= times

    def leave(self, *, save: bool) -> None:
        if save and self.draft is not None:
            self.words, self.saves = self.draft, self.saves + 1
            self.limits = self._decode()
        self.draft, self.is_password_given, self._refusals = None, False, 0

    def _decode(self) -> dict[str, float]:
        profile = self._profile
        limits = decode_settings(self.words, profile.chip_type)
        limits.setdefault("discharge_overcurrent_2_delay", profile.discharge_overcurrent_2_delay * 1e3)
        if [self.words[parameter] for parameter in _FAST_WORDS] == self._factory_fast_words:
            # The chip's steps only come near the datasheet's figures.
            limits["discharge_overcurrent_2"], limits["short_circuit"] = self._currents[1:]
            limits["discharge_overcurrent_2_delay"] = profile.discharge_overcurrent_2_delay * 1e3
            limits["short_circuit_delay"] = profile.short_circuit_delay * 1e6
        elif profile.short_circuit_factor and "discharge_overcurrent_2" in limits:
            limits["short_circuit"] = profile.short_circuit_factor * limits["discharge_overcurrent_2"]
        fixed = {name: value for name, value in profile.default_settings(None).items() if name not in limits}
        return limits | fixed


def text_words(name: str, counted_text: bytes) -> dict[int, int]:
    padded = counted_text.ljust(2 * registers.TEXT_WORDS, b"\0")
    return dict(enumerate(unpack_words(padded, 0, registers.TEXT_WORDS), registers.TEXTS[name][1]))


def _from_the_factory(options: SimulationOptions) -> dict[int, int]:
    """Where the datasheet is silent, much as a real SP04S034 holds it."""
    profile, cells = options.profile, options.cell_count
    values: dict[str, float] = {
        **{f"{name}_delay": 2 for name in (*VOLTAGE_LIMITS, *TEMPERATURE_LIMITS)},
        **{f"{name}_release_time": 30 for name in ("charge_overcurrent", "discharge_overcurrent", "short_circuit")},
        **{f"cell_voltage_at_{percent}": resting_voltage(percent / 100) for percent in CURVE},
        **profile.default_settings(options.rated_current),
        "nominal_capacity": options.capacity,
        "cycle_capacity": 0.8 * options.capacity,
        "full_cell_voltage": 3.6,
        "empty_cell_voltage": 2.8,
        "hardware_cell_overvoltage": 3.9,
        "hardware_cell_undervoltage": 2.0,
        "cell_count": cells,
        "balancer": True,
        "balance_only_while_charging": not profile.balances_at_rest,
        "short_circuit_waits_for_load_removal": True,
        "discharge_switch": options.discharge_switch is not None,
    }
    for name in ("overvoltage", "overvoltage_release", "undervoltage", "undervoltage_release"):
        values[f"pack_{name}"] = cells * values[f"cell_{name}"]
    stored = {name: value for name, value in values.items() if not name.startswith(("mos_", "ambient_"))}
    words = dict.fromkeys(range(PARAMETER_COUNT), 0) | {4: 2, PROBES: (1 << profile.probes) - 1, 32: 30, 42: 0xF0}
    return encode_settings(stored, words) | _fast_words(profile, profile.ratings[options.rated_current])


def _nearest(steps: Sequence[float], wanted: float) -> int:
    return min(range(len(steps)), key=lambda index: abs(steps[index] - wanted), default=0)


def _fast_words(profile: BoardProfile, currents: Currents) -> dict[int, int]:
    """The shunt and the steps that come nearest to the datasheet."""
    steps = steps_of(profile.chip_type, doubled=True)
    pairs = (steps.short_circuit, currents.short_circuit), (steps.discharge_overcurrent_2, currents.overcurrent_2)

    def error(tenths: int) -> float:
        return sum(abs(each[_nearest(each, amps * tenths / 10)] * 10 / tenths / amps - 1) for each, amps in pairs)

    shunt = min(range(1, 11), key=error)
    short, second = (_nearest(each, amps * shunt / 10) << 4 for each, amps in pairs)
    short |= _nearest(steps.short_circuit_delay, profile.short_circuit_delay * 1e6)
    second |= _nearest(steps.discharge_overcurrent_2_delay, profile.discharge_overcurrent_2_delay * 1e3)
    return dict(zip(_FAST_WORDS, (shunt, short | DOUBLED * (profile.chip_type == 0), second), strict=True))
