"""The sections `victron` and `signalk`."""

import re
from collections.abc import Collection, Iterator, Mapping

from .members import find_member
from .section import Fault, Section
from .values import Host, Name, Port, Topic

_LONGEST_VICTRON_INTERVAL = 20.0
"""Seconds. The driver quits after 60 s of silence, and a failed poll or a reload can double a gap."""
_LISTED_AT_MOST = 16


class VictronConfig(Section):
    device: Name | None = None
    """The id, once the config is complete."""
    topic: Topic = "victron/battery"

    def choose_device(self, names: Mapping[str, str], whole: Collection[str]) -> Iterator[Fault]:
        """`names` are by id. `whole` has the ids that each stand for all packs.

        It steers chargers, so it is never guessed.
        """
        if self.device is None:
            found, problem = list(whole), "There are several batteries. Add the device that Victron is to see"
        else:
            found, problem = _matches(self.device, names), f"There is no pack or bank {self.device!r}. Write one"
            if len(found) > 1:
                problem = f"Several packs or banks are called {self.device!r}. Write the id of one"
        if len(found) == 1:
            self.device = found[0]
        else:
            ids = [*names][:_LISTED_AT_MOST] + ["…"] * (len(names) > _LISTED_AT_MOST)
            yield Fault(("victron", "device"), f"{problem}: {', '.join(ids)}")

    def check_topic(self, **roots: str) -> Iterator[Fault]:
        """`roots` are the bridge's own topic trees, by their key under `mqtt`."""
        for key, root in roots.items():
            if f"{self.topic}/".startswith(f"{root}/"):
                message = f"The topic {self.topic!r} is within mqtt.{key}. Write one that does not start with {root!r}"
                yield Fault(("victron", "topic"), message)


def _matches(written: str, names: Mapping[str, str]) -> list[str]:
    found = find_member(written, names)
    namesakes = [each for each, name in names.items() if name.casefold() == written.casefold()]
    return [] if found is None else [found] if written == found else list({found, *namesakes})


def doubt_about_interval(seconds: float) -> str | None:
    """Of a pack that Victron is told of."""
    if seconds <= _LONGEST_VICTRON_INTERVAL:
        return None
    return (
        "Victron's driver drops the battery after 60 s without a reading. "
        f"Write {_LONGEST_VICTRON_INTERVAL:.0f} s or less"
    )


class SignalKConfig(Section):
    host: Host = "127.0.0.1"
    port: Port = 4123


def signalk_id(device_id: str) -> str:
    """Only letters and digits are allowed there: `house_battery` gives `houseBattery`."""
    first, *others = re.findall(r"[A-Za-z0-9]+", device_id) or ["battery"]
    return str(first + "".join(word[0].upper() + word[1:] for word in others))


def check_signalk_ids(ids: Collection[str]) -> Iterator[Fault]:
    """A clash is refused, since numbering the two would let a path pass from one battery to another."""
    owners: dict[str, str] = {}
    for device_id in ids:
        if (other := owners.setdefault(short := signalk_id(device_id), device_id)) != device_id:
            message = f"'{other}' and '{device_id}' would both be '{short}' in Signal K. Give one of them another id"
            yield Fault(("signalk",), message)
