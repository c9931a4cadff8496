"""The running daemon: its load, its pace, its verdicts on ten years, and a year of it."""

import asyncio
import itertools
import shutil
import socket
import time
import tomllib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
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
    peak_mib,
    settled,
    talking,
    tcp_feed,
    write_config,
)
from long_store import copy_long_store
from rig import HULLWATCH, Figure, measure
from speed_files import CONFIG, START, sentences, voyage

from drivers.block import Block, Sample
from drivers.units import DAY
from monitor.analysis.stored.latest_fit import has_moved
from monitor.config import Ship, parse_config
from monitor.daemon.memory import give_back, share_one_heap
from monitor.insight.model.inputs.daily_sums import daily_sums
from monitor.insight.model.outcome.reference import Reference
from monitor.pipeline.frame import Frame
from monitor.pipeline.normalise.assess import assess
from monitor.pipeline.times import iso, unix
from monitor.simulate.instrument_output import sentence
from monitor.store import Store
from tests.support.browser import fetch, served
from tests.support.command import daemon
from tests.support.sailing import Sailing, sailing
from tests.support.servers import Influx, Mosquitto, eventually, free_port, until
from tests.support.signalk import signalk_server

LOAD_SECONDS = 600
FLOOD_SECONDS = 150_000
_FIRST_PERIOD_S, _PERIODS_IN_THREE_HOURS = 30, 18
_NO_PEER = "signalk-server not run: it is not on PATH"
_LAST_DEPTH = 4321.5


def _delays_ms(rig: Rig) -> np.ndarray:
    """Those since the last call."""
    delays = 1000 * np.array(rig.mqtt_delays)
    rig.mqtt_delays.clear()
    return delays


def _delay(rig: Rig, when: str) -> Figure:
    median, worst = np.percentile(delays := _delays_ms(rig), [50, 99])
    measured = f"{worst:.0f} ms at the 99th percentile of {len(delays)}; median {median:.0f} ms"
    return Figure(f"from the end of a second to its MQTT message, {when}", measured, "under 100 ms", worst < 100)


def _signalk_load(scratch: Path, short: bool) -> str:
    if not (program := shutil.which("signalk-server")):
        return _NO_PEER
    with ExitStack() as stack:
        feeds = {name: stack.enter_context(tcp_feed()) for name in TALK}
        server = stack.enter_context(signalk_server(program, scratch, [port for port, _ in feeds.values()]))
        stack.enter_context(talking({name: write for name, (_, write) in feeds.items()}))
        time.sleep(10 if short else 30)
        return f"signalk-server {load_of(server.pid, 8 if short else 60)}"


def _as_after_a_stop(store: Store, ship: Ship) -> None:
    """Take the verdict away, so that the daemon has to make one, and begin a period that ends soon after its start."""
    store.database.all("DELETE FROM meta WHERE key IN ('summary', 'picture')")
    length = ship.max_period // ship.bin_length * ship.bin_length
    seconds = time.time() // 1 + np.arange(_FIRST_PERIOD_S - length, 0)
    values = {"stw_knots": 13.05, "sog_knots": 13.45, "heading_deg": 90.5, "main_rpm": 104.5, "main_torque_knm": 414.5}
    store.samples.add(Block(seconds, {name: np.full(len(seconds), value) for name, value in values.items()}))


def _seconds_until(store: Store, holds: Callable[[dict[str, Any]], object]) -> float:
    """How long it takes until this holds for the verdict in the store."""
    began = time.monotonic()
    until(lambda: time.sleep(0.2) or holds(store.database.get("summary", {})), 900)
    return time.monotonic() - began


def _after_a_period(store: Store) -> float:
    """The time from when the next period that has live seconds is stored, until the verdict takes it in."""
    began = time.time()
    until(lambda: time.sleep(0.2) or store.periods.latest()["end"][0] > began, 1500)
    end = store.periods.latest()["end"][0]
    return _seconds_until(store, lambda summary: summary and unix(summary["end"]) >= end)


def _after_a_command(rig: Rig, store: Store, *words: str) -> tuple[float, float]:
    """The time from this change to the logbook until a verdict rests on it, and the daemon's CPU time meanwhile.

    With no `words` the change is empty, so that the verdict needs no fit.
    """
    process = psutil.Process(rig.process.pid)
    before = sum(process.cpu_times()[:2])
    if words:
        measure([HULLWATCH, *words, "--config", rig.folder / "config.toml"])
    else:
        store.logbook.enter([])
    took = _seconds_until(store, lambda _: store.database.get("forecast_sent")[1] == store.logbook.edition())
    return took, sum(process.cpu_times()[:2]) - before


