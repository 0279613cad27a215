"""A hand-made Home Assistant around the card. Its entities have the catalogue's keys, units and attributes."""

import itertools
from pathlib import Path

from aiojbd.catalogue import every_entity

WWW = Path(__file__).parents[2] / "custom_components" / "jbd_bms" / "www"
ROWS = {row.key: row for row in every_entity(32)}
READINGS = {"soc": 78, "voltage": 13.2, "current": -8.0, "power": -106, "problem": "off", "time_to_empty": 585}
PACK = READINGS | {
    "link_status": "ok",
    "command_event": "unknown",
    "temperature_1": 19.5,
    "temperature_min": 19.5,
    **dict.fromkeys(("charge", "discharge", "charge_mos", "discharge_mos"), "on"),
}
_numbers = itertools.count()


def cells(*volts):
    return {f"cell_voltage_{number}": value for number, value in enumerate(volts, 1)}


def problem(*reasons):
    return {"problem": ("on", {"reasons": reasons})}


class Device:
    """A value is a state, or a state and its attributes. None leaves an entity out, as disabling it does."""

    def __init__(self, page, name, values, platform):
        self._page, self.id = page, f"device-{next(_numbers)}"
        own_id = f"jbd_{self.id}" if platform == "mqtt" else self.id
        self._ids = {key: f"{ROWS[key].platform}.e{next(_numbers)}" for key in values if values[key] is not None}
        assert all(ROWS[key].enabled for key in self._ids)
        entries = {
            entity_id: {
                "entity_id": entity_id,
                "device_id": self.id,
                "platform": platform,
                "unique_id": f"{own_id}-{key}",
            }
            for key, entity_id in self._ids.items()
        }
        page.evaluate("entries => { Object.assign(registry, entries) }", entries)
        device = {"id": self.id, "name": name, "identifiers": [[platform, own_id]]}
        device["model"] = "Bank" if "wiring" in values else "SP04S034"
        self._update({key: values[key] for key in self._ids}, entities=entries, devices={self.id: device})

    def __getitem__(self, key):
        return self._ids[key]

    def set(self, **values):
        self._update(values)

    def go_offline(self, **link):
        self._update({key: "unavailable" for key in self._ids if not ROWS[key].is_about_link} | link)

    def _update(self, values, **more):
        states = {self[key]: _state(ROWS[key], value) for key, value in values.items()}
        self._page.evaluate("changes => update(changes)", {"states": states, **more})


def _state(row, value):
    state, attributes = value if isinstance(value, tuple) else (value, {})
    known = {"unit_of_measurement", "event_type", "command", "summary", *dict(row.attributes)}
    assert attributes.keys() <= known
    return {"state": str(state), "attributes": {"unit_of_measurement": row.unit, **attributes}}


class Home:
    def __init__(self, page):
        self.page, self.card = page, page.locator("jbd-bms-card")
        page.evaluate("reset()")

    def pack(self, name="Van", platform="jbd_bms", **values):
        """The card shows the device that was made last."""
        return self._shown(Device(self.page, name, PACK | values, platform))

    def bank(self, members, wiring="parallel", platform="jbd_bms", **values):
        ids = [getattr(member, "id", member) for member in members]
        return self._shown(
            Device(self.page, "Bank", READINGS | {"wiring": (wiring, {"members": ids})} | values, platform)
        )

    def _shown(self, device):
        self.configure(device=device.id)
        return device

    def configure(self, **config):
        self.page.evaluate("config => card.setConfig(config)", config)

    def update(self, **changes):
        self.page.evaluate("changes => update(changes)", changes)

    def texts(self, selector):
        """Once the card has drawn what it was given."""
        script = """async (selector) => {
            await drawn();
            return [...card.shadowRoot.querySelectorAll(selector)].map((each) => each.innerText);
        }"""
        return [" ".join(text.split()) for text in self.page.evaluate(script, selector)]

    def press(self, selector, index=0):
        """Without Playwright's waits for a steady element, which would double these tests' time."""
        script = "async ([which, index]) => { await drawn(); card.shadowRoot.querySelectorAll(which)[index].click() }"
        self.page.evaluate(script, [selector, index])

    @property
    def calls(self):
        return self.page.evaluate("drawn().then(() => calls.map((call) => call.text))")
