"""The card's edge cases. One page serves all, so they are in one file. tests/e2e has it in a real Home Assistant."""

import re
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from aiojbd.dialects import DIALECTS
from tests.card.home import ROWS, WWW, Home, cells, problem
from tests.support.browser import chromium
from tests.support.processes import PATIENCE, wait_until

NASTY = '<img src=x onerror="document.title=1">'
COLD = problem("charge_undertemperature") | {"temperature_min": -12}
HELD = {"charge_hold": "cold", "temperature_min": -5}
AT_LIMIT = {"charge_hold": "soc", "charge_mos": "off", "current": 0}
FULL_CHARGE = {"charge_fully": "unknown", "full_charge_due": "off"}


@pytest.fixture(scope="module")
def page():
    def serve(route):
        address = urlsplit(route.request.url)
        assert address.netloc == "127.0.0.1"
        name = Path(address.path).name
        route.fulfill(path=WWW / name if name else Path(__file__).with_name("page.html"))

    with chromium() as browser:
        page = browser.new_page(viewport={"width": 320, "height": 900}, reduced_motion="reduce")
        page.set_default_timeout(1000 * PATIENCE)
        page.route("**/*", serve)
        page.goto("http://127.0.0.1/")
        page.wait_for_function("window.drawn")
        yield page


@pytest.fixture
def home(page):
    errors = []

    def note(error):
        errors.append(error)

    page.on("pageerror", note)
    yield Home(page)
    page.remove_listener("pageerror", note)
    assert errors == []


@pytest.fixture
def hasty(page):
    """Timers wait for `hurry()` instead of for their time."""
    page.evaluate("""() => {
        const [real, due] = [setTimeout, []];
        window.setTimeout = (job, delay) => (delay >= 1000 ? due.push(job) : real(job, delay));
        window.hurry = () => due.splice(0).forEach((job) => job());
        window.calmDown = () => { window.setTimeout = real };
    }""")
    yield lambda: page.evaluate("hurry()")
    page.evaluate("calmDown()")


def test_every_language_has_every_key_and_placeholder(page):
    languages = page.evaluate("import('/www/words.js').then((words) => words.LANGUAGES)")
    shapes = {
        language: {key: sorted(re.findall(r"\{\w+\}", text)) for key, text in words.items() if text}
        for language, words in languages.items()
    }
    assert shapes == dict.fromkeys(("en", "de", "nl", "es", "fr"), shapes["en"])

    reasons = {*ROWS["problem_reason"].options, *(name for each in DIALECTS.values() for name in each.alarms)}
    source = "".join(file.read_text() for file in WWW.glob("*.js"))
    asked_for = {*re.findall(r'say\("(\w+)"', source), *(f"reason_{name}" for name in reasons - {"none"})}
    assert asked_for - shapes["en"].keys() == set()


def test_language_and_number_format(home):
    home.pack(**COLD, **cells(3.3, 1.0))
    home.update(locale={"language": "de-CH", "number_format": "decimal_comma"})
    assert home.texts(".notice, .time, .cells .aside") == [
        "Leer in 9 Std. 45 Min.",
        "Laden ist gesperrt: zu kalt (−12 °C)",
        "Differenz 2.300 mV",
    ]
    home.update(locale={"language": "fi", "number_format": "none"})
    assert home.texts(".time, .cells .aside") == ["Empty in 9 h 45 min", "Spread 2300 mV"]


def test_power_and_time_left_in_the_users_units(home):
    def unit(value, name):
        return (value, {"unit_of_measurement": name})

    pack = home.pack(time_to_full="unknown", **cells(unit(3312, "mV"), 3.3))
    assert home.texts(".flow, .cells .aside") == ["Discharging 106 W Empty in 9 h 45 min", "Spread 12 mV"]
    for values, expected in (
        ({"current": 20, "power": unit(1.06, "kW")}, "Charging 1.06 kW"),
        ({"time_to_full": unit(1.5, "h")}, "Charging 1.06 kW Full in 1 h 30 min"),
        ({"time_to_full": 4400}, "Charging 1.06 kW Full in 3 days"),
        ({"time_to_full": 0, "power": "unknown"}, "Charging 20 A Almost full"),
        ({"current": unit(40, "mA")}, "At rest"),
        ({"current": "unknown"}, "Online"),
    ):
        pack.set(**values)
        assert home.texts(".flow") == [expected]


