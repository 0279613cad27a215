"""The `connection` switch. A Bluetooth module takes one connection, so the phone app needs ours to end."""

from ..bus.channel import Channel
from ..bus.turns import Priority
from ..links.base import Release
from .availability import Availability


class ConnectionSwitch:
    def __init__(self, channel: Channel, release: Release, availability: Availability, release_time: float) -> None:
        self._channel, self._release, self._availability = channel, release, availability
        self._release_time = release_time

    @property
    def is_on(self) -> bool:
        return not self._availability.is_released

    async def turn_off(self) -> None:
        self._release.begin(self._release_time)
        if self._channel.bus.is_open:
            async with self._channel.turn(Priority.COMMAND):
                await self._channel.bus.close()
        self._availability.note_release()

    def turn_on(self) -> None:
        self._release.end()
        self._availability.note_resumption()

    def turn_on_if_due(self) -> None:
        if not (self.is_on or self._release.is_active):
            self.turn_on()
