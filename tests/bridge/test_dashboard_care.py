"""Rules and advice on the dashboard, in Chromium."""

from playwright.sync_api import expect

from aiojbd.testing import Simulator
from tests.support.browser import screenshot
from tests.support.dashboard import assert_fits, press, watched_page


def test_holds_the_full_charge_and_the_advice(web, cleanup):
    boards, packs = {}, []
    for name, celsius, soc in (("House", 20, 85), ("Left", -5, 70), ("Right", 20, 70)):
        cleanup((simulator := Simulator("SP04S034", baud=0)).close)
        board = boards[name] = simulator.board
        board.temperature, board.soc, board.load, board.charger = celsius, soc, 0, 10
        packs.append({"name": name, "link": simulator.serve_tcp(), "protocol": "plain", "gap": 0, "interval": 0.5})
    advice = {"max_charge_current": 50, "max_discharge_current": 80}
    packs[0] |= {"care": {"max_soc": 80}, "advice": advice}
    _, port = web(*packs, banks=[{"name": "Van", "packs": ["left", "right"], "care": {"min_temperature": 2}}])

    def look(name):
        for width in (390, 1280):
            page.set_viewport_size({"width": width, "height": 800})
            assert_fits(page)
            screenshot(page, f"care-{name}-{width}", full_page=True)

    with watched_page() as page:
        page.goto(f"http://127.0.0.1:{port}/")
        for key, why in (("van", "too cold (−5 °C)"), ("right", "its bank is too cold"), ("house", "the charge limit")):
            expect(page.locator(f".summary[data-key={key}]")).to_contain_text(f"Charging is blocked: {why}")
        look("overview")

        page.goto(f"http://127.0.0.1:{port}/#/van")
        expect(page.locator("#note-charge")).to_have_text("On in every pack, but a rule blocks it: too cold (−5 °C)")
        expect(page.get_by_role("switch", name="Charge", exact=True)).to_be_checked()
        expect(page.locator(".advice, .full-charge")).to_have_count(0)
        look("bank")
        boards["Left"].unplug()
        expect(page.locator(".notice").first).to_have_text("Charging is blocked in Right: too cold")

        page.goto(f"http://127.0.0.1:{port}/#/house")
        expect(page.locator("#note-charge")).to_have_text("On, but a rule blocks it: the charge limit is reached")
        expect(page.locator(".advice")).to_contain_text("Charge at0.0 A")
        expect(page.locator(".advice")).to_contain_text("The charge limit is reached.")
        look("pack")
        press(page, "Charge fully once")
        expect(page.locator(".full-charge .chip")).to_have_text("Due")
        expect(page.locator("#note-charge")).to_have_text("On")
        assert boards["House"].charge_mos
        look("due")
        page.get_by_role("link", name="All batteries").click()
        expect(page.locator(".summary[data-key=house]")).to_contain_text("A full charge is due")
        page.go_back()

        boards["House"].unplug()
        expect(page.locator(".advice dd")).to_have_text(["–"] * 3)
        expect(page.locator(".full-charge")).to_have_count(0)
