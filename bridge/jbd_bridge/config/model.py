"""The config's keys, defaults and rules."""

import os
import re
import socket
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, field_serializer

from aiojbd.bank import WIRINGS
from aiojbd.catalogue import DEFAULT_DEADBANDS
from aiojbd.catalogue.deadband import DEFAULT_HEARTBEAT
from aiojbd.dialects import DIALECTS, PROTOCOLS, check_protocol, possible_dialects
from aiojbd.links import create_link
from aiojbd.links.ble_login import check_secret
from aiojbd.protocol.registers import check_board_password
from aiojbd.storage.paths import default_state_dir

from .care import MISPLACED_AT_TOP, MISPLACED_IN_DEVICE, AdviceOrOff, CareOrOff
from .deadbands import read_deadbands
from .hosts import is_loopback
from .members import explain_unknown_member, find_member
from .outputs import SignalKConfig, VictronConfig, check_signalk_ids
from .section import Fault, Location, Section
from .values import (
    OR_COMMAS,
    OR_ON_OFF,
    Baud,
    Control,
    Host,
    Id,
    Line,
    LocalPath,
    Name,
    Port,
    Seconds,
    Switch,
    Topic,
    at_most,
    choice,
    id_from_name,
    on_or_off,
)

LINK_SETTINGS = ("baud", "gap", "password", "app_key", "adapter")
"""Keys of a pack that belong to its link, so packs on one link must agree on them."""


class TlsConfig(Section):
    ca_file: LocalPath | None = None
    cert_file: LocalPath | None = None
    key_file: LocalPath | None = None

    def complete(self) -> Iterator[Fault]:
        for key, path in self:
            if path and self.knows(key) and not os.path.isfile(path):  # noqa: PTH113 (it never raises)
                yield Fault((key,), f"There is no file {path}. Correct the path")
        if self.key_file and not self.cert_file:
            yield Fault(("key_file",), "A key needs its certificate. Add cert_file")


class MqttConfig(Section):
    on_when_empty = ("tls",)

    host: Host = "127.0.0.1"
    port: Port = 1883
    username: Annotated[Line, at_most(65535)] | None = None
    password: SecretStr | None = None
    tls: Annotated[TlsConfig | None, OR_ON_OFF] = None
    base_topic: Topic = "jbd"
    discovery_prefix: Topic = "homeassistant"

    def complete(self) -> Iterator[Fault]:
        if self.password and not self.username and not self.faults:  # a faulty line may have been the user's
            yield Fault(("password",), "A password needs a user. Add username")
        if self.tls and "port" not in self.model_fields_set:
            self.port = 8883


def _check_token(token: SecretStr) -> SecretStr:
    if not re.fullmatch(r"[!-~]{1,512}", token.get_secret_value()):
        raise ValueError("Use up to 512 letters, digits and punctuation from ASCII, without spaces")
    return token


class WebConfig(Section):
    host: Host = "127.0.0.1"
    port: Port = 8080
    token: Annotated[SecretStr, AfterValidator(_check_token)] | None = None
    allowed_hosts: Annotated[list[Host], OR_COMMAS] = Field(default_factory=list)

    def complete(self) -> Iterator[Fault]:
        for key, hosts in (("host", [self.host]), ("allowed_hosts", self.allowed_hosts)):
            if not self.token and self.knows(key) and not all(map(is_loopback, hosts)):
                yield Fault((key,), "Others could reach this and cut the power. Add a token under web")
                return


def _id_of(device: "PackConfig | BankConfig") -> str:
    """Unknown if it would come from a name that is."""
    return device.id or (id_from_name(device.name) if device.knows("name") else device.name)


def _title(device: "PackConfig | BankConfig") -> str:
    return repr(device.name) if device.knows("name") else "without a name"


class BankConfig(Section):
    misplaced = MISPLACED_IN_DEVICE

    name: Name
    id: Id = ""
    packs: Annotated[list[Line], Field(min_length=1), OR_COMMAS]
    wiring: Annotated[str, choice(WIRINGS)] = "parallel"
    care: CareOrOff = None
    advice: AdviceOrOff = None

    def complete(self) -> Iterator[Fault]:
        self.id = _id_of(self)
        if self.wiring == "series" and self.knows("packs") and len(self.packs) < 2:
            yield Fault(("packs",), "A bank in series needs at least two packs. List them all")


