"""Every topic of the bridge."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Topics:
    base: str
    discovery_prefix: str
    bridge_id: str

    @property
    def bridge_availability(self) -> str:
        return f"{self.base}/bridge/{self.bridge_id}/availability"

    @property
    def bridge_owner(self) -> str:
        return f"{self.base}/bridge/{self.bridge_id}/owner"

    @property
    def any_owner(self) -> tuple[str, str]:
        return self.owner("+"), self.of_bridge("+").bridge_owner

    def of_bridge(self, bridge_id: str) -> "Topics":
        return replace(self, bridge_id=bridge_id)

    def is_of_base(self, bridge_availability: str) -> bool:
        return bridge_availability.rsplit("/", 3)[0] == self.base

    @property
    def birth(self) -> str:
        return f"{self.discovery_prefix}/status"

    @property
    def any_config(self) -> str:
        return f"{self.discovery_prefix}/device/+/config"

    def config(self, device_id: str) -> str:
        return f"{self.discovery_prefix}/device/jbd_{device_id}/config"

    def id_in_config(self, topic: str) -> str | None:
        device_id = topic.split("/")[-2].removeprefix("jbd_")
        return device_id if topic == self.config(device_id) else None

    def state(self, device_id: str) -> str:
        return f"{self.base}/{device_id}/state"

    def availability(self, device_id: str) -> str:
        return f"{self.base}/{device_id}/availability"

    def link(self, device_id: str) -> str:
        return f"{self.base}/{device_id}/link"

    def owner(self, device_id: str) -> str:
        return f"{self.base}/{device_id}/owner"

    def event(self, device_id: str, key: str) -> str:
        return f"{self.base}/{device_id}/{key}"

    def result(self, device_id: str) -> str:
        return f"{self.base}/{device_id}/result"

    def command(self, device_id: str, key: str) -> str:
        return f"{self.base}/{device_id}/{key}/set"

    def retained(self, device_id: str) -> tuple[str, ...]:
        return tuple(topic(device_id) for topic in (self.config, self.state, self.link, self.availability, self.owner))
