"""The last hours of a device, for the chart. It is kept in memory only."""

import asyncio
from array import array

from aiojbd.catalogue.device import Device

_SPAN, _POINTS = 6 * 3600, 720
_FIRST_STEP = 2.0
"""Seconds. The step doubles whenever the points run out."""


class History:
    def __init__(self, device: Device) -> None:
        self._device = device
        self._times, self._socs, self._powers = array("d"), array("f"), array("f")
        self._step = _FIRST_STEP
        self._readings_in_last_point = 0
        device.subscribe(self._note)

    def as_json(self) -> dict[str, object]:
        now = asyncio.get_running_loop().time()
        points = zip(self._times, self._socs, self._powers, strict=True)
        return {
            "gap": 2 * self._step + self._device.insights.interval + 10,
            "points": [
                [round(t - now, 1), round(soc, 1), round(watts, 1)] for t, soc, watts in points if now - t < _SPAN
            ],
        }

    def _note(self) -> None:
        state, now = self._device.state, asyncio.get_running_loop().time()
        if not state or (soc := state.get("soc")) is None or state.get("power") is None:
            return
        while self._times and now - self._times[0] > _SPAN:
            del self._times[0], self._socs[0], self._powers[0]
        if len(self._times) >= _POINTS:
            points = list(zip(self._times, self._socs, self._powers, strict=True))
            del self._times[:], self._socs[:], self._powers[:]
            self._step *= 2
            for point in points:
                self._add(*point)
        self._add(now, soc, state["power"])

    def _add(self, time: float, soc: float, power: float) -> None:
        if self._times and time // self._step == self._times[-1] // self._step:
            self._readings_in_last_point += 1
            self._powers[-1] += (power - self._powers[-1]) / self._readings_in_last_point
        else:
            self._times.append(time)
            self._socs.append(soc)
            self._powers.append(power)
            self._readings_in_last_point = 1
