"""Whose rule blocks a pack's charging, for the fronts that explain it."""

from aiojbd import Pack
from aiojbd.care.keeper import OWN
from aiojbd.catalogue.device import Device


def is_held_by_bank(device: Device) -> bool:
    """Then the pack's own readings do not explain its `charge_hold`."""
    hold = (device.last_state or {}).get("charge_hold")
    return bool(hold and isinstance(device, Pack) and hold not in device.care.keeper.standing(OWN))
