"""Each view of the page on a long history, and MQTT's delay meanwhile: `uv run python benchmarks/speed_page.py`.

The store has a period for every ten minutes, and samples for every second of its last three days. Making ten years
takes some minutes, so it is kept in the system's folder for temporary files. Delete it there to have it made anew.
"""

import argparse
import json
import shutil
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the rigs in tests/support

import numpy as np
import psutil
from live_rig import Rig, on_board
from playwright.sync_api import Page
from rig import Figure

from drivers.block import Block
from drivers.channels import channel
from drivers.units import DAY
from monitor.analysis.stored.verdict import fresh_verdict
from monitor.config import Ship, parse_config
from monitor.config.method import Event
from monitor.pipeline.times import iso_date
from monitor.pipeline.whole_record import periods_of
from monitor.simulate.years_at_sea import INTERVAL, life
from monitor.store import Store
from monitor.store.schema import VERSION
from tests.support.browser import browser_page, fetch
from tests.support.servers import until

TEN_YEARS = 3653
_SAMPLED_DAYS = 3
_DRAWN = """(name) => new Promise((done) => {
  const section = document.getElementById(name), painted = () => requestAnimationFrame(() => setTimeout(done));
  const wait = () => (section.getAttribute("aria-busy") === "false" ? painted() : setTimeout(wait, 5));
  wait();
})"""


def _every_second(means: Block) -> Block:
    """Samples that follow these means, with a little noise."""
    seconds, rng = np.arange(means.time[0], means.time[-1]), np.random.default_rng(0)
    noisy = {
        n: np.interp(seconds, means.time, v) * rng.normal(1, 0.003, len(seconds)) for n, v in means.columns.items()
    }
    return Block(seconds, {name: channel(name).accept(values) for name, values in noisy.items()})


def kept_store(days: int) -> tuple[Path, dict[str, Any]]:
    """A store of so many days up to the day before it was made, with cleanings and a drifting log, and its config."""
    folder = Path(tempfile.gettempdir()) / f"hullwatch-page-{days}-days-format-{VERSION}"
    path, settings = folder / "hullwatch.db", folder / "config.json"
    if not settings.exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        lived = life(1, days, cleanings=max(days // 365, 1), log_drift=0.04)
        shift, ship = (time.time() - lived.samples.time[-1]) // DAY * DAY, Ship(parse_config(lived.config()))
        means = Block(lived.samples.time + shift, lived.samples.columns)
        with Store(path, create=True) as store:
            for periods in periods_of((means[row : row + 5000] for row in range(0, len(means), 5000)), ship, INTERVAL):
                store.periods.add(periods, 0)
            store.samples.add(_every_second(means[-int(_SAMPLED_DAYS * DAY / INTERVAL) :]))
            cleanings = [Event(date=datetime.fromtimestamp(t + shift, UTC), kind=kind) for t, kind in lived.cleanings]
            store.logbook.add_events(cleanings)
            fresh_verdict(store, ship)
        settings.write_text(json.dumps(lived.config()), encoding="utf-8")
    return path, json.loads(settings.read_text(encoding="utf-8"))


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


def _mark_as_delivered(path: Path) -> None:
    """As on a ship whose servers have kept up. Sending them years of history would take hours."""
    with Store(path) as store:
        messages = store.database.one("SELECT max(id) FROM messages") or 0
        ends = {"sample": store.samples.last_number(), "period": store.periods.last_revision(), "message": messages}
        for output in ("mqtt", "influxdb"):
            for stream, position in (ends | {"purge": messages}).items():
                store.outbox.cursors.move(output, stream, position)


def _settle(rig: Rig) -> None:
    """Waits until the servers have all results, and the trends have been worked out."""

    def is_quiet() -> bool:
        time.sleep(1)
        behind = any(each["waiting"]["results"] for each in fetch(rig.page + "api/status")[1]["outputs"].values())
        return not behind and not psutil.Process(rig.process.pid).children() and len(rig.mqtt_delays) > 3

    until(is_quiet, 3600)


def _peak_mib(pid: int) -> float:
    lines = Path(f"/proc/{pid}/status").read_text(encoding="utf-8").splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024


def page(scratch: Path, days: int = TEN_YEARS, seconds: float = 100) -> Iterator[Figure]:
    """With eight sources and both outputs at work."""
    path, config = kept_store(days)
    shutil.copy(path, scratch / "hullwatch.db")
    _mark_as_delivered(scratch / "hullwatch.db")
    with on_board(scratch, config) as rig:
        _settle(rig)
        before = _peak_mib(rig.process.pid)
        yield from _drawing(rig, seconds)
        yield from _downloading(rig, seconds / 3)
        peak = _peak_mib(rig.process.pid)
        yield Figure("the daemon's peak memory", f"{peak:.0f} MiB; {before:.0f} before", "at most 120 MiB", peak <= 120)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=TEN_YEARS, help="the length of the history")
    parser.add_argument("--seconds", type=float, default=100, help="how long to go on drawing")
    asked, all_met = parser.parse_args(), True
    print("| Work | Measured | Target | |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory(prefix="hullwatch-speed-") as scratch:
        for work, measured, target, met in page(Path(scratch), asked.days, asked.seconds):
            print(f"| {work} | {measured} | {target} | {'met' if met else 'MISSED'} |", flush=True)
            all_met &= met
    sys.exit(0 if all_met else 1)


if __name__ == "__main__":
    main()