def test_cells_and_probes(home):
    pack = home.pack(
        **cells(3.3, 3.35, 3.28, "unknown", 3.31),
        cell_max=3.9,
        balancing=("on", {"cells": [2]}),
        cell_health=("weak_cell", {"weak_cells": [3]}),
        temperature_2=-30,
        faulty_probe=("on", {"probes": [2]}),
    )
    assert home.texts(".key") == ["Balancing", "Lowest 3.28 V · Cell 3", "Highest 3.35 V · Cell 2", "Suspect"]
    assert home.card.locator(".cell").evaluate_all("cells => cells.map((cell) => cell.ariaLabel)")[1:4] == [
        "Cell 2, 3.35\xa0V, Highest, Balancing",
        "Cell 3, 3.28\xa0V, Lowest, Suspect",
        "Cell 4, Unknown",
    ]
    assert home.texts(".temperatures .figure") == ["Probe 1 19.5 °C", "Probe 2 Faulty"]

    pack.set(cell_voltage_1=0)
    assert home.texts(".key")[1] == "Lowest 0 V · Cell 1"
    heights = home.card.locator(".fill").evaluate_all("bars => bars.map((bar) => bar.offsetHeight)")
    assert heights[0] == heights[3] == 0 < heights[2] < heights[4] < heights[1]


def test_without_every_cell_the_boards_own_extremes_count(home):
    extremes = {"cell_min": 3.1, "cell_max": 3.4, "cell_min_number": 2}
    for values, bars in (({}, 0), (cells(3.3, None, 3.4), 3)):
        home.pack(**extremes, **values)
        assert home.texts(".key") == ["Lowest 3.1 V · Cell 2", "Highest 3.4 V"]
        assert len(home.texts(".cell")) == bars


NO_SWITCHES = {"charge": None, "discharge": None}
NOTICES = {
    "well": ({}, []),
    "cold, while a load draws through the MOS": (COLD, ["Charging is blocked: too cold (−12 °C)"]),
    "empty": (
        problem("cell_undervoltage", "open_sense_wire")
        | {"current": 0, "cell_min": 0, "discharge_mos": "off", "open_sense_wire": ("on", {"cells": [2, 3]})},
        ["Discharging is blocked: a cell is too low (0 V)", "Cells 2 and 3 read 0 V"],
    ),
    "both": (
        problem("frontend_error") | {"charge_mos": "off", "discharge_mos": "off"},
        ["Charging and discharging are blocked: fault in the measuring chip"],
    ),
    "charging on through a limiter": (
        problem("charge_overcurrent") | {"current": 20},
        ["Protection: too much charge current"],
    ),
    "off": ({"charge": "off"}, ["Charging is switched off"]),
    "off, and the other one hot": (
        problem("mos_overtemperature") | {"charge": "off", "charge_mos": "off", "discharge_mos": "off"},
        ["Discharging is blocked: the MOS is too hot", "Charging is switched off"],
    ),
    "welded": (
        problem("stuck_mos") | {"discharge": "off", "stuck_mos": ("on", {"switches": ["discharge"]})},
        ["Discharging is switched off, yet its MOS conducts"],
    ),
    "open": ({"discharge_mos": "off"}, ["Discharging is blocked"]),
    "full": (NO_SWITCHES | {"charge_mos": "off", "fully_charged": "on"}, ["Fully charged"]),
    "CAN": (NO_SWITCHES | {"charge_mos": None, "charge_allowed": "off"}, ["Charging is blocked"]),
    "weak cell and alarm": (
        problem("weak_cell")
        | {"cell_health": ("weak_cell", {"weak_cells": [3]}), "alarm": ("on", {"alarms": ["low_capacity"]})},
        ["Check cell 3 or its connection", "Alarm: almost empty"],
    ),
    "its list is disabled": (problem("faulty_probe"), ["A probe is open or shorted"]),
    "Problem is disabled": (
        {"problem": None, "current": 0, "protection_short_circuit": "on"},
        ["Discharging is blocked: short circuit"],
    ),
    "held for the cold, while a load draws": (HELD, ["Charging is blocked: too cold (−5 °C)"]),
    "held, and switched off too": (HELD | {"charge": "off"}, ["Charging is switched off"]),
    "held for a probe that broke": (
        HELD | problem("faulty_probe") | {"temperature_min": 20},
        ["Charging is blocked: too cold", "A probe is open or shorted"],
    ),
    "no hold": ({"charge_hold": "none", "full_charge_due": "off"}, []),
    "from a newer bridge": (problem("new_kind"), ["Protection: new kind"]),
}