def _check_link(url: str) -> str:
    return create_link(url).canonical_url or url  # so that two spellings of one address are one link


def _check_board_password(secret: SecretStr) -> SecretStr:
    check_board_password(secret.get_secret_value())
    return secret


def _check_module_secret(secret: SecretStr) -> SecretStr:
    check_secret(secret.get_secret_value(), "This")
    return secret


class PackConfig(Section):
    misplaced = MISPLACED_IN_DEVICE

    name: Name
    id: Id = ""
    link: Annotated[Line, at_most(4096), AfterValidator(_check_link)]
    protocol: Annotated[str, choice(PROTOCOLS)] = "auto"
    address: Annotated[int, Field(ge=0, le=15)] | None = None
    baud: Baud | None = None
    gap: Annotated[Seconds, Field(le=5)] | None = None
    password: Annotated[SecretStr, AfterValidator(_check_module_secret)] | None = None
    app_key: Annotated[SecretStr, AfterValidator(_check_module_secret)] | None = None
    adapter: Name | None = None
    release_time: Annotated[Seconds, Field(gt=0)] = 300.0
    interval: Seconds = 2.0
    control: Control = "switches"
    board_password: Annotated[SecretStr, AfterValidator(_check_board_password)] | None = None
    care: CareOrOff = None
    advice: AdviceOrOff = None

    def complete(self) -> Iterator[Fault]:
        self.id = _id_of(self)
        if self.protocol != "auto" and self.knows("link", "protocol"):
            try:
                check_protocol(self.protocol, create_link(self.link))
            except ValueError as error:
                yield Fault(("protocol",), str(error))

    @field_serializer("link")
    def _mask_link(self, url: str) -> str:
        return create_link(url).name

    @property
    def bus_address(self) -> int:
        if self.address is None and self.protocol in DIALECTS:
            return DIALECTS[self.protocol].default_address
        return self.address or 0

    @property
    def may_share_link(self) -> bool:
        return any(dialect.has_addresses for dialect in possible_dialects(self.protocol, create_link(self.link)))

    @property
    def link_settings(self) -> dict[str, Any]:
        """Those that this pack gives, as `Bus` takes them."""
        given = {key: value for key in LINK_SETTINGS if (value := getattr(self, key)) is not None}
        return {
            key: value.get_secret_value() if isinstance(value, SecretStr) else value for key, value in given.items()
        }

    @property
    def bus_key(self) -> str:
        """Equal for packs that share a bus. A simulated pack without an address has a board of its own."""
        is_lone_simulation = self.address is None and self.link.lower().startswith("sim://")
        return f"{self.link}#{self.id}" if is_lone_simulation else self.link


def _check_version(version: int) -> int:
    if version > 1:
        raise ValueError("This config was written for a newer jbd-bms. Upgrade")
    return version


def _allow_off(banks: Any) -> Any:
    return [] if on_or_off(banks) is False else banks


