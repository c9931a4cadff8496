"""The running daemon: its load, its pace, its page, and a year of it."""

import asyncio
import itertools
import shutil
import socket
import time
import tomllib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from live_rig import (
    SENTENCES_A_SECOND,
    TALK,
    Load,
    Rig,
    load_of,
    on_board,
    store_with_history,
    talking,
    tcp_feed,
    write_config,
)
from rig import HULLWATCH, Figure, measure
from speed_files import CONFIG, START, YEAR, sentences, voyage

from drivers.block import Block, Sample
from drivers.units import DAY
from monitor.daemon.memory import share_one_heap
from monitor.simulate.instrument_output import sentence
from monitor.store import Store
from tests.support.browser import browser_page, fetch, served
from tests.support.command import daemon
from tests.support.sailing import Sailing, sailing
from tests.support.servers import Influx, Mosquitto, eventually, free_port, until
from tests.support.signalk import signalk_server

LOAD_SECONDS = 600
"""As long as a period, so that the work at its end is counted."""
FLOOD_SECONDS = 150_000
FIVE_YEARS = 1826
_LAST_DEPTH = 4321.5


def _signalk() -> str:
    if not (program := shutil.which("signalk-server")):
        raise SystemExit("signalk-server is not on PATH. docs/method/speed.md says how to install it.")
    return program


def _settled(rig: Rig) -> dict[str, Any]:
    """The status, once all is being read and the history has been delivered."""

    def status() -> dict[str, Any] | None:
        found = fetch(rig.page + "api/status")[1]
        parts = [*found["sources"].values(), *found["outputs"].values()]
        fine = len(parts) == len(TALK) + 2 and all(part["state"] == "ok" for part in parts)
        behind = any(output["waiting"]["results"] for output in found["outputs"].values())
        return found if fine and not behind and not psutil.Process(rig.process.pid).children() else None

    return until(lambda: time.sleep(1) or status(), 1800)


def _delays_ms(rig: Rig) -> np.ndarray:
    """Those since the last call."""
    delays = 1000 * np.array(rig.mqtt_delays)
    rig.mqtt_delays.clear()
    return delays


def _signalk_load(program: str, scratch: Path) -> Load:
    with ExitStack() as stack:
        feeds = {name: stack.enter_context(tcp_feed()) for name in TALK}
        server = stack.enter_context(signalk_server(program, scratch, [port for port, _ in feeds.values()]))
        stack.enter_context(talking({name: write for name, (_, write) in feeds.items()}))
        time.sleep(30)
        return load_of(server.pid, 60)


def _steady(rig: Rig, theirs: Load) -> Iterator[Figure]:
    fetch(rig.page)
    before, _ = _settled(rig), _delays_ms(rig)
    ours = load_of(rig.process.pid, LOAD_SECONDS, lambda second: second % 2 or fetch(rig.page + "parts/live"))
    delays, after = _delays_ms(rig), _settled(rig)
    read = sum(after["sources"][name]["good"] - before["sources"][name]["good"] for name in TALK)
    kept = rig.influx.query("SELECT count(main_torque_knm) FROM sample")[0]["count"]
    if min(read / SENTENCES_A_SECOND, len(delays), kept) < 0.98 * LOAD_SECONDS:
        raise RuntimeError(f"{read} sentences, {len(delays)} messages and {kept} points in {LOAD_SECONDS} s")
    work, met = "8 sources, 100 sentences a second, both outputs, the page", ours.core_pct <= 2 and ours.peak_mib <= 120
    yield Figure(work, f"{ours}; signalk-server {theirs}", "at most 2 % and 120 MiB", met)
    median, worst = np.percentile(delays, [50, 99])
    measured = f"{worst:.0f} ms at the 99th percentile; median {median:.0f} ms"
    yield Figure("from the end of a second to its MQTT message", measured, "under 100 ms", worst < 100)


def _drawing(rig: Rig) -> Iterator[Figure]:
    took: list[float] = []
    with browser_page() as browser:
        _delays_ms(rig)
        while sum(took) < 100:
            began = time.perf_counter()
            browser.goto(rig.page)
            browser.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
            took.append(time.perf_counter() - began)
        worst, days = np.percentile(_delays_ms(rig), 99), len(fetch(rig.page + "api/plots")[1]["trend"]["p_k"])
        if days < FIVE_YEARS - 30 or not browser.locator("#trend svg").count():
            raise RuntimeError(f"the page does not show five years: {days} days")
    measured = f"{max(took):.2f} s at worst; median {np.median(took):.2f} s"
    yield Figure("five years of history, drawn in Chromium", measured, "under 1 s", max(took) < 1)
    work = "a second's MQTT message, while that is drawn without a pause"
    yield Figure(work, f"{worst:.0f} ms at the 99th percentile", "under 100 ms", worst < 100)