@pytest.mark.parametrize(("values", "expected"), NOTICES.values(), ids=NOTICES)
def test_case_85_it_says_what_is_blocked_and_why(home, values, expected):
    home.pack(**values)
    assert home.texts(".notice b") == expected


def test_an_offline_pack_shows_its_cause_and_no_values(home):
    silence = ("silence", {"message": "The board does not answer. Check it."})
    for platform, language, link, expected in (
        ("jbd_bms", "de", silence, "translated silence"),
        ("mqtt", "de", silence, "The board does not answer Check it."),
        ("jbd_bms", "en", silence, "The board does not answer Check it."),
        ("jbd_bms", "en", "released", "Released for the phone app"),
        ("mqtt", "en", "unavailable", "The bridge or its MQTT broker is offline"),
    ):
        home.update(locale={"language": language})
        home.pack(platform=platform, **cells(3.3)).go_offline(link_status=link)
        assert home.texts(".notice") == [expected]
    assert not re.search(r"\d", home.texts("ha-card")[0])


def test_no_values_and_no_commands_without_home_assistant(home):
    home.pack(charge="off", **cells(3.3))
    home.update(connected=False)
    assert home.texts(".notice") == ["No connection to Home Assistant"]
    assert not re.search(r"\d", home.texts("ha-card")[0])
    home.press(".switch")
    assert home.calls == []


def test_a_missing_device_and_a_bad_config(home):
    pack = home.pack()
    home.update(devices={pack.id: None, "lamp": {"id": "lamp", "identifiers": [["mqtt", "lamp"]]}})
    assert "no longer exists" in home.texts("ha-card")[0]
    for device, expected in (("lamp", "not a JBD battery"), ("", "Choose a battery")):
        home.configure(device=device)
        assert expected in home.texts("ha-card")[0]
    with pytest.raises(Exception, match="one device"):
        home.configure(device=["a", "b"])


def test_parts_can_be_hidden(home):
    pack = home.pack(**cells(3.3), **COLD)
    home.configure(device=pack.id, name="Mine", hide_cells=True, hide_temperatures=True, hide_switches=True)
    assert home.texts("h2, h3, .switch, .notice") == ["Mine", "Charging is blocked: too cold (−12 °C)"]


def test_a_switch_asks_waits_and_shows_a_refusal(home):
    pack = home.pack()
    for answer in (".safe", "dialog"):  # the second is the backdrop
        home.press(".switch", 1)
        home.press(answer)
    home.card.get_by_role("switch", name="Discharge").dblclick()
    assert home.texts("dialog[open] h2, dialog :focus") == ["Switch off discharging for Van?", "Cancel"]
    assert home.calls == []

    home.press(".danger")
    home.press(".switch", 1)
    assert home.texts(".switch[aria-checked=true], dialog[open]") == ["Charge On", "Discharge Switching off…"]
    assert home.calls == [f"turn_off {pack['discharge']}"]
    refusal = {"translation_domain": "jbd_bms", "translation_key": "late", "translation_placeholders": {"name": "x"}}
    home.page.evaluate("error => calls[0].reject(error)", refusal)
    assert home.texts(".switch, .notice")[1:] == [
        "Discharge On",
        "Discharge: the command failed component.jbd_bms.exceptions.late.message x",
    ]
    home.press(".dismiss")
    assert home.texts(".notice") == []


