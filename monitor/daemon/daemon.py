"""The daemon's tasks, and what passes between them.

Reading and sampling run on the event loop and wait for nothing. Whatever touches the disk runs in a thread.
"""

import asyncio
import logging
import sqlite3
import time
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from importlib.metadata import version

from drivers.block import Block, Sample
from drivers.link import Link
from drivers.raw import RawRecorder
from drivers.reading import Report
from drivers.settings import Source
from monitor.config import Config, Ship
from monitor.daemon import systemd
from monitor.daemon.alerts import Alerts
from monitor.daemon.analyst import Analyst
from monitor.daemon.clock import Clock
from monitor.daemon.health import WATCHED, Watch, source_health
from monitor.daemon.method import Method
from monitor.daemon.recorder import Recorder
from monitor.outputs.output import Output
from monitor.outputs.records import Record, sample_records
from monitor.outputs.verdict import headline
from monitor.pipeline.sampler import Sampler
from monitor.pipeline.times import iso
from monitor.store import Store

log = logging.getLogger(__name__)

STATUS_EVERY_S = 10
_RAW_EVERY_S = 5
_FAREWELL_S = 3
_MOST_UNSTORED = 6 * 3600


def outputs_of(config: Config, store: Store) -> list[Output]:
    outputs: list[Output] = []
    if config.mqtt:
        from monitor.outputs.mqtt import MqttOutput

        outputs.append(MqttOutput(store, config.mqtt, config.vessel.key))
    if config.influxdb:
        from monitor.outputs.influx import InfluxOutput

        outputs.append(InfluxOutput(store, config.influxdb, config.vessel.key))
    return outputs


async def supervised(name: str, work: Callable[[], Awaitable[None]]) -> None:
    """Start the work again whenever it fails."""
    failures = 0
    while True:
        began = time.monotonic()
        try:
            return await work()
        except Exception:
            failures = 1 if time.monotonic() - began > 60 else failures + 1
            log.exception("%s failed, and will be started again", name)
            await asyncio.sleep(min(2 ** (failures - 1), 30))


