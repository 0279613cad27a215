"""Boards that speak DD frames, with or without an address."""

import re

from ...bus.channel import Channel
from ...protocol import flags
from .reading import DdReader
from .settings import DdSettings
from .switching import DdSwitching


class DdDialect(DdReader):
    def __init__(self, channel: Channel, address: int | None) -> None:
        super().__init__(channel, address)
        self.switching = DdSwitching(self)
        self.settings_reader = self.settings_writer = DdSettings(self)


class PlainDialect(DdDialect):
    protocol = "plain"
    protection_flags, alarm_flags = flags.PLAIN_PROTECTIONS, flags.PLAIN_ALARMS
    protections, alarms = protection_flags.names, alarm_flags.names

    async def may_be_newer_rack(self) -> bool:
        return bool(re.search(r"UP\d\dS", await self.read_model() or ""))


class AddressedDialect(DdDialect):
    protocol = "addressed"
    has_addresses, unused_address = True, 0x20
    protection_flags, alarm_flags = flags.ADDRESSED_PROTECTIONS, flags.ADDRESSED_ALARMS
    protections, alarms = protection_flags.names, alarm_flags.names
