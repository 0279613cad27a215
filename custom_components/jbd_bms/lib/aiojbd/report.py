"""One document to attach to a bug report. It has no address, serial number or secret, and `replay://` plays it."""

import asyncio
import platform
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from importlib import metadata
from typing import Any

from .bus import Bus
from .links.capture import REPORT_FORMAT, REPORT_VERSION, Traffic
from .pack import Pack
from .protocol.anonymous import anonymous_can_message, anonymous_name, anonymous_stream

_LIBRARIES = ("bleak", "bleak-retry-connector", "serialx", "python-can")
_RECENT_EXCHANGES, _DISTINCT_REQUESTS, _PIECES_OF_A_REPLY = 50, 200, 300

_Exchange = list[Traffic]
"""A request, and what followed it."""


class Reporter:
    """Listens to a bus from now on. It keeps the latest exchanges, and the last answer to each kind of request.

    The second makes a report playable: a model is asked for only once, and on a rack each pack has to wait its turn.
    """

    def __init__(self, bus: Bus) -> None:
        self._bus, self._earlier_listener = bus, bus.on_traffic
        self._recent: deque[_Exchange] = deque(maxlen=_RECENT_EXCHANGES)
        self._answered: dict[bytes, _Exchange] = {}
        bus.on_traffic = self._record

    def _record(self, traffic: Traffic) -> None:
        if self._earlier_listener:
            self._earlier_listener(traffic)
        latest = self._recent[-1] if self._recent else []
        if traffic.direction == "sent":
            if len(latest) > 1 and (latest[0].data in self._answered or len(self._answered) < _DISTINCT_REQUESTS):
                self._answered[latest[0].data] = latest
            self._recent.append([traffic])
        elif 0 < len(latest) <= _PIECES_OF_A_REPLY:
            latest.append(traffic)

    def report(self, packs: Mapping[int | None, Pack]) -> dict[str, Any]:
        """`packs` are by DIP address. Dates are left for the caller's JSON encoder."""
        link, now = self._bus.link, asyncio.get_running_loop().time()
        address = bytes.fromhex((link.bluetooth_address or "").replace(":", ""))
        older = sorted(each for each in self._answered.values() if each[0].time < self._recent[0][0].time)
        traffic = [piece for each in (*older, *self._recent) for piece in _anonymous(each, link.kind, address)]
        report: dict[str, Any] = {"format": REPORT_FORMAT, "version": REPORT_VERSION, "link_kind": link.kind}
        if link.signal and link.signal.advertisement:
            heard = link.signal.advertisement.anonymous()
            data = {str(manufacturer): data.hex() for manufacturer, data in heard.manufacturer_data.items()}
            report["advertisement"] = heard._asdict() | {"manufacturer_data": data}
        return report | {
            "packs": [{"dip_address": dip, **_describe(pack, address)} for dip, pack in packs.items()],
            "frames": [each.as_json(now) for each in traffic],
        }


def installed_versions() -> dict[str, str]:
    """Of what the library runs on. It blocks."""
    versions = {"python": platform.python_version(), "system": f"{platform.system()} {platform.machine()}"}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _describe(pack: Pack, address: bytes) -> dict[str, Any]:
    identity = pack.identity
    if identity and identity.model:  # some makers put the serial number there
        identity = replace(identity, model=anonymous_name(identity.model, address))
    return {
        "identity": identity and asdict(identity),
        "link": {key: value for key, value in pack.link_state.items() if key != "message"},  # it names the address
        "state": pack.state,
        "trips": [trip.as_json() for trip in pack.insights.trips.trips],
    }


def _anonymous(exchange: _Exchange, kind: str, address: bytes) -> Iterator[Traffic]:
    request, *pieces = exchange
    yield request
    if kind == "can":
        yield from (piece._replace(data=anonymous_can_message(piece.data)) for piece in pieces)
        return
    stream = anonymous_stream(request.data, b"".join(piece.data for piece in pieces), address)
    for piece in pieces:
        yield piece._replace(data=stream[: len(piece.data)])
        stream = stream[len(piece.data) :]
