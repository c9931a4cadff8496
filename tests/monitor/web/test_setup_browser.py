"""From no config to live values in Chromium, by keyboard alone."""

import threading
from contextlib import contextmanager, suppress

import numpy as np
from playwright.sync_api import expect

from monitor.config import load_config
from monitor.simulate.instrument_output import sentence
from tests.support.browser import browser_page
from tests.support.sailing import stored
from tests.support.servers import SerialPort
from tests.support.setting_up import setting_up

MARKUP = "</pre></textarea>\"'><img src=x onerror=fail()>"


@contextmanager
def talking(folder):
    stop = threading.Event()

    def talk():
        while not stop.wait(0.1):
            with suppress(BlockingIOError):
                bridge.write(sentence("VDVBW,13.0,0.0,A,,,V") + sentence("HEHDT,87.0,T") + MARKUP.encode() + b"\r\n")
                meter.write(b"104.0,410000,%s\r\n" % MARKUP.encode())

    with SerialPort(folder / "bridge") as bridge, SerialPort(folder / "meter") as meter:
        (thread := threading.Thread(target=talk)).start()
        try:
            yield str(bridge.path), str(meter.path)
        finally:
            stop.set()
            thread.join()


def test_from_no_config_to_live_values_and_a_later_change(tmp_path):
    config, words = tmp_path / "config.toml", ("setup", "--no-browser", "--port", 0)
    with (
        talking(tmp_path) as (bridge, meter),
        setting_up(tmp_path, *words, cwd=tmp_path) as process,
        browser_page() as page,
    ):

        def field(name):
            return page.locator(f'[id="{name}"]')

        def settle():
            expect(field("form")).to_have_attribute("aria-busy", "false")

        def enter(name, text="", key="Tab"):
            """Tabs to the field or button, which must be within reach."""
            for _ in range(99):
                side = field(name).evaluate("to => document.activeElement.compareDocumentPosition(to)")
                if not side:
                    break
                page.keyboard.press("Shift+Tab" if side & 2 else "Tab")
            expect(field(name)).to_be_focused()
            page.keyboard.type(text) if name.endswith(("channel", "unit")) else page.keyboard.insert_text(text)
            page.keyboard.press(key)

        page.goto(process.url)
        enter("vessel.name", MARKUP)
        particulars = {"length_pp_m": 174, "beam_m": "32,2", "draught_m": 11, "displacement_t": 495}
        for key, value in (particulars | {"design_speed_knots": 14.5, "design_power_kw": 7200}).items():
            enter(f"vessel.{key}", str(value))
        expect(field("vessel.displacement_t:fault")).to_contain_text("does not suit")
        enter("vessel.displacement_t", "49500")

        enter("new_port", bridge, "Enter")
        expect(field("source.0").locator("[data-channel=stw_knots]")).to_contain_text("13.0 kn")
        expect(field("source.0").locator("pre")).to_contain_text(MARKUP)
        expect(field("results").locator("li").first).to_have_class("no")
        enter("new_port", meter, "Enter")
        for name, choice in (("0.channel", "Main s"), ("1.channel", "Main to"), ("1.unit", "Nm")):
            enter(f"source.1.field.0.{name}", choice)
            settle()
        expect(field("source.1").locator("[data-channel=main_torque_knm]")).to_contain_text("410.0 kNm")
        expect(field("results").locator("li").first).to_have_class("yes")
        assert (page.locator("img").count(), config.exists()) == (0, False)

        enter("save", key="Enter")
        page.wait_for_url(process.url.removesuffix("setup"))
        expect(page.locator("[data-channel=main_torque_knm]").first).to_contain_text("410.0 kNm")
        assert load_config(config).vessel.name == MARKUP

        event = f"[[event]]\ndate = 2025-03-01\nkind = 'dry_dock'\nnote = '''{MARKUP}'''\n"
        config.write_text(f"{config.read_text()}# by hand\n{event}")
        page.goto(process.url)
        expect(field("vessel.name")).to_have_value(MARKUP)
        expect(field("source.1.field.0.1.unit")).to_have_value("Nm")
        assert "onerror=fail()>" in field("more").input_value()
        enter("vessel.draught_m", "11.2")
        enter("source.1.name", "shaft meter")
        enter("save", key="Space")
        expect(field("progress")).to_contain_text("Saved")
        expect(field("source.1:title")).to_have_text("shaft meter is being recorded")
        assert (load_config(config).vessel.draught_m, "# by hand" in config.read_text()) == (11.2, True)

        config.write_text(config.read_text() + "# again\n")
        enter("vessel.beam_m", "31")
        expect(field("refused")).to_contain_text("has changed since")
        expect(field("vessel.beam_m")).to_have_value("31")
        assert page.locator("img").count() == 0
        assert all(url.startswith(process.url.removesuffix("setup")) for url in page.asked)
    samples = stored(tmp_path)
    assert set(np.diff(samples.time)) == {1}
    assert set(samples.columns["stw_knots"][1:]) == {13}
    assert process.log.read_text().count('source "bridge": reading') == 1
