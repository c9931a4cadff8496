"""Each view of the page on ten years of history, and MQTT's delay meanwhile."""

import time
import urllib.request
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from live_rig import Rig, on_board, peak_mib, settled
from long_store import copy_long_store
from playwright.sync_api import Page
from rig import Figure

from drivers.units import DAY
from monitor.pipeline.times import iso_date
from monitor.store import Store
from tests.support.browser import browser_page

_DRAWN = """(name) => new Promise((done) => {
  const section = document.getElementById(name), painted = () => requestAnimationFrame(() => setTimeout(done));
  const wait = () => (section.getAttribute("aria-busy") === "false" ? painted() : setTimeout(wait, 5));
  wait();
})"""


def _views(page: Page, url: str, sampled_day: str) -> dict[str, tuple[str, Callable[[], object]]]:
    """By its name, the section that each view is drawn in, and what a user does to get it."""

    def press(section: str, selector: str) -> tuple[str, Callable[[], object]]:
        return section, lambda: page.locator(f"#{section} {selector}").dispatch_event("click")

    def choose(section: str, name: str, index: int) -> tuple[str, Callable[[], object]]:
        return section, lambda: page.locator(f"#{section} [name={name}]").select_option(index=index, force=True)

    def show_day() -> None:
        page.locator("#day [name=day]").fill(sampled_day)
        page.locator("#day form button").dispatch_event("click")

    return {
        "the page, with its verdict and its interactive trend": ("trend", lambda: page.goto(url)),
        "the trend of another KPI": choose("trend", "kpi", 1),
        "the trend of a year": press("trend", "[data-days='365']"),
        "the whole trend": press("trend", "[data-days='']"),
        "speed against power, of all time": press("speed", "[data-days=Infinity]"),
        "that, filtered by wind": ("speed", lambda: page.locator("#speed [name=wind]").fill("6")),
        "before and after an event": choose("speed", "event", 1),
        "a day's periods": ("day", show_day),
        "a channel's day of seconds": ("channels", press("day", "[data-channels-on]")[1]),
        "two channels' day of seconds": choose("channels", "second", 2),
        "two channels' month": press("channels", "[data-days='30']"),
        "two channels' whole history": press("channels", "[data-days='']"),
    }


def _delay(rig: Rig, meanwhile: str) -> Figure:
    delays = 1000 * np.array(rig.mqtt_delays)
    worst = np.percentile(delays, 99)
    measured = f"{worst:.0f} ms at the 99th percentile of {len(delays)}; median {np.median(delays):.0f} ms"
    return Figure(f"a second's MQTT message, while {meanwhile}", measured, "under 100 ms", worst < 100)


def _drawing(rig: Rig, seconds: float) -> Iterator[Figure]:
    """The first round finds the browser's cache empty."""
    with Store(rig.folder / "hullwatch.db", read_only=True) as store:
        sampled_day = iso_date((store.samples.first_time() or 0) + DAY)
    took: dict[str, list[float]] = {}
    with browser_page(viewport={"width": 1366, "height": 768}) as page:
        rig.mqtt_delays.clear()
        until_time = time.monotonic() + seconds
        while time.monotonic() < until_time:
            for name, (section, act) in _views(page, rig.page, sampled_day).items():
                began = time.perf_counter()
                act()
                page.evaluate(_DRAWN, section)
                took.setdefault(name, []).append(time.perf_counter() - began)
                page.evaluate(_DRAWN, "channels")  # the last to be drawn on a new page
                if any(page.locator(".failure").all_inner_texts()) or page.locator(".drawn").count() != 3:
                    raise RuntimeError(f"{name} was not drawn: {page.locator('.failure').all_inner_texts()}")
        yield _delay(rig, "views are drawn without a pause")
    for name, times in took.items():
        measured = f"{max(times):.2f} s at worst of {len(times)}; median {np.median(times):.2f} s"
        yield Figure(name, measured, "under 1 s", max(times) < 1)


def _downloading(rig: Rig, seconds: float) -> Iterator[Figure]:
    opener, until_time = urllib.request.build_opener(urllib.request.ProxyHandler({})), time.monotonic() + seconds
    rig.mqtt_delays.clear()
    while True:
        began = time.monotonic()
        with opener.open(rig.page + "periods.csv") as reply:
            rows = sum(chunk.count(b"\n") for chunk in iter(lambda: reply.read(1 << 16), b"")) - 1
        if time.monotonic() > until_time:
            break
    yield _delay(rig, f"periods.csv is downloaded ({rows:,} rows in {time.monotonic() - began:.0f} s)")


def page(scratch: Path, short: bool, stores: Path) -> Iterator[Figure]:
    """With eight sources and both outputs at work. The short form draws for less long, and downloads nothing."""
    with on_board(scratch, copy_long_store(stores, scratch)) as rig:
        settled(rig)
        before = peak_mib(rig.process.pid)
        yield from _drawing(rig, 10 if short else 100)
        if not short:
            yield from _downloading(rig, 30)
        peak = peak_mib(rig.process.pid)
        measured = f"{peak:.0f} MiB; {before:.0f} before"
        yield Figure("the daemon's peak memory, with every view drawn", measured, "at most 120 MiB", peak <= 120)
