"""Finding a Bluetooth module, and staying with it."""

import asyncio
from contextlib import closing

import pytest
from homeassistant.components import bluetooth
from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import issue_registry as ir

from tests.component.proxy import ADDRESS, Proxy
from tests.component.steps import flows, set_up_bluetooth, submit, value
from tests.support import captures

STRANGER = "11:22:33:44:55:66"


@captures.needs_captures
async def test_case_53_every_real_module_is_offered(hass):
    for line, record in captures.load("advertisements").items():
        address, data = record["address"], {int(k): bytes.fromhex(v) for k, v in record["manufacturer_data"].items()}
        # Many lines share an address, and a scanner would merge what it hears from one.
        with closing(Proxy(hass)) as scanner:
            scanner.advertise(record["name"], data=data, address=address, services=record["services"])
            offered = await flows(hass)
        assert [flow["context"]["unique_id"] for flow in offered] == [address], line
        assert scanner.client is None, "nothing connects unasked"
        hass.config_entries.flow.async_abort(offered[0]["flow_id"])
        bluetooth.async_clear_address_from_match_history(hass, address)
        bluetooth.async_clear_advertisement_history(hass, address)


@pytest.mark.parametrize(
    ("advertisement", "is_offered"),
    [
        ({"name": "DP04S007L4S100A"}, True),
        ({"name": "WTaHdB1234", "service": 0xFFF0}, True),
        ({"name": "Renamed", "data": {0x5566: bytes.fromhex("44332211")}}, True),
        ({"name": "Label printer"}, False),
        ({"name": "Scale", "service": 0xFFF0}, False),
        ({"name": "SP110E", "service": 0xFFE0}, False),
    ],
)
async def test_which_advertisements_are_offered(hass, proxy, advertisement, is_offered):
    proxy.advertise(**advertisement, address=STRANGER)
    assert len(await flows(hass)) == is_offered
    assert proxy.client is None, "nothing connects unasked"


async def test_a_module_is_offered_once_its_scan_response_gives_it_away(hass, proxy):
    proxy.advertise(None, address=STRANGER)
    assert await flows(hass) == []
    proxy.advertise("LSG-48100  ", address=STRANGER)
    assert [flow["context"]["title_placeholders"] for flow in await flows(hass)] == [{"name": "LSG-48100"}]


async def test_case_52_a_module_on_service_ff06(hass, proxy):
    proxy.service = 0xFF06
    proxy.advertise("Van", 0xFF06)
    [flow] = await flows(hass)
    assert (await submit(hass, flow))["result"].unique_id == ADDRESS
    assert value(hass, "sensor.van_state_of_charge") == "70"


@pytest.mark.parametrize("answers_the_question", [False, True])
async def test_case_57_a_missed_first_poll_does_not_ask_for_a_password_for_ever(hass, proxy, answers_the_question):
    proxy.password, proxy.is_app_key_enough, proxy.is_deaf = "unused", True, True
    entry = await set_up_bluetooth(hass, proxy, app_key="000000")
    assert entry.state is ConfigEntryState.SETUP_RETRY
    if answers_the_question:
        [flow] = await flows(hass)
        assert (await submit(hass, flow, app_key="000000"))["errors"] == {"base": "password_needed"}
    proxy.is_deaf = False
    await asyncio.sleep(30)
    assert (value(hass, "sensor.van_link_status"), await flows(hass), ir.async_get(hass).issues) == ("ok", [], {})

    proxy.is_deaf = True
    await proxy.drop()
    await asyncio.sleep(30)
    assert (value(hass, "sensor.van_link_status"), await flows(hass)) == ("board_silent", []), "the key was enough"


async def test_the_question_for_a_password_goes_when_the_password_is_removed_again(hass, proxy):
    await set_up_bluetooth(hass, proxy)
    for password, questions in (("012345", 1), (None, 0)):
        proxy.password = password
        await proxy.drop()
        await asyncio.sleep(30)
        assert len(await flows(hass)) == questions


async def test_a_rejected_password_is_final(hass, proxy):
    proxy.password = "012345"
    entry = await set_up_bluetooth(hass, proxy, password="999999")
    first = proxy.client
    await asyncio.sleep(120)
    assert (entry.state, len(await flows(hass)), proxy.client) == (ConfigEntryState.SETUP_ERROR, 1, first)


@pytest.mark.parametrize("step", ["subscribing", "writing"])
async def test_case_59_a_proxys_faulty_table_of_services_is_cleared(hass, proxy, step):
    proxy.cache_fails = step
    entry = await set_up_bluetooth(hass, proxy)
    assert entry.state is ConfigEntryState.SETUP_RETRY
    await asyncio.sleep(30)
    assert value(hass, "sensor.van_link_status") == "ok"