def _new_trends(rig: Rig) -> Iterator[Figure]:
    process = psutil.Process(rig.process.pid)
    measure([HULLWATCH, "event", "add", "inspection", time.strftime("%F"), "--config", rig.folder / "config.toml"])
    until(process.children)
    began, peak = time.monotonic(), 0.0
    while process.children():
        peak = max(peak, load_of(process.pid, 1).peak_mib)
    measured = f"{peak:.0f} MiB, for {time.monotonic() - began:.0f} s"
    yield Figure("the daemon and its worker, on five years' trends", measured, "at most 120 MiB", peak <= 120)


def load(scratch: Path) -> Iterator[Figure]:
    """With five years of periods in the store."""
    theirs = _signalk_load(_signalk(), scratch)
    with on_board(scratch, store_with_history(scratch, FIVE_YEARS)) as rig:
        yield from _steady(rig, theirs)
        yield from _drawing(rig)
        yield from _new_trends(rig)


def _rate(feed: socket.socket, lines: list[bytes], has_last: Callable[[], object]) -> float:
    data = b"".join(lines)
    with feed.accept()[0] as caller:
        time.sleep(8)  # for start-up to finish
        began = time.perf_counter()
        caller.sendall(data + sentence(f"SDDPT,{_LAST_DEPTH},0") + sentence(f"YXMTW,{_LAST_DEPTH % 10},C"))
        until(has_last, 600)
        return len(lines) / (time.perf_counter() - began)


def tcp(scratch: Path) -> Iterator[Figure]:
    """Until the last sentence can be read back: from the store, and from Signal K's data model."""
    lines, program = [line for _, line in sentences(FLOOD_SECONDS)], _signalk()
    with socket.create_server(("127.0.0.1", 0)) as feed:
        source, web = {"name": "bridge", "port": f"tcp://127.0.0.1:{feed.getsockname()[1]}"}, free_port()
        with daemon(write_config(scratch, tomllib.loads(CONFIG) | {"source": [source], "web": {"port": web}})):
            page = served(web)
            with Store(scratch / "hullwatch.db") as store:
                ours = _rate(feed, lines, lambda: any("water_temp_c" in b.columns for b in store.samples.blocks()))
            if (read := fetch(page + "api/status")[1]["sources"]["bridge"])["good"] != len(lines) + 2:
                raise RuntimeError(f"not every sentence was read: {read}")
    with (
        socket.create_server(("127.0.0.1", 0)) as feed,
        signalk_server(program, scratch, [feed.getsockname()[1]]) as server,
    ):
        depth = f"http://127.0.0.1:{server.port}/signalk/v1/api/vessels/self/environment/depth/belowTransducer"
        theirs = _rate(feed, lines, lambda: time.sleep(0.2) or str(_LAST_DEPTH) in str(fetch(depth)))
    measured = f"{ours:,.0f} sentences a second; signalk-server {theirs:,.0f}; {ours / theirs:.1f} ×"
    yield Figure("NMEA over TCP, through to the store", measured, "at least 3 × signalk-server", ours >= 3 * theirs)


def _samples_of(days: Iterator[Block]) -> Iterator[Sample]:
    """A few at a time: a whole day of them would outweigh the daemon, and hide what its memory does."""
    for day in days:
        for first in range(0, len(day), 600):
            yield from day[first : first + 600].samples()


def ageing(scratch: Path) -> Iterator[Figure]:
    """Every second of a year, with results going to both servers."""
    process, seen = psutil.Process(), []
    share_one_heap()  # as `hullwatch run` does

    async def year(config: Path) -> int:
        days = voyage(YEAR)
        async with sailing(config, clock := Sailing(START, stride=600)) as running:
            for _ in range(5):
                await clock.sail(_samples_of(itertools.islice(days, 73)), 3600)
                await eventually(lambda: not any(out.health()["waiting"]["results"] for out in running.outputs), 600)
                await eventually(lambda: len(process.children()) == 2, 600)
                seen.append((process.memory_info().rss >> 20, process.num_fds(), len(asyncio.all_tasks())))
            return running.store.samples.last_number()

    with Mosquitto(scratch / "mq") as broker, Influx(scratch / "db") as influx:
        settings = tomllib.loads(CONFIG) | {"mqtt": {"port": broker.port, "samples": False}, "web": {"port": 0}}
        settings["influxdb"] = {"url": influx.url, "database": "hullwatch", "samples": False}
        if (stored := asyncio.run(year(write_config(scratch, settings)))) < YEAR:
            raise RuntimeError(f"only {stored / DAY:.1f} days were stored")
    for what, values, slack in zip(("MiB", "open files", "tasks"), zip(*seen, strict=True), (10, 2, 2), strict=True):
        measured, flat = f"{', '.join(map(str, values))} after each 73 days", max(values) <= values[0] + slack
        yield Figure(f"a simulated year through the daemon: {what}", measured, f"flat: within {slack}", flat)