def test_the_question_is_about_one_switch_of_one_device(home):
    home.pack()
    home.press(".switch")
    pack = home.pack("Shed")
    assert home.texts("dialog[open]") == []

    home.press(".switch")
    for was, becomes in (("charge", "discharge"), ("discharge", "charge")):
        home.page.evaluate("([id, key]) => { registry[id].unique_id = `x-${key}` }", [pack[was], becomes])
    home.press(".danger")
    assert home.calls == [f"turn_off {pack['discharge']}"], "the id that the charge switch has by now"


def test_a_connection_that_dies_with_the_power_is_no_refusal(home):
    pack = home.pack()
    home.press(".switch", 1)
    home.press(".danger")
    home.page.evaluate("drawn().then(() => calls[0].reject({ error: { code: 3, message: 'Connection lost' } }))")
    assert home.texts(".notice b") == ["Discharge: no confirmation came"]
    pack.set(discharge="off")
    assert home.texts(".notice b") == ["Discharging is switched off"]


def test_a_command_that_was_held_up_is_never_sent(home):
    home.pack(charge="off")
    home.page.evaluate("""() => drawn().then(() => {
        const [ask, now] = [hass.callWS, Date.now];
        hass.callWS = (message) => {
            Date.now = () => (Date.now = now)() + 11000;
            return ask(message);
        };
    })""")
    home.press(".switch")
    assert (home.calls, home.texts("[role=alert] b")) == ([], ["Charge: the command failed"])


def test_doubt_is_shown_and_an_unknown_switch_offers_both_ways(home):
    pack = home.pack(charge=("unknown", {"doubt": "unclear"}), discharge=("off", {"doubt": "kept_off"}))
    assert home.texts(".label") == ["Charge Unknown · the board does not show it", "Discharge Off · as a precaution"]
    home.press(".choices button")
    assert home.calls == [f"turn_on {pack['charge']}"]
    home.pack(**NOTICES["welded"][0], charge_mos="off")
    assert home.texts(".label") == ["Charge On · blocked", "Discharge Off · a MOS still conducts"]


def test_over_mqtt_the_outcome_comes_later(home, hasty):
    def event(time, kind, command):
        return {"command_event": (time, {"event_type": kind, "command": command, "summary": f"Said at {time}."})}

    def switch_on():
        home.press(".switch")
        home.page.evaluate("drawn().then(() => calls.at(-1).resolve())")

    pack = home.pack(platform="mqtt", charge="off", **event(1, "refused", "charge"))
    shown = ".switch:first-child, [role=alert] .notice"
    switch_on()
    assert home.texts(shown) == ["Charge Switching on…"], "an earlier refusal is not this one's"
    pack.set(**event(2, "refused", "discharge"))
    assert home.texts(shown) == ["Charge Switching on…"]
    pack.set(**event(3, "refused", "charge"))
    assert home.texts(shown) == ["Charge Off", "Charge: the command failed Said at 3."]

    switch_on()
    hasty()
    assert home.texts(shown)[1].startswith("Charge: no confirmation came")
    switch_on()
    pack.set(charge="on")
    assert home.texts(shown) == ["Charge On"]
    pack.set(**event(4, "warning", "charge"))
    assert home.texts(shown) == ["Charge On", "Charge: done, with a warning Said at 4."]
    home.press(".dismiss")


def test_the_charge_limit_is_no_fault_and_the_cold_blocks(home):
    shown = ".standstill, .notice.info b, .notice.warn, .notice.bad, .switch:first-child"
    pack = home.pack(**AT_LIMIT)
    assert home.texts(shown) == ["At rest", "Charge limit reached", "Charge On · at the limit"]
    pack.set(**HELD)
    assert home.texts(".standstill, .switch:first-child") == ["No current", "Charge On · blocked"]


