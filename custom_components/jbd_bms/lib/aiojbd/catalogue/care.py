"""The rows of the standing rules and the advice. A device has only those that its owner has turned on."""

from ..care.carer import Carer
from ..care.rules import HOLDS
from ..care.stages import STAGES
from .entity import Entity

CHARGE_HOLD = Entity(
    "charge_hold",
    "Charge hold",
    device_class="enum",
    options=("none", *HOLDS),
    icon="mdi:battery-lock",
    null_means="none",
)
CHARGE_FULLY = Entity(
    "charge_fully", "Charge fully once", "button", category="config", icon="mdi:battery-sync", source="full_charge_due"
)
_FULL_CHARGE = (
    CHARGE_FULLY,
    Entity("full_charge_due", "Full charge due", "binary_sensor", category="diagnostic", icon="mdi:calendar-clock"),
)
_ADVICE = (
    Entity("advised_charge_voltage", "Advised charge voltage", "sensor", "V", "voltage", "measurement", 2),
    Entity("advised_charge_current", "Advised charge current", "sensor", "A", "current", "measurement", 1),
    Entity("advised_discharge_current", "Advised discharge current", "sensor", "A", "current", "measurement", 1),
    Entity("advice_reason", "Advice reason", icon="mdi:text-box-outline"),
    Entity(
        "charge_stage", "Charge stage", device_class="enum", options=STAGES, category="diagnostic", icon="mdi:stairs"
    ),
)

CARE = {row.key: row for row in (CHARGE_HOLD, *_FULL_CHARGE, *_ADVICE)}


def offered_care(carer: Carer, *, shows_hold: bool) -> tuple[str, ...]:
    rows = (CHARGE_HOLD,) * shows_hold + _FULL_CHARGE * carer.charges_fully + _ADVICE * carer.has_advice
    return tuple(row.key for row in rows)
