"""Finding the packs on one bus."""

import asyncio
from collections.abc import Callable
from typing import NamedTuple

from ..bus import Bus
from ..bus.channel import Channel
from ..bus.turns import Priority
from ..errors import Cause, LinkError
from . import DIALECTS, Dialect, check_protocol, possible_dialects
from .detect import Detector
from .sample import Identity, Sample

ADDRESSES = range(16)
_SEARCH_TIMEOUT = 1.0
"""For each address. A board that is awake answers within 0.6 s."""
_LOCKED_OUT = (Cause.PASSWORD_NEEDED, Cause.APP_KEY_NEEDED, Cause.PAIRING_NEEDED)


class FoundPack(NamedTuple):
    address: int | None
    """None where the protocol has no addresses."""
    identity: Identity
    sample: Sample


async def scan_bus(
    bus: Bus, protocol: str = "auto", progress: Callable[[float], None] = lambda _: None, *, expect_rack: bool = True
) -> list[FoundPack]:
    """Every pack that answers; `progress` hears the share that is done. Raises `LinkError` if none does.

    Without `expect_rack`, the other addresses of a wired link are tried only if a rack's master answers.
    """
    check_protocol(protocol, bus.link)
    channel = Channel(bus)
    detector = Detector(channel)
    async with channel.turn(Priority.POLL):
        if expect_rack or not bus.link.reaches_racks:
            first = await _find_first(detector, channel, protocol, progress)
        else:
            first = await detector.detect(None)
        if not first.has_addresses:
            return [await _describe(first)]
        if await detector.answers_every_address(first):
            # A newer rack board, which would show as sixteen packs. It knows its own address in its own protocol.
            return await _sweep(detector, channel, "up", progress) or [await _describe(first)]
        if not bus.link.reaches_racks and (pack := await _describe(first)).sample.packs_online == 1:
            return [pack]
        return await _sweep(detector, channel, first.protocol, progress)


async def has_pack_at(bus: Bus, protocol: str, address: int) -> bool:
    """Ask once, within the share of a bus in use that absent packs may have."""
    channel, loop = Channel(bus), asyncio.get_running_loop()
    detector = Detector(channel)
    async with channel.turn(Priority.PROBE):
        started_at = loop.time()
        dialect = DIALECTS[protocol](channel, address)
        if await detector.is_present(dialect, tries=1, timeout=bus.probe_timeout):
            return not await detector.answers_every_address(dialect)
        bus.turns.charge_probe(bus.quiet_at - started_at)
        return False


async def _find_first(
    detector: Detector, channel: Channel, protocol: str, progress: Callable[[float], None]
) -> Dialect:
    if protocol != "auto":
        if await detector.is_present(dialect := DIALECTS[protocol](channel, None)):
            return dialect
    else:
        try:
            return await detector.detect(None)
        except LinkError:
            if not channel.bus.is_open:
                raise
    # No pack has the master's address. By now all are awake, so one question each will do.
    link = channel.bus.link
    racks = [each for each in possible_dialects(protocol, link) if each.has_addresses]
    if not link.reaches_racks:  # few devices here are rack packs, and the rest should not wait long to be told
        racks = [each for each in racks if detector.is_last_resort(each) and link.silence_cause not in _LOCKED_OUT]
    for address in ADDRESSES:
        progress(address / len(ADDRESSES) / 2)
        for each in racks:
            if await detector.is_present(dialect := each(channel, address), tries=1, timeout=_SEARCH_TIMEOUT):
                return dialect
    raise detector.failure


async def _sweep(
    detector: Detector, channel: Channel, protocol: str, progress: Callable[[float], None]
) -> list[FoundPack]:
    found = []
    for address in ADDRESSES:
        dialect = DIALECTS[protocol](channel, address)
        if await detector.is_present(dialect, timeout=channel.bus.probe_timeout):
            found.append(await _describe(dialect))
        progress(0.5 + (address + 1) / len(ADDRESSES) / 2)
        # An absent pack is slow to rule out by radio, and a master says how many there are.
        if not channel.bus.link.reaches_racks and len(found) > 1 and len(found) == found[0].sample.packs_online:
            break
    return found


async def _describe(dialect: Dialect) -> FoundPack:
    try:
        sample = await dialect.read()
    except LinkError:
        if not dialect.has_addresses or not dialect.channel.bus.is_open:
            raise
        sample = Sample()  # it did answer, and must not cost the rest of the rack
    return FoundPack(dialect.place.address, dialect.identity, sample)