class Daemon:
    def __init__(self, config: Config, store: Store, clock: Clock | None = None) -> None:
        self.config, self.store, self.clock = config, store, clock or Clock()
        ship, sources = Ship(config), [source for source in config.source if source.port]
        days = config.store.raw_days
        self._raw = {s.name: RawRecorder(config.store.raw_folder, s.name, days) for s in sources if days}
        self.links = [
            Link(s, config.shaft_names, self._deliver, self.clock.now, self._raw[s.name].add if days else None)
            for s in sources
        ]
        self.outputs = outputs_of(config, store)
        method = Method(store, ship)
        self.analyst = Analyst(store, method)
        self.stopping = asyncio.Event()
        self._sampler, self._recorder = Sampler(sources), Recorder(store, method)
        self._alerts, self._watch = Alerts(store), Watch(self.links, self.outputs)
        self._unstored: deque[Sample] = deque(maxlen=_MOST_UNSTORED)
        self._newest = Block.of([])
        self._store_error = self._raw_error = ""
        self._periods_ended = asyncio.Event()
        self._started, self._version = self.clock.now(), version("hullwatch")

    async def run(self) -> None:
        """Until `stopping` is set. Then the last second is stored, and the outputs get a moment to finish."""

        def start(name: str, work: Callable[[], Awaitable[None]]) -> asyncio.Task[None]:
            return asyncio.create_task(supervised(name, work), name=name)

        self._periods_ended.set()
        reading = [start(f'source "{link.source.name}"', link.run) for link in self.links]
        sending = [start(output.name, output.run) for output in self.outputs]
        recording, analysing = start("recording", self._record), start("analysis", self._analyse)
        reporting, logging_raw = start("status", self._report), start("raw lines", self._keep_raw)
        systemd.notify("READY=1")
        try:
            await self.stopping.wait()
            systemd.notify("STOPPING=1")
            for task in reading:
                task.cancel()
            await recording
            self._periods_ended.set()
            await asyncio.wait([analysing, reporting, logging_raw], timeout=_FAREWELL_S)
            for output in self.outputs:
                output.close()
            if sending:
                await asyncio.wait(sending, timeout=_FAREWELL_S)
        finally:
            tasks = [*reading, *sending, recording, analysing, reporting, logging_raw]
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=_FAREWELL_S)
        with suppress(sqlite3.Error):
            await asyncio.to_thread(self._status, "offline")

    def _deliver(self, now: float, source: Source, report: Report) -> None:
        if "time" in report.values:
            self._watch.clock_errors[source.name] = report.values["time"] - now
        self._sampler.add(now, source, report)

    def _wake_outputs(self, status: Record | None = None) -> None:
        for output in self.outputs:
            output.wake(status)

    async def _record(self) -> None:
        last = False
        while not last:
            await self.clock.tick()
            last, now = self.stopping.is_set(), self.clock.now()
            self._sampler.advance(now)
            self._unstored.extend(self._sampler.take())
            block = Block.of(self._unstored)
            try:
                if len(block):
                    self._newest = block[-1:]
                    await asyncio.to_thread(self.store.samples.add, block)
                    self._unstored.clear()
                    self._wake_outputs()
                if await asyncio.to_thread(self._recorder.segment, block, now // 1):
                    self._periods_ended.set()
                self._store_error = ""
            except sqlite3.Error as error:
                if not self._store_error:
                    log.error("%s: cannot be written: %s; samples wait in memory", self.store.path, error)
                self._store_error = str(error)
            systemd.notify("WATCHDOG=1")

    async def _analyse(self) -> None:
        while True:
            await self._periods_ended.wait()
            self._periods_ended.clear()
            await asyncio.to_thread(self.analyst.update)
            self._wake_outputs()
            if self.stopping.is_set() and not self._periods_ended.is_set():
                return

    async def _pause(self, seconds: float) -> bool:
        """Returns whether the daemon goes on."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self.stopping.wait()
        return not self.stopping.is_set()

    async def _keep_raw(self) -> None:
        going_on = True
        while going_on:
            going_on = await self._pause(_RAW_EVERY_S)
            try:
                for recorder in self._raw.values():
                    await asyncio.to_thread(recorder.write)
                self._raw_error = ""
            except OSError as error:
                self._raw_error = error.strerror or str(error)
        for recorder in self._raw.values():
            await asyncio.to_thread(recorder.close)

    async def _report(self) -> None:
        """Soon after the start, and then at a steady pace."""
        wait = 1.5
        while await self._pause(wait):
            status = await asyncio.to_thread(self._status, "online")
            self._wake_outputs(status)
            systemd.notify(f"STATUS={status['message']}")
            wait = min(wait * 2, STATUS_EVERY_S)
            if await asyncio.to_thread(self.analyst.is_behind):
                self._periods_ended.set()

    def _status(self, state: str) -> Record:
        now, summary = self.clock.now(), self.analyst.summary
        troubles = dict(self._watch.troubles(self._alerts.open))
        # Until the first verdict, whatever was found before the start is taken to hold still.
        findings: list[Record] = (
            summary["warnings"] if summary else [a | {"present": a["code"] not in WATCHED} for a in self._alerts.open]
        )
        troubles |= {(each["code"], each["subject"]): each["message"] for each in findings if each.get("present")}
        if self._store_error:
            troubles["store", "write"] = f"The store cannot be written: {self._store_error}."
        if self._raw_error:
            troubles["store", "raw"] = f"Raw lines cannot be recorded: {self._raw_error}."
        if state == "online":
            with suppress(sqlite3.Error):
                self._alerts.update(troubles, now)
        status = {
            "time": iso(now // 1),
            "state": state,
            "name": self.config.vessel.name,
            "version": self._version,
            "started": iso(self._started // 1),
            "message": headline(summary) if summary else "Starting.",
            "sources": {link.source.name: source_health(link) for link in self.links},
            "outputs": {output.name: output.health() for output in self.outputs},
            "alerts": self._alerts.open,
        }
        with suppress(sqlite3.Error):
            sample = next(sample_records(self._newest), None)
            self.store.database.put("status", status | {"sample": sample, "written": time.time()})
        return status
