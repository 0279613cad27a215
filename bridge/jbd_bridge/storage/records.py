"""The devices' records, in files under `state_dir`."""

import asyncio
from collections.abc import Callable, Mapping
from pathlib import Path

from aiojbd.catalogue.device import Device
from aiojbd.insights.persistence import Autosaver
from aiojbd.storage import Found, Stored
from aiojbd.storage.state_file import StateFile


class FileStorage:
    def __init__(self, file: StateFile) -> None:
        self._file = file

    async def load(self, restore: Callable[[Stored], None]) -> Found:
        return self._file.load(restore)  # nothing else runs yet

    async def save(self, stored: Stored) -> bool:
        return await asyncio.to_thread(self._file.save, stored)


def autosavers_for(devices: Mapping[str, Device], folder: Path) -> list[Autosaver]:
    return [
        Autosaver(record, FileStorage(StateFile(folder / f"{device_id}.{kind}.json", has_twin=kind == "energy")))
        for device_id, device in devices.items()
        for kind, record in device.insights.records.items()
    ]