class Config(Section):
    misplaced = MISPLACED_AT_TOP
    on_when_empty = ("mqtt", "web", "victron", "signalk")

    version: Annotated[int, Field(ge=1), AfterValidator(_check_version)] = 1
    bridge_id: Id = Field(default_factory=lambda: id_from_name(socket.gethostname()))
    state_dir: LocalPath = Field(default_factory=default_state_dir)
    mqtt: Annotated[MqttConfig | None, OR_ON_OFF] = None
    web: Annotated[WebConfig | None, OR_ON_OFF] = None
    victron: Annotated[VictronConfig | None, OR_ON_OFF] = None
    signalk: Annotated[SignalKConfig | None, OR_ON_OFF] = None
    history: Switch = False
    """Unless it is given, on with `web`."""
    deadbands: Annotated[dict[str, float], BeforeValidator(read_deadbands)] = DEFAULT_DEADBANDS
    heartbeat: Annotated[Seconds, Field(gt=0)] = DEFAULT_HEARTBEAT
    packs: Annotated[list[PackConfig], Field(min_length=1)]
    banks: Annotated[list[BankConfig], BeforeValidator(_allow_off)] = Field(default_factory=list)

    def complete(self) -> Iterator[Fault]:
        if self.victron and not self.mqtt:
            yield Fault(("victron",), "Victron gets the readings through an MQTT broker. Add mqtt")
        elif not (self.mqtt or self.web or self.signalk):
            yield Fault(("mqtt",), "Nothing would show the packs. Add mqtt, web or both, or else signalk")
        if "history" not in self.model_fields_set:
            self.history = self.web is not None
        packs, banks = self.packs if self.knows("packs") else [], self.banks if self.knows("banks") else []
        yield from (clashes := list(_check_ids(packs, banks)))
        yield from _check_buses(packs)
        # A member may be the pack whose name or id is at fault.
        if packs and all(pack.knows("name", "id") for pack in packs) and all("banks" in f.location for f in clashes):
            for index, bank in enumerate(banks):
                yield from (fault.below("banks", index, "packs") for fault in _resolve_members(bank, packs))
            if not clashes and self.knows("banks") and all(bank.knows("name", "id", "packs") for bank in banks):
                yield from self._check_outputs()

    def _check_outputs(self) -> Iterator[Fault]:
        names = {pack.id: pack.name for pack in self.packs} | {bank.id: bank.name for bank in self.banks}
        if self.signalk:
            yield from check_signalk_ids(names)
        if isinstance(self.victron, VictronConfig) and self.victron.knows("device", "topic"):
            whole = [bank.id for bank in self.banks if len(bank.packs) >= len(self.packs)]
            yield from self.victron.choose_device(names, whole or names)
            if isinstance(mqtt := self.mqtt, MqttConfig):
                yield from self.victron.check_topic(base_topic=mqtt.base_topic, discovery_prefix=mqtt.discovery_prefix)

    def packs_of(self, device_id: str | None) -> list[PackConfig]:
        """A bank's packs, or the pack itself."""
        ids = next((bank.packs for bank in self.banks if bank.id == device_id), [device_id])
        return [pack for pack in self.packs if pack.id in ids]


def _check_ids(packs: list[PackConfig], banks: list[BankConfig]) -> Iterator[Fault]:
    owners = {"bridge": "the bridge's own topics"}
    for kind, devices in (("pack", packs), ("bank", banks)):
        for index, device in enumerate[PackConfig | BankConfig](devices):
            if not device.knows("id"):
                continue
            if other := owners.get(device.id.lower()):
                message = f"The id '{device.id}' is taken by {other}. Give this {kind} another name or id"
                yield Fault((f"{kind}s", index, "id"), message)
            owners.setdefault(device.id.lower(), f"{kind} {_title(device)}")


def _resolve_members(bank: BankConfig, packs: list[PackConfig]) -> Iterator[Fault]:
    names = {pack.id: pack.name for pack in packs}
    found = [find_member(member, names) for member in bank.packs] if bank.knows("packs") else []
    for place, pack_id in enumerate(found):
        if pack_id is None:
            yield Fault((place,), explain_unknown_member(bank.packs[place], names, found))
        elif pack_id in found[:place]:
            yield Fault((place,), f"Pack {bank.packs[place][:100]!r} is in this bank twice. Remove one")
        else:
            bank.packs[place] = pack_id


def _check_buses(packs: list[PackConfig]) -> Iterator[Fault]:
    buses: dict[str, list[PackConfig]] = {}
    for index, pack in enumerate(packs):
        if pack.knows("id", "link", "address", "protocol"):
            neighbours = buses.setdefault(pack.bus_key, [])
            if fault := next(filter(None, (_clash(pack, other, ("packs", index)) for other in neighbours)), None):
                yield fault
            else:
                neighbours.append(pack)


def _clash(pack: PackConfig, other: PackConfig, location: Location) -> Fault | None:
    same_link = f"Pack {_title(other)} has the same link"
    if pack.bus_address == other.bus_address:
        return Fault((*location, "address"), f"{same_link} and address. Give each the address of its DIP switches")
    if not (pack.may_share_link and other.may_share_link):
        return Fault((*location, "link"), f"{same_link}, and its protocol has no addresses. Give each its own link")
    for key in LINK_SETTINGS:
        mine, theirs = getattr(pack, key), getattr(other, key)
        if mine is not None and theirs is not None and mine != theirs and pack.knows(key) and other.knows(key):
            return Fault((*location, key), f"{same_link}. Give both one {key}")
    return None
