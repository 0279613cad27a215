"""The routes that give data or take commands."""

import asyncio
import json
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from aiohttp import web

from aiojbd import InvalidInputError, JbdError, Pack, __version__
from aiojbd.bank import Bank, BankCommandError
from aiojbd.catalogue.device import Device
from aiojbd.util.text import plain_words

from ..outputs.health import Health, status_of
from ..outputs.holds import is_held_by_bank
from .guard import refusal
from .metrics import Metrics
from .requests import body_of, device_of, origin_of

_answer = partial(web.json_response, dumps=partial(json.dumps, default=str, separators=(",", ":")))


class Api:
    def __init__(self, bridge_id: str, devices: Mapping[str, Device], health: Health | None = None) -> None:
        self.health = health or Health()
        self.provocations: dict[str, Mapping[str, Callable[[], None]]] = {}
        """By pack, the faults that the demo lets a visitor provoke."""
        self._bridge_id, self._devices = bridge_id, devices
        self._ids = {device: device_id for device_id, device in devices.items()}

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/healthz", self._health),
            web.get("/metrics", Metrics(self._devices, self.health).handle),
            web.get("/api/packs", self._list),
            web.get("/api/packs/{id}", self._detail),
            web.post("/api/packs/{id}/commands/{key}", self._command),
            *([web.post("/api/packs/{id}/faults/{key}", self._provoke)] if self.provocations else []),
        ]

    async def _health(self, _request: web.Request) -> web.Response:
        """It needs no token, so it names no host, path or pack."""
        reasons = self.health.reasons()
        status = status_of(self._devices.values(), reasons)
        told = [reason._asdict() for reason in dict.fromkeys(each.for_anyone() for each in reasons)]
        return _answer(
            {"status": status} | ({"reasons": told} if told else {}), status=503 if status == "down" else 200
        )

    async def _list(self, _request: web.Request) -> web.Response:
        packs = [self._describe(device) for device in self._devices.values()]
        reasons = self.health.reasons()
        health = {"status": status_of(self._devices.values(), reasons), "reasons": [each._asdict() for each in reasons]}
        return _answer({"bridge_id": self._bridge_id, "version": __version__, "health": health, "packs": packs})

    async def _detail(self, request: web.Request) -> web.Response:
        device = device_of(request, self._devices)
        trips = reversed(device.insights.trips.trips) if isinstance(device, Pack) else ()
        return _answer(self._describe(device) | {"trips": [trip.as_json() for trip in trips]})

    async def _command(self, request: web.Request) -> web.Response:
        device, key = device_of(request, self._devices), request.match_info["key"]
        if "value" not in (body := await body_of(request) or {}):
            return refusal(400, 'Send a body such as {"value": false}.')
        try:
            warning = await device.command(key, body["value"], origin=origin_of(request))
        except BankCommandError as error:
            failed = [{"pack": name, "error": str(why)} for name, why in error.failed]
            return _answer({"ok": False, "error": str(error), "followed": error.followed, "failed": failed}, status=409)
        except JbdError as error:
            return refusal(400 if isinstance(error, InvalidInputError) else 409, str(error))
        return _answer({"ok": True, "error": None} | ({"warning": warning} if warning else {}))

    async def _provoke(self, request: web.Request) -> web.Response:
        if not (provoke := self.provocations.get(request.match_info["id"], {}).get(request.match_info["key"])):
            return refusal(404, "There is no such fault.")
        provoke()
        return _answer({"ok": True, "error": None})

    def _describe(self, device: Device) -> dict[str, Any]:
        state, age = device.last_state or {}, asyncio.get_running_loop().time() - device.read_at
        about: dict[str, Any] = {
            "id": self._ids[device],
            "name": device.name,
            "kind": "bank" if isinstance(device, Bank) else "pack",
            "available": device.available,
            "age": round(age, 1) if math.isfinite(age) else None,
            "interval": device.insights.interval,
            "identity": device.identity and vars(device.identity),
            "link": device.link_state,
            "state": device.state,
            "controls": [key for key, row in device.entities.items() if row.platform in ("switch", "number", "button")],
            "words": {name: plain_words(name) for name in (*state.get("protections", ()), *state.get("alarms", ()))},
        }
        if not device.available:
            about["last_state"] = device.last_state
        if isinstance(device, Bank):
            about["packs"] = [self._ids[pack] for pack in device.packs]
            about["pack_problems"] = [
                (pack.name, why) for pack in device.packs for why in (pack.state or {}).get("problem_reasons", ())
            ]
        if isinstance(device, Pack):
            about["control"] = device.control
            about["is_held_by_bank"] = is_held_by_bank(device)
            about["last_trip_time"] = trips[-1].time if (trips := device.insights.trips.trips) else None
        if faults := self.provocations.get(about["id"]):
            about["faults"] = list(faults)
        return about
