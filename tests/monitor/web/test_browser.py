"""The installed daemon's page, in Chromium."""

import json
import re
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from tests.support.browser import browser_page, fetch, served
from tests.support.build import config_file
from tests.support.command import daemon, hullwatch
from tests.support.instruments import instruments
from tests.support.servers import free_port, until
from tests.support.voyages import CLEANING, short_runs

MARKUP = """</title><script>alert(1)</script><img src=x onerror=alert(2)> "A" & 'B' {{ 7*7 }} `<b>`"""


@pytest.fixture
def page():
    with browser_page(viewport={"width": 390, "height": 800}) as opened:
        yield opened


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_first_day_updates_live_and_shows_when_the_daemon_is_away(page, tmp_path):
    torque, port = [410], free_port()
    with instruments(tmp_path, lambda: torque[0]) as sources:
        config = config_file(tmp_path, source=sources, web={"port": port}, steady={"bin_s": 6, "max_period_s": 6})
        reading = page.locator("[data-channel=main_torque_knm] dd span")
        with daemon(config):
            page.goto(url := served(port))
            page.evaluate("window.neverReloaded = true")
            expect(reading).to_have_text("410.0 kNm")
            expect(page.locator("#now")).to_contain_text("This moment counts")
            expect(page.locator("#now")).to_contain_text("Main power by torque")
            expect(page.locator("#verdict")).to_contain_text("Extra power, provisional")
            expect(page.locator("#verdict")).to_contain_text("✗ Wind correction: needs")
            expect(page.locator("#health tr", has_text="absent")).to_contain_text("✗ Down")
            expect(page.locator("#power")).to_contain_text("4,376 kW")  # 0.98 × 2π × 104/60 × 410
            torque[0] = 450
            expect(reading).to_have_text("450.0 kNm")
            expect(page.locator("#offline")).to_be_hidden()
            assert fits(page)
        expect(page.locator("#offline")).to_contain_text("No contact with hullwatch since")
        expect(reading).to_have_css("text-decoration-line", "line-through")
        torque[0] = 470
        with daemon(config):
            expect(reading).to_have_text("470.0 kNm")
            expect(page.locator("#offline")).to_be_hidden()
            expect(reading).to_have_css("text-decoration-line", "none")

            torque[0] = float("nan")  # the meter's lines no longer match
            expect(page.locator("[data-channel=main_torque_knm]")).to_contain_text(re.compile(r"470.0 kNm \d+ s old"))
            expect(reading).to_have_css("text-decoration-line", "line-through")
            expect(page.locator("#now")).to_contain_text("does not count: the shaft meter gave no value")
    assert page.evaluate("window.neverReloaded")
    assert all(each.startswith((url, "data:")) for each in page.asked)


def test_events_and_draughts_are_logged_and_markup_stays_text(page, tmp_path):
    port = free_port()
    source = {"source": [{"name": MARKUP, "port": str(tmp_path / "<i>absent")}], "prices": {"currency": "<u>"}}
    config = config_file(tmp_path, **short_runs(tmp_path) | source, vessel={"name": MARKUP}, web={"port": port})
    dialogs = []
    page.on("dialog", lambda dialog: (dialogs.append(dialog.message), dialog.accept()))
    with daemon(config):
        page.goto(served(port))
        expect(page.locator("h1")).to_have_text(MARKUP)
        expect(page).to_have_title(f"{MARKUP} · hullwatch")
        expect(page.locator("#health")).to_contain_text(MARKUP)
        expect(page.locator("#verdict")).to_contain_text("Out of date")

        expect(page.locator("#suspected")).to_contain_text(f"Did something happen around {CLEANING}?")
        page.get_by_role("button", name="Confirm").click()
        expect(page.locator("#suspected")).to_be_hidden()
        expect(page.locator("#events tr", has_text=CLEANING)).to_contain_text(
            re.compile(r"Hull cleaning\s*-1[123]\.\d")
        )

        form = page.locator("#logbook")
        form.get_by_label("What").select_option("propeller_polish")
        form.get_by_label("Date").fill("2025-05-10")
        form.get_by_label("Note").fill(MARKUP)
        form.get_by_role("button", name="Log event").click()
        expect(page.locator("#answer")).to_have_text("✓ Logged propeller polish on 2025-05-10.")
        expect(page.locator("#events")).to_contain_text(MARKUP)
        expect(page.locator("#trend .flag")).to_have_text(["Hull cleaningC", "Propeller polishP"])
        expect(page.locator("#trend .annotation")).to_have_text(["C", "P"])
        logged = json.loads(hullwatch("event", "list", "--json", "--config", config).stdout)
        assert [(each["date"], each["note"]) for each in logged] == [(CLEANING, ""), ("2025-05-10", MARKUP)]
        assert (page.locator("main script, main img, main u, main i").count(), fits(page)) == (0, True)
        with page.expect_download() as download:
            page.get_by_role("link", name="Report").click()
        download.value.save_as(tmp_path / "report.html")

        page.get_by_role("button", name="Remove").first.click()
        expect(page.locator("#events")).not_to_contain_text("Propeller polish")
        form.get_by_label("Forward").press_sequentially("10,8")
        form.get_by_label("Aft").fill("11.25")
        form.get_by_role("button", name="Enter draughts").click()
        expect(page.locator("#entries")).to_contain_text("draught forward 10.80 m")
        assert "draught_aft_m=11.25" in hullwatch("enter", "--config", config).stdout

        page.get_by_role("button", name="Day / night").click()
        page.reload()
        expect(page.locator("body")).to_have_css("background-color", "rgb(0, 0, 0)")

    page.goto("about:blank")  # or the page would go on asking
    page.asked.clear()
    page.goto(report := (tmp_path / "report.html").as_uri())
    expect(page.locator("h1")).to_have_text(MARKUP)
    assert (page.locator("script, img").count(), page.asked, fits(page)) == (0, [report], True)
    assert dialogs == ["Remove all that was logged for 2025-05-10?"]


