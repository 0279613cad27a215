"""The settings of newer rack boards, in blocks 0x1800 and 0x1C00."""

from .flags import AMBIENT_LIMITS, TEMPERATURE_LIMITS, VOLTAGE_LIMITS
from .settings import SETTINGS, Values
from .values import pack_words, unpack_words

_SIZE = 104
_BALANCE_MODE_AT = 124


def _layout() -> dict[str, tuple[int, int, int]]:
    """Each setting's word, its counts per unit and its bias."""
    fields = {}
    # A group holds an alarm, its release and its delay, and then the same for the protection.
    groups = [(name, 6 * k, 1000 if k < 2 else 100, 0) for k, name in enumerate(VOLTAGE_LIMITS)]
    heat = (*TEMPERATURE_LIMITS, "mos_overtemperature", *AMBIENT_LIMITS)
    groups += [(name, 44 + 6 * k, 10, 500) for k, name in enumerate(heat)]
    for name, start, scale, bias in groups:
        fields[name], fields[f"{name}_release"] = (start + 3, scale, bias), (start + 4, scale, bias)
        fields[f"{name}_delay"] = (start + 5, 1000, 0)
    for name, start in (("charge_overcurrent", 24), ("discharge_overcurrent", 34)):
        fields[name], fields[f"{name}_delay"] = (start + 3, 10, 0), (start + 4, 1000, 0)
        fields[f"{name}_release_time"] = (start + 5, 1, 0)
        fields[f"{name}_2"], fields[f"{name}_2_delay"] = (start + 7, 10, 0), (start + 8, 1, 0)
    return {name: fields[name] for name in SETTINGS if name in fields}


_LAYOUT = _layout()


def decode_limits(payload: bytes) -> dict[str, float]:
    words = unpack_words(payload, 0, max(at for at, _, _ in _LAYOUT.values()) + 1)
    return {name: (words[at] - bias) / scale for name, (at, scale, bias) in _LAYOUT.items()}


def encode_limits(values: Values) -> bytes:
    words = [0] * _SIZE
    for name, (at, scale, bias) in _LAYOUT.items():
        words[at] = min(round(values.get(name, 0) * scale) + bias, 0xFFFF)
    return pack_words(words)


def decode_pack_settings(payload: bytes) -> dict[str, float]:
    """From block 0x1C00."""
    start, spread, _, _, full = unpack_words(payload, 4, 5)
    values = {"balance_start_voltage": start / 1000, "balance_spread": spread / 1000, "full_charge_voltage": full / 100}
    if len(payload) >= _BALANCE_MODE_AT + 2:
        values["balance_only_while_charging"] = not unpack_words(payload, _BALANCE_MODE_AT, 1)[0]
    return values


def with_balance_mode(payload: bytes, values: Values) -> bytes:
    mode = pack_words([not values["balance_only_while_charging"]])
    return payload[:_BALANCE_MODE_AT] + mode + payload[_BALANCE_MODE_AT + 2 :]