def test_a_banks_hold_is_explained_by_its_coldest_pack(home):
    cold = home.pack("Cold", **HELD)
    warm = home.pack("Warm", **HELD | {"temperature_min": (50, {"unit_of_measurement": "°F"})})
    home.bank([cold, warm], **HELD, charge="on")
    because_of_bank = "Charging is blocked: its bank is too cold (−5 °C)"
    assert home.texts(".notice b, .status, .switch") == [
        *["Charging is blocked: too cold (−5 °C)"] * 2,
        because_of_bank,
        "Charge On · blocked",
    ]
    cold.set(charge_hold="none")
    assert home.texts(".notice b, .switch") == ["Charge On"], "one pack still charges"
    home.configure(device=warm.id)
    assert home.texts(".notice b") == [because_of_bank]
    home.bank([home.pack(**AT_LIMIT), home.pack(charge="off")], charge_hold="soc")
    assert home.texts(".notice.info b") == ["Charge limit reached"]


@pytest.mark.parametrize("platform", ["jbd_bms", "mqtt"])
def test_charge_fully_once(home, hasty, platform):
    pack = home.pack(platform=platform, **AT_LIMIT, **FULL_CHARGE)
    home.press(".action")
    home.press(".action")
    assert home.calls == [f"press {pack['charge_fully']}"]
    home.page.evaluate("calls[0].resolve()")
    pack.set(full_charge_due="on", charge_hold="none", charge_mos="on")
    home.texts(".action")
    hasty()
    assert home.texts(".notice b, .action[aria-disabled=true]") == ["A full charge is due", "Charge fully once"]

    home.bank([pack], wiring="series", platform=platform, **FULL_CHARGE)
    home.press(".action")
    home.page.evaluate("drawn().then(() => calls[1].reject({ message: 'Not now.' }))")
    assert home.texts("[role=alert] .notice") == ["Charge fully once: the command failed Not now."]


def test_advised_limits(home):
    limits = {"advised_charge_voltage": 13.8, "advised_charge_current": 12, "advised_discharge_current": 80}
    pack = home.pack(**limits, charge_stage="bulk", advice_reason=NASTY)
    shown = "section:has(> .advice)"
    assert home.texts(shown) == [f"Advised limits Bulk Charge to 13.8 V Charge 12 A Discharge 80 A {NASTY}"]
    pack.set(**dict.fromkeys([*limits, "charge_stage"], "unknown"), advice_reason="No advice yet.")
    assert home.texts(shown) == ["Advised limits Charge to – Charge – Discharge – No advice yet."]
    home.configure(device=pack.id, hide_advice=True)
    assert home.texts(shown) == []


def test_a_banks_rows(home):
    cold, well, away = home.pack("Cold", **COLD), home.pack(NASTY, **cells(3.3, 3.312)), home.pack("Away")
    away.go_offline(link_status="connecting")
    home.bank(
        [cold, well, "deleted", away],
        **problem("pack_offline", "charge_undertemperature"),
        charge=("unknown", {"doubt": "pack_offline"}),
    )
    assert home.texts(".packs > li") == [
        "Cold −8.0 A · −106 W Charging is blocked: too cold (−12 °C) 78%",
        f"{NASTY} −8.0 A · −106 W · Spread 12 mV 78%",
        "A pack that was deleted",
        "Away Offline Connecting… –",
    ]
    assert home.texts(".notice b, .label") == ["Away is offline", "Charge Unknown · a pack is offline"]

    home.press(".pack", 1)
    home.press(".details .switch")
    assert home.texts("dialog h2") == [f"Switch off charging for {NASTY}?"]
    home.press(".danger")
    assert (home.calls, home.texts("img")) == ([f"turn_off {well['charge']}"], [])


def test_one_pack_blocks_a_bank_in_series_and_only_all_a_parallel_one(home):
    packs, blocked = [home.pack(**COLD), home.pack()], ["Charging is blocked: too cold (−12 °C)"]
    home.bank(packs, "series", **COLD)
    home.press(".pack")
    assert home.texts(".notice, .switch") == blocked
    home.bank(packs, **COLD)
    assert home.texts(".notice") == []
    packs[1].set(**COLD)
    assert home.texts(".notice") == blocked


