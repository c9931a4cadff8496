"""The interactive charts and the diagnosis, in Chromium: on board, and ashore."""

import re
import signal
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect
from pytest import approx

from drivers.block import Block
from monitor.pipeline.times import iso
from monitor.simulate.instrument_output import sentence
from monitor.store import Store
from tests.support.browser import browser_page, drawn, fetch, served
from tests.support.build import T0, config_file, samples
from tests.support.command import HULLWATCH, daemon, hullwatch
from tests.support.data import read_csv
from tests.support.servers import free_port, until
from tests.support.voyages import CLEANING, DAY, reports

MARKUP = '<a href="http://127.0.0.1:9/">x</a><b>&amp;</b><img src=x onerror=alert(1)>'
SOURCE = f"bridge/{MARKUP}?#"
BAD_DAY = "2025-03-23"


def runs():
    """Two minutes a day for 80 days, with 12 points of fouling cleaned off before day 50.

    She is light on odd days, and has 6 m/s of wind on every fourth. Day 20 also has a gale and an unsteady run.
    """
    for day in range(80):
        extra, load = 1 + (day < 50) * max(day - 12, 0) * 0.12 / 38, 45_000 if day % 2 else 49_500
        speed = round(13 * extra**-0.26 * (load / 49_500) ** -0.17, 3)
        running = {"stw_knots": speed, "sog_knots": speed, "main_torque_knm": round(410 * extra**0.22, 2)}
        running |= {"displacement_t": load, "heading_deg": 0, "wind_true_dir_deg": 100}
        yield samples(120, T0 + (day + 0.5) * DAY, **running, wind_true_speed_ms=1 if day % 4 else 6)
        if day == 20:
            yield samples(120, T0 + 20.625 * DAY, **running, wind_true_speed_ms=25)
            swinging = running | {"main_torque_knm": 410 + 41 * (-1) ** np.arange(120)}
            yield samples(120, T0 + 20.75 * DAY, **swinging, wind_true_speed_ms=1)


@pytest.fixture(scope="module")
def page():
    """Its clock is not on UTC, and it can reach nothing but this computer."""
    with browser_page(viewport={"width": 1200, "height": 900}, timezone_id="Pacific/Auckland") as opened:
        opened.on("dialog", lambda dialog: dialog.accept())
        yield opened
    assert all(re.match(r"(blob:)?http://127\.0\.0\.1:\d{4,}/|data:", each) for each in opened.asked)


