import json

import pytest
from jinja2 import StrictUndefined
from jinja2.sandbox import ImmutableSandboxedEnvironment

from jbd_bridge.mqtt.discovery import value_template
from tests.support.boards import pack_on


@pytest.mark.virtual_time
async def test_every_template_renders_the_catalogues_value_or_unknown():
    pack = pack_on("sim://OH20SA01")
    state = json.loads(json.dumps({**await pack.read(), **pack.link_state}))
    state |= {"protections": ["short_circuit"], "balancing_cells": [2]}
    jinja = ImmutableSandboxedEnvironment(undefined=StrictUndefined)
    for entity in (each for each in pack.entities.values() if each.platform != "event"):
        template = jinja.from_string(value_template(entity))
        for each in (state, {}, dict.fromkeys(state), state | {"cell_voltages": [3.3, None]}):
            value = entity.value(each)
            expected = ("ON" if value else "OFF") if isinstance(value, bool) else str(value)
            assert template.render(value_json=each) == expected, entity.key
