"""Prometheus metrics, from the entity catalogue."""

from collections.abc import Iterator, Mapping

from aiohttp import web
from prometheus_client import CollectorRegistry, Metric
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector

from aiojbd.bank import Bank
from aiojbd.catalogue import Entity
from aiojbd.catalogue.device import Device

from ..outputs.health import STATUSES, Health, status_of

# Prometheus names end in a base unit, with this factor to it.
_UNITS = {
    "V": ("volts", 1),
    "A": ("amperes", 1),
    "W": ("watts", 1),
    "Ah": ("amp_hours", 1),
    "kWh": ("kilowatt_hours", 1),
    "°C": ("celsius", 1),
    "%": ("percent", 1),
    "dBm": ("dbm", 1),
    "mΩ": ("ohms", 0.001),
    "min": ("seconds", 60),
}
_NO_METRIC = ("set_soc", "accept_cell", "protection_event", "switch_event", "command_event")
_CHOICES = ("charge_hold", "charge_stage")
_ONE_OF_MANY = {"protections": "protection", "alarms": "alarm_active", "trip_counts": "trips"}


class Metrics(Collector):
    def __init__(self, devices: Mapping[str, Device], health: Health | None = None) -> None:
        self._devices, self._health = devices, health or Health()
        self._registry = CollectorRegistry()
        self._registry.register(self)

    async def handle(self, request: web.Request) -> web.Response:
        encode, content_type = choose_encoder(request.headers.get("Accept", ""))
        return web.Response(body=encode(self._registry), headers={"Content-Type": content_type})

    def collect(self) -> Iterator[Metric]:
        families: dict[str, Metric] = {}

        def add(name: str, about: str, labels: dict[str, str], value: float, *, is_counter: bool = False) -> None:
            if name not in families:
                families[name] = Metric(name, about, "counter" if is_counter else "gauge")
            families[name].add_sample(f"{name}_total" if is_counter else name, labels, value)

        for device_id, device in self._devices.items():
            labels = {"pack": device_id, "kind": "bank" if isinstance(device, Bank) else "pack"}
            model = (device.identity and device.identity.model) or ""
            add("jbd_up", "Whether the pack answers", labels, device.available)
            add("jbd_info", "Name and model", labels | {"name": device.name, "model": model}, 1)
            if isinstance(device, Bank):
                add("jbd_bank_info", "How its packs are wired", labels | {"wiring": device.wiring}, 1)
            for entity in device.entities.values() if device.state else ():
                if entity.key not in _NO_METRIC and isinstance(value := entity.value(device.state or {}), int | float):
                    name, about, own_labels = _describe(entity)
                    unit, factor = _UNITS.get(entity.unit or "", ("", 1))
                    is_counter = entity.state_class == "total_increasing"
                    add(
                        f"jbd_{name}_{unit}".rstrip("_"),
                        about,
                        labels | own_labels,
                        value * factor,
                        is_counter=is_counter,
                    )
            for key in _CHOICES:
                if device.state and (row := device.entities.get(key)) and (chosen := row.value(device.state)):
                    for option in row.options or ():
                        add(f"jbd_{key}", row.name, labels | {"name": option}, option == chosen)
        yield from families.values()
        yield from self._collect_health()

    def _collect_health(self) -> Iterator[Metric]:
        reasons = self._health.reasons()
        present = status_of(self._devices.values(), reasons)
        status = GaugeMetricFamily("jbd_bridge_status", "1 for the status that /healthz gives", labels=["status"])
        for each in STATUSES:
            status.add_metric([each], each == present)
        faults = GaugeMetricFamily("jbd_bridge_fault", "Whether the bridge has this fault", labels=["reason"])
        for code in self._health.codes:
            faults.add_metric([code], any(reason.code == code for reason in reasons))
        yield from (status, faults)


def _describe(entity: Entity) -> tuple[str, str, dict[str, str]]:
    if entity.number:
        label = "probe" if entity.field == "temperatures" else "cell"
        return entity.family, entity.name.replace(f" {entity.number}", ""), {label: str(entity.number)}
    if isinstance(entity.item, str):
        return _ONE_OF_MANY[entity.field], entity.name.partition(":")[0], {"name": entity.item}
    is_control = entity.platform in ("switch", "number")
    return entity.field if is_control else entity.key, entity.name, {}
