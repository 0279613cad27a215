"""Home Assistant's device-based discovery, from the entity catalogue."""

import json
import re
from typing import Any

from aiojbd import __version__
from aiojbd.catalogue import Entity
from aiojbd.catalogue.device import Device

from .topics import Topics

Payload = dict[str, Any]

_ORIGIN = "jbd-bms"
_BRIDGE_AVAILABILITY = re.compile(r"[^+#\x00-\x1f\ud800-\udfff]{1,200}/bridge/[A-Za-z0-9_-]{1,100}/availability")
_TAKE_COMMANDS = ("switch", "number", "button")


def device_config(device_id: str, device: Device, topics: Topics) -> Payload:
    identity = device.identity
    about = {
        "identifiers": [f"jbd_{device_id}"],
        "name": device.name,
        "manufacturer": "JBD",
        "model": identity and identity.model,
        "sw_version": identity and identity.firmware,
    }
    return {
        "device": {key: value for key, value in about.items() if value},
        "origin": {"name": _ORIGIN, "sw_version": __version__},
        "state_topic": topics.state(device_id),
        "availability": [{"topic": topics.bridge_availability}, {"topic": topics.availability(device_id)}],
        "availability_mode": "all",
        "components": {
            key: _component(device_id, device.name, entity, topics) for key, entity in device.entities.items()
        },
    }


def parse_config(payload: bytes) -> Payload | None:
    """A discovery message, if a jbd-bms bridge published it."""
    try:
        config: Payload = json.loads(payload)
        is_of_a_bridge = (
            config["origin"]["name"] == _ORIGIN
            and _BRIDGE_AVAILABILITY.fullmatch(bridge_availability_in(config))
            and isinstance(config["device"], dict)
            and all("platform" in component.keys() for component in config["components"].values())  # noqa: SIM118
        )
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    return config if is_of_a_bridge else None


def bridge_availability_in(config: Payload) -> str:
    topic: str = config["availability"][0]["topic"]
    return topic


def _component(device_id: str, device_name: str, entity: Entity, topics: Topics) -> Payload:
    component: Payload = {
        "platform": entity.platform,
        # Keys have no hyphen, so no other id and key can give the same text.
        "unique_id": f"jbd_{device_id}-{entity.key}",
        "name": entity.name,
        # Home Assistant makes a slug of it.
        "default_entity_id": f"{entity.platform}.{device_name} {entity.first_name}" if entity.first_name else None,
        "value_template": None if entity.platform in ("button", "event") else value_template(entity),
        "unit_of_measurement": entity.unit,
        "device_class": entity.device_class,
        "state_class": entity.state_class,
        "suggested_display_precision": None if entity.bounds else entity.precision,
        "entity_category": entity.category,
        "icon": entity.icon,
        "enabled_by_default": None if entity.enabled else False,
        "command_topic": topics.command(device_id, entity.key) if entity.platform in _TAKE_COMMANDS else None,
        "event_types" if entity.platform == "event" else "options": entity.options,
    }
    if entity.is_about_link:
        component["state_topic"] = topics.link(device_id)
        component["availability"] = [{"topic": topics.bridge_availability}]
    if entity.platform == "event":
        component["state_topic"] = topics.event(device_id, entity.key)
    if entity.attributes:
        pairs = ", ".join(f"'{name}': value_json.get('{field}')" for name, field in entity.attributes)
        component["json_attributes_topic"] = component.get("state_topic", topics.state(device_id))
        component["json_attributes_template"] = f"{{{{ {{{pairs}}} | tojson }}}}"
    if entity.bounds:
        component |= {"min": entity.bounds[0], "max": entity.bounds[1], "step": entity.step, "mode": "box"}
    return {key: value for key, value in component.items() if value is not None}


def value_template(entity: Entity) -> str:
    """`Entity.value` in Jinja. A missing value renders as None, which Home Assistant shows as unknown."""
    value = f"value_json.get('{entity.field}')"
    if entity.platform in ("binary_sensor", "switch"):
        is_on = "v" if entity.item is None else f"{entity.item!r} in v"
        return f"{{% set v = {value} %}}{{{{ None if v is none else 'ON' if {is_on} else 'OFF' }}}}"
    if entity.null_means:
        return f"{{{{ ({value} or {entity.null_means!r}) if '{entity.field}' in value_json else None }}}}"
    if entity.item is None:
        return f"{{{{ {value} }}}}"
    return f"{{{{ ({value} or [])[{entity.item!r}] | default(None) }}}}"
