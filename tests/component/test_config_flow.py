import asyncio

import pytest
from homeassistant.config_entries import ConfigEntryState
from homeassistant.data_entry_flow import EVENT_DATA_ENTRY_FLOW_PROGRESS_UPDATE
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.jbd_bms import config_flow, link_hub
from tests.component.proxy import ADDRESS
from tests.component.steps import DOMAIN, choose, flows, set_up, set_up_bluetooth, submit, value


async def test_a_rack_is_scanned_with_progress_and_gives_a_device_a_pack(hass, serve):
    link, _ = await serve("UP16S010", packs=2, address=3)
    progress = async_capture_events(hass, EVENT_DATA_ENTRY_FLOW_PROGRESS_UPDATE)
    result = await submit(hass, await choose(hass, "rack"), device=link)
    assert (result["data"]["protocol"], result["data"]["addresses"]) == ("addressed", [3, 4])
    assert progress[0].data["progress"] < progress[-1].data["progress"] == 1
    devices = dr.async_entries_for_config_entry(dr.async_get(hass), result["result"].entry_id)
    assert {"JBD rack pack 3", "JBD rack pack 4"} <= {device.name for device in devices}


@pytest.mark.parametrize(("model", "title"), [("OH20SA01", "Simulated battery"), ("UP16S010", "Simulated rack")])
async def test_simulated(hass, model, title):
    result = await submit(hass, await choose(hass, "simulated"), model=model)
    assert (result["title"], result["result"].state) == (title, ConfigEntryState.LOADED)


async def test_discovery_is_confirmed_by_a_read_and_asks_for_a_password(hass, proxy):
    proxy.password = "012345"
    proxy.advertise()
    [flow] = await flows(hass)
    form = await submit(hass, flow)
    assert (form["step_id"], form["errors"]) == ("login", {"base": "password_needed"})
    form = await submit(hass, form, password="999999")
    assert form["errors"] == {"base": "wrong_password"}
    result = await submit(hass, form, password="012345")
    assert (result["title"], result["result"].unique_id) == ("xiaoxiang BMS", ADDRESS)
    assert value(hass, "sensor.xiaoxiang_bms_current") == "-5.0"


async def test_manual_bluetooth(hass, proxy):
    proxy.advertise("Lamp", address="11:22:33:44:55:66")
    proxy.advertise("Watch", 0x180D, address="11:22:33:44:55:77")
    proxy.advertise("Renamed")
    form = await choose(hass, "ble")
    labels = [option["label"] for option in form["data_schema"].schema["address"].config["options"]]
    assert labels == [f"Renamed ({ADDRESS})", "Lamp (11:22:33:44:55:66) ?"]
    form = await submit(hass, form, address="A4:C1:37:00:00:00")
    assert (form["step_id"], form["errors"]) == ("ble", {"base": "not_advertising"})
    assert (await submit(hass, form, address="a4c137112233"))["data"]["device"] == f"ble://{ADDRESS}"

    again = await submit(hass, await choose(hass, "ble"), address=ADDRESS)
    proxy.advertise("xiaoxiang BMS")
    assert (again["reason"], await flows(hass)) == ("already_configured", [])


async def test_reauthentication_at_set_up_and_later(hass, proxy):
    proxy.password = "111111"
    entry = await set_up_bluetooth(hass, proxy)
    [flow] = await flows(hass)
    assert (await submit(hass, flow, password="111111"))["reason"] == "reauth_successful"
    assert entry.state is ConfigEntryState.LOADED

    proxy.password = "222222"
    await proxy.drop()
    await asyncio.sleep(10)
    [flow] = await flows(hass)
    form = await submit(hass, flow, password="333333")
    assert (form["errors"], len(await flows(hass))) == ({"base": "wrong_password"}, 1)
    await submit(hass, form, password="222222")
    assert (entry.data["password"], value(hass, "sensor.van_link_status")) == ("222222", "ok")


async def test_reconfiguring_keeps_the_entities_and_a_failure_keeps_the_old_port(hass, serve):
    (old, _), (new, _) = await serve(soc=80), await serve(soc=30)
    entry = await set_up(hass, old)
    entities = set(er.async_get(hass).entities)
    form = await submit(hass, await entry.start_reconfigure_flow(hass), device="/nowhere")
    assert (form["errors"], value(hass, "sensor.van_state_of_charge")) == ({"base": "no_such_port"}, "80")
    assert (await submit(hass, form, device=new))["reason"] == "reconfigure_successful"
    assert (value(hass, "sensor.van_state_of_charge"), set(er.async_get(hass).entities)) == ("30", entities)


async def test_reconfiguring_a_rack_keeps_a_pack_that_is_off(hass, serve):
    link, _ = await serve("UP16S010", packs=2)
    entry = await set_up(hass, link, protocol="addressed", addresses=[0, 5])
    await submit(hass, await entry.start_reconfigure_flow(hass), device=link)
    assert entry.data["addresses"] == [0, 1, 5]


