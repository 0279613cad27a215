"""The daemon: the packs and banks of a config, and the fronts that show them."""

import asyncio
import logging
from contextlib import AsyncExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from .config import Config
from .fleet import Fleet
from .mqtt.front import MqttFront
from .outputs.health import Health
from .remote.server import serving_commands
from .settings_service import services_for
from .storage.detected_protocol import remember_protocol
from .storage.folder import folder_problem
from .storage.installation import Installation
from .storage.origins import Origins

if TYPE_CHECKING:
    from .history import History
    from .outputs.signalk import SignalKOutput
    from .web import WebFront

_LOGGER = logging.getLogger(__name__)


class Bridge:
    """It runs once, with one config. Devices may outlive it in a reload, so whatever follows them has to stop."""

    def __init__(self, config: Config, config_path: Path | None = None, fleet: Fleet | None = None) -> None:
        self.config, self.fleet, self.health = config, fleet or Fleet(), Health()
        self.has_started, self._config_path = asyncio.Event(), config_path
        self.devices = self.fleet.complete(config)
        self.packs = {pack.id: self.fleet.packs[pack.id] for pack in config.packs}
        self._settings = services_for(self.packs)
        self._records = list(self.fleet.records.values())
        self.health.watch("state_dir", self._storage_problem)
        self.mqtt: MqttFront | None = None
        if config.mqtt:
            installation = Installation(config.state_dir, config_path, config.bridge_id)
            self.mqtt = MqttFront(config, config.mqtt, self.devices, installation)
            self.mqtt.report_to(self.health)
        self._signalk: SignalKOutput | None = None
        if config.signalk:
            from .outputs import signalk

            self._signalk = signalk.SignalKOutput(config.signalk, self.devices)
            self.health.watch("signalk", self._signalk.problem)
        self.history: History | None = None
        if config.history or config.web:
            from . import history

            self.history = history.History(self.devices, config.state_dir if config.history else None)
            self.health.watch("history", self.history.fault)
        self.web: WebFront | None = None
        if config.web and self.history:
            from . import web

            self.web = web.WebFront(
                config.web, config.bridge_id, self.devices, self._settings, self.history, self.health
            )

    async def run(self, *, clear_on_exit: bool = False) -> None:
        """Run until cancelled, then save, go offline and free every link. If it cannot start, `fleet` is untouched."""
        async with AsyncExitStack() as stack:
            if self.web:
                await stack.enter_async_context(self.web.serving())
            self._watch_for_renaming()
            for records in self._records:
                await records.load()
            recording = await stack.enter_async_context(AsyncExitStack())  # so that a slow link cannot delay its end
            if self.history:
                await recording.enter_async_context(self.history.recording_a_run())
            for device in () if self.mqtt else self.devices.values():
                device.insights.energy.settle({})
            try:
                async with serving_commands(self.config, self._config_path, self.devices, self._settings, self.health):
                    await self._work()
            finally:
                flushes = (each.flush() for each in self._records)
                await asyncio.gather(self._close_links(clear_on_exit), recording.aclose(), *flushes)

    async def _work(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            if self.mqtt:
                tasks.create_task(self.mqtt.run())
            if self._signalk:
                tasks.create_task(self._signalk.run())
            for records in self._records:
                for autosaver in records.autosavers:
                    tasks.create_task(autosaver.run())
            for pack in self.config.packs:
                if pack.protocol == "auto":
                    tasks.create_task(remember_protocol(self.packs[pack.id], self.config.state_dir))
                tasks.create_task(self.packs[pack.id].run(pack.interval))
            self.has_started.set()

    async def _close_links(self, clear_topics: bool) -> None:
        await self.fleet.stop_commands()
        if self.mqtt:
            await self.mqtt.close(clear=clear_topics)
        await self.fleet.close()

    def _storage_problem(self) -> str | None:
        return folder_problem(self.config.state_dir) or next(filter(None, (r.problem for r in self._records)), None)

    def _watch_for_renaming(self) -> None:
        origins = Origins(self.config)
        if not folder_problem(self.config.state_dir):
            origins.save()
        for warning in (*(orphan.message for orphan in origins.orphans()), *origins.moves()):
            _LOGGER.warning("%s", warning)
        self.health.watch("totals", lambda: " ".join(o.message for o in origins.orphans() if o.is_certain) or None)