def _share_with_a_fit(store: Store, ship: Ship, days: int) -> float:
    """The share of the ten-minute periods of some days at sea after which the daemon has to fit the ship anew."""
    reference, sums = Reference.from_data(store.database.get("reference")["reference"]), store.sums.all()
    fits = []
    for day in np.unique(sums["day"][sums["sailed"] > 0.99])[-days:].astype(int).tolist():
        periods, fitted, since = assess(store.periods.measured_on(day, day).periods, ship), Frame(), 0
        for end in range(2, len(periods)):
            cells = daily_sums(periods.take(slice(1, end)), ship)
            fits.append(end - since >= _PERIODS_IN_THREE_HOURS or has_moved(fitted, cells, reference))
            fitted, since = (cells, end) if fits[-1] else (fitted, since)
    return float(np.mean(fits))


def _steady(rig: Rig, theirs: str, verdicts: tuple[float, float, float], seconds: int) -> Iterator[Figure]:
    """This ship's periods are longer, so it measures between two ends, and adds a verdict for each ten minutes.

    `verdicts` has the CPU time of one with a fit and of one without, and the share that need a fit.
    """
    with_fit, without, share = verdicts
    fetch(rig.page)
    before, _ = settled(rig), _delays_ms(rig)
    resident = []

    def each_second(second: int) -> None:
        resident.append(psutil.Process(rig.process.pid).memory_info().rss / 2**20)
        if second % 2 == 0:
            fetch(rig.page + "parts/live")

    ours = Load(load_of(rig.process.pid, seconds, each_second).core_pct, float(np.median(resident)))
    heard, delay, after = len(rig.mqtt_delays), _delay(rig, "once settled"), settled(rig)
    read = sum(after["sources"][name]["good"] - before["sources"][name]["good"] for name in TALK)
    kept = rig.influx.query(f"SELECT count(main_torque_knm) FROM sample WHERE time > now() - {seconds + 20}s")
    if min(read / SENTENCES_A_SECOND, heard + 1, kept[0]["count"]) < 0.98 * seconds:
        raise RuntimeError(f"{read} sentences, {heard} messages and {kept} points in {seconds} s")
    how = f" ({ours.core_pct:.2f} % over {seconds} s, and a verdict each ten minutes: {without:.1f} s, or "
    how += f"{with_fit:.1f} s for the {share:.0%} that need a fit)"
    ours = ours._replace(core_pct=ours.core_pct + 100 * (share * with_fit + (1 - share) * without) / 600)
    work, met = "8 sources, 100 sentences a second, both outputs, the page", ours.core_pct <= 1 and ours.peak_mib <= 100
    yield Figure(work, f"{ours}{how}; {theirs}", "at most 1 % and 100 MiB", met)
    yield delay