ELSEWHERE = """<form method=post enctype=text/plain action="{url}api/events">
<input name='{{"kind": "damage", "note": "' value='"}}'></form><iframe src="{url}"></iframe>"""
ATTEMPTS = """async (url) => {
  const body = '{"kind": "damage"}', json = { "Content-Type": "application/json" };
  const tries = [{ headers: json }, { headers: json, mode: "no-cors" }, { mode: "no-cors" }];
  await Promise.allSettled(tries.map((more) => fetch(url + "api/events", { method: "POST", body, ...more })));
  return fetch(url + "api/status").then(() => "read", () => "unread");
}"""


def test_another_sites_page_can_neither_read_nor_change_anything(page, tmp_path):
    port = free_port()
    with daemon(config_file(tmp_path, source=[{"name": "a", "port": str(tmp_path / "a")}], web={"port": port})):
        (tmp_path / "site").mkdir()
        (tmp_path / "site/index.html").write_text(ELSEWHERE.format(url=(url := served(port))))
        with ThreadingHTTPServer(
            ("127.0.0.1", 0), lambda *given: SimpleHTTPRequestHandler(*given, directory=tmp_path / "site")
        ) as site:
            threading.Thread(target=site.serve_forever, daemon=True).start()
            page.goto(f"http://127.0.0.1:{site.server_port}/")
            assert page.frame_locator("iframe").locator("#logbook").count() == 0
            assert page.evaluate(ATTEMPTS, url) == "unread"
            page.evaluate("document.forms[0].submit()")
            expect(page.locator("body")).to_contain_text("another site")
            site.shutdown()
        page.faults.clear()  # the frame's refusal
        assert fetch(url + "api/events") == (200, [])


def test_with_a_token_the_forms_ask_for_it(page, tmp_path):
    (tmp_path / "token").write_text("open sesame\n")
    web = {"port": free_port(), "token_file": "token"}
    with daemon(config_file(tmp_path, source=[{"name": "a", "port": str(tmp_path / "a")}], web=web)):
        page.goto(url := served(web["port"]))
        page.get_by_role("button", name="Log event").click()
        expect(page.locator("#answer")).to_have_text("✗ Not saved. The token is missing or wrong.")
        expect(page.get_by_label("Token")).to_be_focused()
        page.get_by_label("Token").fill("open sesame")
        page.get_by_role("button", name="Log event").click()
        assert until(lambda: page.wait_for_timeout(50) or fetch(url + "api/events")[1])[0]["kind"] == "hull_cleaning"


def test_a_page_that_stays_open_offers_the_present_day(page, tmp_path):
    with daemon(config_file(tmp_path, **short_runs(tmp_path), web={"port": (port := free_port())})):
        page.clock.set_fixed_time("2031-05-01T12:00:00Z")
        page.goto(served(port))
        expect(page.locator("#logbook [name=date]").first).to_have_value("2031-05-01")
        page.clock.set_fixed_time("2031-05-20T12:00:00Z")
        expect(page.locator("#logbook [name=date]").first).to_have_value("2031-05-20")
