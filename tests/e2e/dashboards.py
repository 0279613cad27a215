"""Dashboards and batteries in a real Home Assistant, for the card's tests."""

from aiojbd.catalogue import DEFAULT_DEADBANDS
from tests.support.processes import wait_until

CARD = "custom:jbd-bms-card"


def make_dashboard(hass, path, *devices):
    """One section, with a card for each device."""
    section = {"type": "grid", "cards": [{"type": CARD, "device": device} for device in devices]}
    hass.ask("lovelace/dashboards/create", url_path=path, title=path)
    hass.ask("lovelace/config/save", url_path=path, config={"views": [{"type": "sections", "sections": [section]}]})
    return f"/{path}/0"


def find_device(hass, matches):
    return wait_until(lambda: [each["id"] for each in hass.ask("config/device_registry/list") if matches(each)])[0]


def add_pack(hass, name, simulator):
    """Returns its device's id."""
    entry = hass.run_flow("jbd_bms", {"next_step_id": "serial"}, {"device": simulator.serve_pty()})
    hass.run_flow(entry, {"interval": 1, "control": "switches", "deadbands": DEFAULT_DEADBANDS}, kind="options/flow")
    device = find_device(hass, lambda each: entry in each["config_entries"])
    hass.ask("config/device_registry/update", device_id=device, name_by_user=name)
    return device


def entity_ids(hass, device):
    """By catalogue key."""
    entities = [each for each in hass.ask("config/entity_registry/list") if each["device_id"] == device]
    return {each["unique_id"].rpartition("-")[2]: each["entity_id"] for each in entities}


def add_guest(hass, username, password):
    user = hass.ask("config/auth/create", name=username, group_ids=["system-users"])["user"]["id"]
    hass.ask("config/auth_provider/homeassistant/create", user_id=user, username=username, password=password)
