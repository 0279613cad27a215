"""Field cases 67 and 73: events over MQTT."""

import json

import pytest

from aiojbd.catalogue.events import Event
from jbd_bridge.mqtt.missed_events import MissedEvents
from tests.support.boards import ScriptedBoard
from tests.support.processes import wait_until

TRIPS, REFUSALS, STATUS = "jbd/van/protection_event", "jbd/van/command_event", "homeassistant/status"


def test_trips_and_refusals_are_events_and_a_missed_trip_is_repeated(daemon, mqtt, replay_pty):
    board = ScriptedBoard()
    pty = replay_pty(lambda request: [board.reply_to(request)])
    mqtt.publish(STATUS, "offline", retain=True)
    daemon({"name": "Van", "link": pty.path})
    components = mqtt.wait("homeassistant/device/jbd_van/config", lambda config: "soc" in config["components"])
    topics = [components["components"][key]["state_topic"] for key in ("protection_event", "command_event")]
    assert topics == [TRIPS, REFUSALS]

    board.fields["protections"] = 0x0400
    trip = mqtt.wait(TRIPS, lambda event: event["protection"] == "short_circuit")
    for _ in range(2):
        mqtt.publish(STATUS, "online")
    mqtt.wait(TRIPS, trip | {"repeated": True})
    board.fields["protections"] = 0
    mqtt.wait(TRIPS, lambda event: event["event_type"] == "released")
    assert len(mqtt.on(TRIPS)) == 3

    pty.close()
    mqtt.wait("jbd/van/availability", "offline")
    for key, payload in (("roll_call", "ON"), ("charge", "banana"), ("charge", "OFF")):
        error = mqtt.command("van", key, payload)["error"]
    wait_until(lambda: len(mqtt.on(REFUSALS)) == 2)
    assert mqtt.on(REFUSALS)[-1] == {"event_type": "refused", "command": "charge", "summary": error}
    assert "banana" in json.dumps(mqtt.on(REFUSALS)[0])


@pytest.mark.parametrize(
    ("story", "repeats"),
    [
        ("online trip offline online", 0),
        ("online offline trip online online", 1),
        ("online reconnect trip online", 1),  # the broker was down with it
        ("offline trip reconnect online", 1),
        ("trip offline online", 0),  # it was there before we were
        ("trip reconnect online", 0),
        ("offline reconnect trip offline online", 0),  # we missed its return
        ("offline trip reconnect retained-offline online", 1),
    ],
)
def test_only_what_home_assistant_cannot_have_heard_is_repeated(story, repeats):
    missed = MissedEvents()
    for step in story.split():
        if step == "trip":
            missed.note_published(Event("protection_event", "tripped", {}))
        elif step == "reconnect":
            missed.note_connection()
        else:
            missed.note_status(is_online=step == "online", is_retained=step == "retained-offline")
    assert len(missed.due) == repeats