@pytest.fixture(scope="module")
def ship(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("charts"), free_port()
    with Store(folder / "hullwatch.db", recording=True) as store:
        store.samples.add(Block.join(list(runs())))
    with socket.create_server(("127.0.0.1", 0)) as feed:
        source = {"name": SOURCE, "port": f"tcp://127.0.0.1:{feed.getsockname()[1]}", "quiet_s": 600}
        event = {"date": CLEANING, "kind": "hull_cleaning", "note": MARKUP}
        config = config_file(folder, source=[source], event=[event], reference={"days": 12}, web={"port": port})
        with daemon(config) as process, feed.accept()[0] as wire:
            url = served(port)
            until(lambda: fetch(url + "api/summary")[1]["periods"]["with_kpi"] >= 80)
            process.url, process.wire, process.config = url, wire, config
            yield process


@pytest.fixture
def aboard(page, ship):
    if not page.url.startswith(ship.url):
        page.goto(ship.url)
    drawn(page, "trend", "speed", "channels")
    return page


def press(page, section, name):
    page.locator(f"#{section}").get_by_role("button", name=name, exact=True).click()
    drawn(page, section)


def fill(page, section, **fields):
    for name, text in fields.items():
        page.locator(f"#{section} [name={name}]").fill(text)
    page.locator(f"#{section} [name={name}]").blur()
    drawn(page, section)


def choose(page, section, name, label):
    page.locator(f"#{section} [name={name}]").select_option(label=label)
    drawn(page, section)


def download(page, locator):
    with page.expect_download() as started:
        locator.click()
    return Path(started.value.path())


def shown(page, section):
    return read_csv(download(page, page.locator(f"#{section} [data-save=table]")))


def place_on(page, section, share):
    """A point in the plot, at this share of its width."""
    page.locator(f"#{section} .plot").scroll_into_view_if_needed()
    box = page.locator(f"#{section} .nsewdrag").first.bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2


def test_the_trend_zooms_by_dates_and_by_dragging_and_downloads_what_it_shows(aboard):
    page = aboard
    fill(page, "trend", **{"from": "2025-04-03", "to": "2025-05-02"})
    rows = shown(page, "trend")
    assert (rows[0]["date"], len(rows)) == ("2025-04-03", 30)
    assert [rows[day]["p_k_corrected"] for day in (0, 18, 29)] == approx([0.06, 0.117, 0], abs=0.015)

    page.mouse.move(*place_on(page, "trend", 10.5 / 30))
    page.mouse.down()
    page.mouse.move(*place_on(page, "trend", 24.5 / 30), steps=3)
    page.mouse.up()
    expect(page.locator("#trend [name=from]")).to_have_value("2025-04-13")
    expect(page.locator("#trend [name=to]")).to_have_value("2025-04-27")

    page.mouse.move(*place_on(page, "trend", 9.5 / 15))
    label = page.locator("#trend .hovertext")
    expect(label).to_contain_text(re.compile(rf"{CLEANING}level .*Hull cleaning: extra power -1[0-3]\.\d"))
    assert MARKUP.replace(" ", "") in label.text_content().replace(" ", "")
    assert page.locator("#trend .plot :is(a, img)").count() == 0

    choose(page, "trend", "kpi", "Speed lost at the same power")
    rows = shown(page, "trend")
    assert (len(rows), rows[8]["speed_loss"]) == (15, approx(1 - 1.117 ** (-1 / 3), abs=0.01))
    assert download(page, page.locator("#trend [data-save=picture]")).read_bytes()[1:4] == b"PNG"
    choose(page, "trend", "kpi", "Extra power")


def test_speed_against_power_is_filtered_by_date_load_and_weather_and_compared(aboard):
    page = aboard
    press(page, "speed", "All")
    assert len(shown(page, "speed")) == 80
    fill(page, "speed", **{"from": "2025-03-03", "to": "2025-04-11"}, lightest="47000")
    assert [row["displacement_t"] for row in shown(page, "speed")] == [49_500] * 20
    fill(page, "speed", wind="3")
    assert [row["start"] for row in shown(page, "speed")] == [iso(T0 + (day + 0.5) * DAY) for day in range(2, 40, 4)]
    expect(page.locator("#speed .scatterlayer .point")).to_have_count(2 * 10)

    fill(page, "speed", lightest="", wind="")
    choose(page, "speed", "event", f"{CLEANING} Hull cleaning")
    words = re.search(r"is (\S+) % before \(50 periods\) and (\S+) % after \(29 ", page.inner_text("#speed .note"))
    assert [float(each) for each in words.groups()] == approx([12.5 * 12 / 38, 0], abs=1.5)
    press(page, "speed", "Zoom in")
    assert 0 < len(shown(page, "speed")) < 79


def test_a_click_on_a_day_shows_why_its_periods_were_refused_and_leads_to_its_seconds(aboard):
    page = aboard
    fill(page, "trend", **{"from": "2025-03-20", "to": "2025-03-29"})
    page.mouse.click(*place_on(page, "trend", 0.35))
    expect(page.locator("#day")).to_contain_text(f"On {BAD_DAY}, 1 of 3 periods counted")
    reasons = ["✓ yes", "✗ the wind was too strong", re.compile(r"✗ torque was not steady: it varied 1\d\.\d\s%")]
    expect(page.locator("#day .why")).to_have_text(reasons)
    periods = read_csv(download(page, page.get_by_role("link", name="Download its periods")))
    assert [row["status"] for row in periods] == ["valid", "wind", "unsteady_torque"]

    page.get_by_role("button", name="Its channels").click()
    choose(page, "channels", "channel", "Main torque")
    assert [row["status"] for row in shown(page, "channels")[::120]] == ["valid", "wind", "unsteady_torque"]
    fill(page, "channels", **{"from": f"{BAD_DAY}T18:00:10", "to": f"{BAD_DAY}T18:00:14"})
    assert [(row["time"][11:], row["main_torque_knm"]) for row in shown(page, "channels")] == [
        ("18:00:10Z", 451), ("18:00:11Z", 369), ("18:00:12Z", 451), ("18:00:13Z", 369),
    ]  # fmt: skip
    press(page, "channels", "All")
    expect(page.locator("#channels .note")).to_contain_text("Thinned to the lowest and highest")
    torques = [row["main_torque_knm"] for row in shown(page, "channels")]
    assert (min(torques), max(torques)) == (369, 451)


def test_it_works_by_keyboard_and_a_new_verdict_leaves_zoom_filter_and_focus_alone(aboard, ship):
    page, keys = aboard, aboard.keyboard
    fill(page, "speed", wind="4")
    fill(page, "trend", **{"from": "2025-03-16", "to": "2025-03-31"})
    page.locator("#trend [data-zoom=in]").focus()
    keys.press("Enter")
    expect(page.locator("#trend [name=from]")).to_have_value("2025-03-20")
    for key in ("Tab", "Tab", "Home", "ArrowRight", "ArrowRight"):
        keys.press(key)
    expect(page.locator("#trend .readout")).to_contain_text("2025-03-22; level")

    fetch(ship.url + "api/events", {"kind": "inspection", "date": "2025-03-25"})
    expect(page.locator("#trend .annotation")).to_have_text(["I"])
    expect(page.locator("#trend [name=to]")).to_have_value("2025-03-27")
    expect(page.locator("#speed [name=wind]")).to_have_value("4")
    keys.press("ArrowLeft")
    keys.press("Enter")
    expect(page.locator("#day")).to_contain_text("On 2025-03-21, 1 of 1 period counted")

    page.get_by_role("button", name="Remove").focus()
    fetch(ship.url + "api/events", {"kind": "inspection", "date": "2025-03-26"})
    expect(page.locator("#events")).to_contain_text("2025-03-26")
    expect(page.locator("#events tr", has_text="2025-03-25").get_by_role("button")).to_be_focused()


def test_raw_lines_stay_text_and_an_entered_value_can_be_withdrawn(aboard, ship):
    page = aboard
    ship.wire.sendall(MARKUP.encode() + b"\xff\x1b\r\n" + sentence("GPTXT,01,01,02,ANTENNA OK"))
    page.locator("#lines summary", has_text=SOURCE).click()
    lines, errors = page.locator("#lines pre").all()
    expect(lines).to_contain_text(re.compile(r"ANTENNA OK\*\w\w\n.*" + re.escape(MARKUP + r"\xff\x1b")))
    expect(errors).to_contain_text("not an NMEA sentence")
    assert page.locator("main img, #lines pre *").count() == 0

    for day, degrees in (("2025-03-04", 11), ("2025-03-05T06:30:00.25", 12)):
        fetch(ship.url + "api/entries", {"time": day, "air_temp_c": degrees})
    page.locator("#entries tr", has_text="air 12.0 °C").get_by_role("button", name="Withdraw").click()
    expect(page.locator("#entries tbody tr")).to_have_count(1)
    assert fetch(ship.url + "api/entries")[1] == [{"time": "2025-03-04T00:00:00Z", "values": {"air_temp_c": 11}}]


def test_the_streamed_periods_are_those_of_an_export_and_the_daemon_has_no_heavy_library(ship, tmp_path):
    hullwatch("export", "--config", ship.config, "--out", tmp_path)
    (tmp_path / "streamed.csv").write_text(fetch(ship.url + "periods.csv")[1])
    exported = read_csv(tmp_path / "periods.csv")
    assert (len(exported), read_csv(tmp_path / "streamed.csv")) == (82, [approx(row, abs=0.011) for row in exported])
    assert "pyarrow" not in Path(f"/proc/{ship.pid}/maps").read_text()


def test_without_scripts_the_page_has_its_verdict_its_pictures_and_a_days_periods(page, ship):
    with page.context.browser.new_context(java_script_enabled=False) as context:
        (plain := context.new_page()).goto(ship.url)
        expect(plain.locator("#verdict")).to_contain_text("is the 95 % range")
        assert [figure.is_visible() for figure in plain.locator("figure").all()] == [True, True]
        plain.locator("#day [name=day]").fill(BAD_DAY)
        plain.locator("#day [name=day]").press("Enter")
        expect(plain.locator("#day")).to_contain_text("1 did not, because the wind was too strong")


def test_a_ship_without_a_power_sensor_is_told_what_to_fit(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as feed:
        source, port = {"name": "bridge", "port": f"tcp://127.0.0.1:{feed.getsockname()[1]}"}, free_port()
        with daemon(config_file(tmp_path, source=[source], web={"port": port})), feed.accept()[0] as wire:
            url = served(port)
            until(lambda: wire.sendall(sentence("VDVBW,13.0,0.0,A,,,V")) or fetch(url + "api/now")[1]["values"])
            text = fetch(url)[1]
            assert (fetch(url + "api/trend")[1]["days"], fetch(url + "api/speed-power")[1]["clean"]) == (None, None)
    assert (
        "No value has come from <b>a shaft power meter (torque and shaft speed), or else a fuel flow meter</b>" in text
    )
    assert ("needs an echo sounder (depth_m)" in text, "A provisional level follows" in text) == (True, False)


@contextmanager
def serving(*words):
    command = [HULLWATCH, *map(str, words), "--serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            said = []
            for line in process.stdout:
                if found := re.match(r"The page is at (http://127\.0\.0\.1:\d+/)", line):
                    break
                said.append(line)
            assert found, "".join(said)
            until(lambda: fetch(found[1] + "style.css"))
            yield found[1]
            process.send_signal(signal.SIGINT)
            assert (process.wait(30), "Traceback" in process.stdout.read()) == (0, False)
        finally:
            process.kill()


def report_rows(block):
    return [[iso(time), *map(str, values.values())] for time, values in block.samples()]


def write_table(path, header, rows):
    path.write_text("".join(",".join(row) + "\n" for row in [header, *rows]))
    return path


def test_analyse_serves_the_page_with_the_sensors_fault_marked_and_takes_no_changes(page, tmp_path):
    days = np.arange(240)
    block = reports(days / 2500, rpm=True, by_voyage=0.003, log=1 + 0.04 * (days >= 119))
    table = write_table(tmp_path / "noon.csv", ["time", *block.columns], report_rows(block))
    config = config_file(tmp_path, vessel={"name": MARKUP}, steady=None)
    with serving("analyse", table, "--config", config, "--out", tmp_path / "out", "--samples") as url:
        page.goto(url)
        drawn(page, "trend", "speed", "channels")
        expect(page.locator("h1")).to_have_text(MARKUP)
        expect(page.locator("#trend .legend")).to_contain_text(re.compile(r"F1 sensor fault: Speed log \w+ by \+[34]"))
        expect(page.locator("#trend .annotation")).to_have_text(["F1"])
        choose(page, "channels", "channel", "Main shaft speed")
        assert [row["main_rpm"] for row in shown(page, "channels")] == approx(block.columns["main_rpm"], abs=0.001)
        press(page, "speed", "All")
        late = [row["p_k"] for row in shown(page, "speed") if row["start"] > iso(T0 + 200 * DAY)]
        assert np.median(late) == approx((220 - 15) / 2500, abs=0.025)  # as the log reads, it is 12 points less
        assert page.locator("#now, #logbook, form[data-to]").count() == 0
        assert fetch(url + "api/events", {"kind": "damage"})[0] == 405
        assert fetch(url + "api/summary", Host="another.example")[0] == 403


def test_fleet_serves_its_page_whose_links_lead_to_each_ships_own(page, tmp_path):
    blocks = {"Aurora": reports(np.arange(90) / 900), "Borealis": reports(np.zeros(60), seed=1)}
    rows = [[name, *row] for name, block in blocks.items() for row in report_rows(block)]
    table = write_table(tmp_path / "noon.csv", ["Vessel", "time", *blocks["Aurora"].columns], rows)
    config = config_file(tmp_path, fleet={"ship_column": "Vessel"}, steady=None)
    with serving("fleet", table, "--config", config, "--out", tmp_path / "out") as url:
        page.goto(url)
        page.get_by_role("link", name="Aurora").first.click()
        drawn(page, "trend", "speed", "channels")
        expect(page.locator("h1")).to_have_text("Aurora")
        written = {row["date"]: row["p_k_corrected"] for row in read_csv(tmp_path / "out/aurora/trend.csv")}
        levels = {row["date"]: row["p_k_corrected"] for row in shown(page, "trend") if "p_k_corrected" in row}
        assert (len(levels) > 80, levels) == (True, approx(written, abs=1e-4))
        page.get_by_role("link", name="Fleet").click()
        expect(page.get_by_role("link", name="Borealis").first).to_be_visible()
        assert fetch(url + "ships/nobody/api/summary")[0] == 404