def test_32_cells_fit_a_phone_and_are_one_tab_stop_that_keeps_its_focus(home):
    pack = home.pack("A" * 80, **cells(*[3.3] * 32))
    home.update(locale={"language": "de"})
    assert len(home.texts("button:not([tabindex='-1'])")) == 7
    assert home.card.locator("ha-card").evaluate("card => card.scrollWidth <= card.clientWidth")
    home.card.locator(".cell").first.focus()
    for key in ("End", "ArrowRight", "ArrowLeft"):
        home.page.keyboard.press(key)
    pack.set(cell_voltage_31=3.4, current=0, **COLD)
    assert home.texts(":focus[tabindex='0'] .tip") == ["Zelle 31 · 3.4 V · Höchste"]
    home.page.keyboard.press("Enter")
    assert home.page.evaluate("histories") == [pack["cell_voltage_31"]]


def test_updates_that_do_not_concern_it_cost_nothing(home):
    other, pack = home.pack(), home.pack()
    home.texts("h2")
    home.page.evaluate("""() => {
        window.formatted = questions = 0;
        const format = hass.formatEntityState;
        update({ formatEntityState: (...values) => (formatted++, format(...values)) });
        return drawn().then(() => (formatted = 0));
    }""")
    other.set(soc=1)
    assert home.page.evaluate("drawn().then(() => formatted)") == 0
    pack.set(soc=2)
    assert (home.texts(".ring"), home.page.evaluate("questions")) == (["2%"], 0)


def test_a_failed_look_up_is_tried_again_and_helpers_are_not_mistaken(home, hasty):
    home.page.evaluate("lookUpFails = true")
    pack = home.pack()
    helper = {"entity_id": "sensor.helper", "device_id": pack.id, "platform": "template", "unique_id": "my-soc"}
    home.page.evaluate("entry => { registry[entry.entity_id] = entry }", helper)
    home.update(entities={"sensor.helper": helper}, states={"sensor.helper": {"state": "1", "attributes": {}}})
    assert home.texts(".ring") == []
    home.page.evaluate("lookUpFails = false")
    hasty()
    wait_until(lambda: home.texts(".ring") == ["78%"])


def test_loaded_twice_it_is_offered_once_and_suggested_for_its_own_entities(home):
    pack = home.pack(platform="mqtt")
    script = """async (id) => {
        await import("/elsewhere/jbd-bms-card.js");
        const suggest = (entityId) => customCards[0].getEntitySuggestion(hass, entityId);
        return [customCards.length, card.constructor.getStubConfig(hass), suggest(id), suggest("sun.sun")];
    }"""
    suggestion = {"config": {"type": "custom:jbd-bms-card", "device": pack.id}}
    assert home.page.evaluate(script, pack["soc"]) == [1, {"device": pack.id}, suggestion, None]


def test_a_low_last_cell_shows_though_its_entity_is_disabled(home):
    home.pack(**cells(3.3, 3.3, 3.3), cell_min=2.9, cell_max=3.3, cell_delta=(0.4, {"cells": 4}))
    assert (len(home.texts(".cell")), "400 mV" in home.texts("ha-card")[0]) == (4, True)


def test_a_banks_switch_keeps_the_focus_while_its_packs_differ(home):
    bank = home.bank([home.pack()], charge="on", discharge="on")
    home.texts(".switch")
    home.card.locator(".switch").last.focus()
    for state in ("unknown", "off"):
        bank.set(discharge=state)
        assert home.texts(".switch:focus b") == ["Discharge"]


def test_a_cause_in_the_systems_language_is_not_mixed_into_another(home):
    home.update(config={"language": "de"})
    home.pack().go_offline(link_status=("silence", {"message": "Keine Antwort. Prüfe es."}))
    assert home.texts(".notice") == ["translated silence"]