async def test_reconfiguring_bluetooth_and_a_simulation(hass, proxy):
    entry = await set_up_bluetooth(hass, proxy, password="000001")
    await submit(hass, await entry.start_reconfigure_flow(hass))
    assert "password" not in entry.data
    entry = await set_up(hass, "sim://SP04S034")
    await submit(hass, await entry.start_reconfigure_flow(hass), model="UP16S010")
    assert entry.data["addresses"] == [0, 1, 2]


async def test_options(hass, serve):
    link, boards = await serve(noise=2)
    entry = await set_up(hass, link)
    form = await hass.config_entries.options.async_init(entry.entry_id)
    bands = {str(key): 0 for key in form["data_schema"].schema["deadbands"].schema.schema}
    chosen = {"interval": 1, "control": "none", "deadbands": bands}
    await hass.config_entries.options.async_configure(form["flow_id"], chosen)
    await hass.async_block_till_done()
    assert hass.states.get("switch.van_charge") is None
    boards[0].load = 5.02
    await asyncio.sleep(1.5)
    assert value(hass, "sensor.van_current") == "-5.02"


async def test_closing_the_dialog_while_it_reads_puts_the_entry_back_to_work(hass, serve):
    link, _ = await serve("UP16S010")
    entry = await set_up(hass, link, protocol="addressed", addresses=[0])
    form = await entry.start_reconfigure_flow(hass)
    await hass.config_entries.flow.async_configure(form["flow_id"], {"device": link})
    await asyncio.sleep(2)
    hass.config_entries.flow.async_abort(form["flow_id"])
    await asyncio.sleep(20)
    assert entry.state is ConfigEntryState.LOADED


async def test_asking_for_the_progress_just_as_the_reading_ends_finishes_the_flow_once(hass, monkeypatch):
    form, scan_bus = await choose(hass, "simulated"), config_flow.scan_bus
    answers = []

    async def scan_and_ask(*arguments, **options):
        packs = await scan_bus(*arguments, **options)
        asking = hass.config_entries.flow.async_configure(form["flow_id"])
        answers.append(hass.async_create_task(asking, eager_start=False))  # it runs before the task's callbacks
        return packs

    monkeypatch.setattr(config_flow, "scan_bus", scan_and_ask)
    await hass.config_entries.flow.async_configure(form["flow_id"], {"model": "SP04S034"})
    await hass.async_block_till_done()
    assert (await answers[0])["type"] == "progress"
    assert (await submit(hass, form))["type"] == "create_entry"
    assert len(hass.config_entries.async_entries(DOMAIN)) == 1


async def test_case_72_packs_of_one_kind_get_distinct_titles(hass, serve, proxy):
    titles = [(await submit(hass, await choose(hass, "serial"), device=(await serve())[0]))["title"] for _ in range(3)]
    assert titles == ["JBD SP04S034", "JBD SP04S034 2", "JBD SP04S034 3"]
    for address in ("A4:C1:37:00:AB:01", "A4:C1:37:00:AB:02"):
        proxy.advertise(address=address)
        await hass.async_block_till_done()
    await asyncio.sleep(1)
    offered = [flow["context"]["title_placeholders"]["name"] for flow in await flows(hass)]
    assert sorted(offered) == ["xiaoxiang BMS", "xiaoxiang BMS AB02"]


@pytest.mark.parametrize(
    ("host", "link"),
    [
        (" gateway.lan ", "socket://gateway.lan:8899"),
        ("127.0.0.1:23", "socket://127.0.0.1:23"),
        ("socket://127.0.0.1:23", "socket://127.0.0.1:23"),
        ("http://127.0.0.1/", "socket://127.0.0.1:8899"),
        ("::1", "socket://[::1]:8899"),
        ("[::1]:23", "socket://[::1]:23"),
        ("127.0.0.1:99999", None),
        ("/dev/ttyUSB0", None),
    ],
)
async def test_case_74_a_gateway_is_understood_as_it_is_typed_and_keeps_its_form(hass, serve, monkeypatch, host, link):
    port, create_bus = (await serve())[0], config_flow.create_bus
    for module in (config_flow, link_hub):
        monkeypatch.setattr(module, "create_bus", lambda hass, data: create_bus(hass, {"device": port}))
    result = await submit(hass, await choose(hass, "gateway"), host=host)
    if link is None:
        assert result["errors"] == {"base": "not_a_host"}
        return
    assert result["data"]["device"] == link
    form = await hass.config_entries.flow.async_init(
        DOMAIN, context={"source": "reconfigure", "entry_id": result["result"].entry_id}
    )
    typed = {str(field): field.description["suggested_value"] for field in form["data_schema"].schema}
    await submit(hass, form, **typed)
    assert (form["step_id"], result["result"].data["device"]) == ("gateway", link)


async def test_case_74_a_misspelt_port_is_answered_with_the_right_spelling(hass):
    form = await submit(hass, await choose(hass, "serial"), device="ttyusb97")
    assert "/dev/ttyUSB97" in form["description_placeholders"]["detail"]