def load(scratch: Path, short: bool, stores: Path) -> Iterator[Figure]:
    """With ten years of periods in the store. The short form has the same store, and measures for less long."""
    theirs, config, today = _signalk_load(scratch, short), copy_long_store(stores, scratch), time.strftime("%F")
    with ThreadPoolExecutor(1) as watcher, Store(scratch / "hullwatch.db") as store:  # closing it ends the watcher
        share = _share_with_a_fit(store, ship := Ship(parse_config(config)), 4 if short else 30)
        _as_after_a_stop(store, ship)
        after_a_period = watcher.submit(_after_a_period, store)
        with on_board(scratch, config) as rig:
            work = "from the daemon's start to a verdict on ten years"
            yield Figure(work, f"{rig.start_s:.1f} s", "at most 15 s", rig.start_s <= 15)
            took = after_a_period.result()
            yield Figure("from a period's end to the new verdict", f"{took:.1f} s", "at most 60 s", took <= 60)
            settled(rig)
            _delays_ms(rig)
            took, cpu_s = _after_a_command(rig, store, "event", "add", "inspection", today)
            verdicts = cpu_s, _after_a_command(rig, store)[1], share
            yield from _steady(rig, theirs, verdicts, 30 if short else LOAD_SECONDS)
            month_ago, year_ago = (iso((time.time() - days * DAY) // 1) for days in (30, 365))
            times = {
                "an event": took,
                "draughts of a month ago": _after_a_command(
                    rig, store, "enter", "draught_fwd_m=10", "draught_aft_m=11", "--at", month_ago
                )[0],
                "a dry dock, which moves the reference": _after_a_command(
                    rig, store, "event", "add", "dry_dock", year_ago[:10]
                )[0],
            }
            time.sleep(10 if short else 100)
            times["an event while every period is being renewed"] = _after_a_command(
                rig, store, "event", "add", "propeller_polish", month_ago[:10]
            )[0]
            measured = "; ".join(f"{took:.1f} s for {what}" for what, took in times.items())
            yield Figure(
                "from a logbook change to the new verdict", measured, "at most 60 s", max(times.values()) <= 60
            )
            yield _delay(rig, "during all that")
            peak = peak_mib(rig.process.pid)
            yield Figure("the daemon at its peak; it has no workers", f"{peak:.0f} MiB", "at most 120 MiB", peak <= 120)


def _rate(feed: socket.socket, lines: list[bytes], has_last: Callable[[], object]) -> float:
    data = b"".join(lines)
    with feed.accept()[0] as caller:
        time.sleep(5)  # for start-up to finish
        began = time.perf_counter()
        caller.sendall(data + sentence(f"SDDPT,{_LAST_DEPTH},0") + sentence(f"YXMTW,{_LAST_DEPTH % 10},C"))
        until(has_last, 600)
        return len(lines) / (time.perf_counter() - began)


def tcp(scratch: Path, short: bool = False) -> Iterator[Figure]:
    """Until the last sentence can be read back: from the store, and from Signal K's data model."""
    lines, program = (
        [line for _, line in sentences(FLOOD_SECONDS // (5 if short else 1))],
        shutil.which("signalk-server"),
    )
    with socket.create_server(("127.0.0.1", 0)) as feed:
        source, web = {"name": "bridge", "port": f"tcp://127.0.0.1:{feed.getsockname()[1]}"}, free_port()
        with daemon(write_config(scratch, tomllib.loads(CONFIG) | {"source": [source], "web": {"port": web}})):
            page = served(web)
            with Store(scratch / "hullwatch.db") as store:
                ours = _rate(feed, lines, lambda: any("water_temp_c" in b.columns for b in store.samples.blocks()))
            if (read := fetch(page + "api/status")[1]["sources"]["bridge"])["good"] != len(lines) + 2:
                raise RuntimeError(f"not every sentence was read: {read}")
    work, target = "NMEA over TCP, through to the store" + " (smaller)" * short, "at least 6 × signalk-server"
    if not program:
        yield Figure(work, f"{ours:,.0f} sentences a second; {_NO_PEER}", target, None)
        return
    with (
        socket.create_server(("127.0.0.1", 0)) as feed,
        signalk_server(program, scratch, [feed.getsockname()[1]]) as server,
    ):
        depth = f"http://127.0.0.1:{server.port}/signalk/v1/api/vessels/self/environment/depth/belowTransducer"
        theirs = _rate(feed, lines, lambda: time.sleep(0.2) or str(_LAST_DEPTH) in str(fetch(depth)))
    measured = f"{ours:,.0f} sentences a second; signalk-server {theirs:,.0f}; {ours / theirs:.1f} ×"
    yield Figure(work, measured, target, ours >= 6 * theirs)


def _samples_of(days: Iterator[Block]) -> Iterator[Sample]:
    """A few at a time: a whole day of them would outweigh the daemon, and hide what its memory does."""
    for day in days:
        for first in range(0, len(day), 600):
            yield from day[first : first + 600].samples()


def ageing(scratch: Path, short: bool = False) -> Iterator[Figure]:
    """Every second of a year, or in the short form of five days, with results going to both servers."""
    process, seen, fifth = psutil.Process(), [], 1 if short else 73
    span = "five simulated days (smaller)" if short else "a simulated year"
    share_one_heap()  # as `hullwatch run` does

    async def year(config: Path) -> int:
        days = voyage(5 * fifth * DAY)
        async with sailing(config, clock := Sailing(START, stride=600)) as running:
            for _ in range(5):
                await clock.sail(_samples_of(itertools.islice(days, fifth)), 3600)
                await eventually(lambda: not any(out.health()["waiting"]["results"] for out in running.outputs), 600)
                await eventually(lambda: len(process.children()) == 2, 600)
                give_back()  # as the daemon does each real minute, or the arrays of the last simulated day may count
                seen.append((process.memory_info().rss >> 20, process.num_fds(), len(asyncio.all_tasks())))
            return running.store.samples.last_number()

    with Mosquitto(scratch / "mq") as broker, Influx(scratch / "db") as influx:
        settings = tomllib.loads(CONFIG) | {"mqtt": {"port": broker.port, "samples": False}, "web": {"port": 0}}
        settings["influxdb"] = {"url": influx.url, "database": "hullwatch", "samples": False}
        if (stored := asyncio.run(year(write_config(scratch, settings)))) < 5 * fifth * DAY:
            raise RuntimeError(f"only {stored / DAY:.1f} days were stored")
    for what, values, slack in zip(("MiB", "open files", "tasks"), zip(*seen, strict=True), (10, 2, 2), strict=True):
        measured, flat = f"{', '.join(map(str, values))} after each fifth", max(values) <= values[0] + slack
        yield Figure(f"{span} through the daemon: {what}", measured, f"flat: within {slack}", flat)
