"""What happens to a device, in sentences."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from aiojbd import Bank, Pack
from aiojbd.catalogue.device import Device
from aiojbd.catalogue.events import Event as Announcement
from aiojbd.catalogue.rows import PROTECTION_EVENT, SWITCH_EVENT
from aiojbd.control.log import Result
from aiojbd.dialects.settings import Snapshot
from aiojbd.protocol.settings import SETTINGS
from aiojbd.settings.plan import differences
from aiojbd.util.text import plain_words

from .schema import Event, EventKind

Note = Callable[[EventKind, str, str | None], None]
"""Takes the kind, the text and the origin."""

_LONGEST_TEXT = 2000
_RULE = re.compile(r"the \w+ rule\b")
_KINDS: dict[str, EventKind] = {PROTECTION_EVENT.key: "trip", SWITCH_EVENT.key: "command"}


def event(device_id: str, time: float, kind: EventKind, text: str, origin: str | None) -> Event:
    """Texts may quote what a stranger sent, so they are cut to size and made valid UTF-8."""
    text, origin = (each[:_LONGEST_TEXT].encode(errors="replace").decode() for each in (text, origin or ""))
    return Event(device_id, time, kind, text, origin or None)


def describe_command(device: Device, result: Result) -> str:
    entity = device.entities.get(result.key)
    name = entity.name if entity else plain_words(result.key[:60]).capitalize()
    if result.key == "charge" and _RULE.match(result.origin):  # the switch itself stays as its owner left it
        if result.error:
            return f"A rule could not switch charging: {result.error}"
        return "Charging is no longer blocked by a rule" if result.value else "Charging is blocked by a rule"
    if result.error:
        return f"{name} failed: {result.error}"
    if entity and entity.platform == "button":
        return f"{name} pressed"
    if isinstance(result.value, bool):
        return f"{name} switched {'on' if result.value else 'off'}"
    if entity:
        return f"{name} set to {result.value} {entity.unit or ''}".strip()
    return f"{name} written {result.value}"


class EventWatcher:
    def __init__(self, device: Device, note: Note) -> None:
        self._device, self._note = device, note
        self._offline: set[Pack] = set()
        self._settings: Snapshot | None = None

    def start(self, stack: ExitStack) -> None:
        """Until the stack is closed. The device's records must have been loaded."""
        device = self._device
        self._follow_settings()
        stack.callback(device.events.subscribe(self._note_announcement))
        stack.callback(device.command_log.subscribe(self._note_command))
        for pack in device.packs if isinstance(device, Bank) else [device]:
            assert isinstance(pack, Pack)
            stack.callback(pack.subscribe(partial(self._follow, pack)))

    def _note_announcement(self, announcement: Announcement) -> None:
        if kind := _KINDS.get(announcement.key):
            self._note(kind, announcement.attributes["summary"], None)

    def _note_command(self, result: Result) -> None:
        self._note("command", describe_command(self._device, result), result.origin)

    def _follow(self, pack: Pack) -> None:
        about = "" if pack is self._device else f"{pack.name}: "
        if pack.available and pack in self._offline:
            self._offline.remove(pack)
            self._note("outage", f"{about}Readings have resumed.", None)
        elif not pack.available and pack.error and pack not in self._offline:
            self._offline.add(pack)
            self._note("outage", f"{about}No readings. {pack.error.cause.summary}.", None)
        self._follow_settings()

    def _follow_settings(self) -> None:
        """By comparing, so that a change from the phone app shows too, once the settings are next read."""
        if not isinstance(self._device, Pack):
            return
        last = self._device.insights.settings
        if last.is_of_another_board:
            self._settings = None
        if last.board is None or last.board is self._settings:
            return
        before, self._settings = self._settings, last.board
        changes = differences(before, last.board.values) if before else []
        if changed := [str(change) for change in changes if SETTINGS[change.name].is_writable]:
            self._note("settings", ", ".join(changed), None)
