"""The daemon's tasks, and what passes between them.

Reading and sampling run on the event loop and wait for nothing. Whatever touches the disk runs in a thread.
"""

import asyncio
import logging
import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from drivers.errors import InputError
from drivers.live_source import LiveSource
from drivers.recordings.raw_lines import RawRecorder
from drivers.settings import Source, read_secret
from drivers.source_decoding import SourceDecoder
from monitor.analysis.stored.settings_in_use import SettingsInUse
from monitor.config import Config, Ship
from monitor.config.outputs import Web
from monitor.daemon import systemd
from monitor.daemon.health.status import StatusReporter
from monitor.daemon.page_feed import PageFeed
from monitor.daemon.recording.housekeeping import Housekeeping
from monitor.daemon.recording.sample_recorder import SampleRecorder
from monitor.daemon.starting.config_checks import ConfigFile
from monitor.daemon.supervisor import Job, Supervisor, supervised
from monitor.daemon.timekeeping.clock import Clock
from monitor.daemon.verdict_updater import VerdictUpdater
from monitor.outputs.records import Record, sample_record
from monitor.outputs.servers.store_follower import Output
from monitor.store import Store
from monitor.store.store import refuse_another_ships
from monitor.store.upkeep.disk_faults import UNREADABLE_ROW

if TYPE_CHECKING:
    from monitor.web.server import Server

__all__ = ["STATUS_EVERY_S", "Daemon", "outputs_of", "supervised"]

log = logging.getLogger(__name__)

STATUS_EVERY_S = 10
_HOUSEKEEPING_EVERY_S = 5
_SUPERVISING_EVERY_S, _LOOKING_EVERY_S = 2.5, 5
_SHUTDOWN_GRACE_S = 3
PATIENCE_S = {"recording": 30, "status": 120, "output": 600, "source": 120, "long work": 2 * 3600}
"""How long each kind of task may be inactive before it counts as hung. A source has its own `quiet_s` on top."""


def outputs_of(config: Config, store: Store) -> list[Output]:
    """The MQTT and InfluxDB outputs that the config asks for, not yet started."""
    outputs: list[Output] = []
    if config.mqtt:
        from monitor.outputs.servers.mqtt import MqttOutput

        outputs.append(MqttOutput(store, config.mqtt, config.vessel.key))
    if config.influxdb:
        from monitor.outputs.servers.influx import InfluxOutput

        outputs.append(InfluxOutput(store, config.influxdb, config.vessel.key))
    return outputs


def _live_sources(config: Config) -> list[Source]:
    return [source for source in config.source if source.port]


def _page_rules(config: Config) -> tuple[Web, str | None]:
    """The page's settings and its token. While they stay the same, so can the page."""
    settings = config.web or Web()
    return settings, read_secret("web.token_file", settings.token_file if settings.enabled else None)


def _on_the_beat(every_s: float) -> float:
    """The time [s] until the next multiple of this, so that tasks share a wake-up, clear of each second's end."""
    return every_s - (time.time() - 0.25) % every_s


def _task_name(link: LiveSource) -> str:
    return f'source "{link.source.name}"'


class Daemon:
    """Reads the instruments, records to the store, and serves the results to the outputs and the page."""

    def __init__(
        self, config: Config, store: Store, clock: Clock | None = None, file: ConfigFile | None = None
    ) -> None:
        """With the `file` that the config came from, the page can change it at /setup."""
        self.config, self.store, self.clock, self._file = config, store, clock or Clock(), file
        self.stopping = asyncio.Event()
        self._settings = SettingsInUse(store, Ship(config))
        self.recording = SampleRecorder(store, self._settings, self.clock, _live_sources(config))
        self._now = self.recording.timekeeper.now
        self.analyst = VerdictUpdater(store, self._settings, delegates=True, now=self._now)
        self._housekeeping, self._supervisor = Housekeeping(store, config.store), Supervisor()
        self.links = [self._link(source) for source in _live_sources(config)]
        self.outputs = self._housekeeping.outputs = outputs_of(config, store)
        self._reporter = StatusReporter(
            store, self.links, self.outputs, self.recording, self.analyst, self._housekeeping
        )
        self.board = PageFeed(store, self.analyst, self._now, self._reporter.status, self._logbook_changed)
        self.board.sources = self.links
        self.page, self._page_rules = self._page_for(config), _page_rules(config)
        self._reloads: set[asyncio.Task[None]] = set()
        self._refused_config = ""
        self._periods_ended, self._analysed, self._reloading = asyncio.Event(), asyncio.Event(), asyncio.Lock()
        self._new_periods = False
        self._analysing_since: float | None = None
        self._active_at = dict.fromkeys(("status", "raw lines"), time.monotonic())

    def _link(self, source: Source) -> LiveSource:
        settings, recorder = self.config.store, None
        if settings.raw_days:
            recorder = self._housekeeping.raw[source.name] = RawRecorder(
                settings.raw_folder, source.name, settings.raw_days
            )
            recorder.dated = self.recording.timekeeper.sure
        return LiveSource(
            source,
            self.config.shaft_names,
            self.recording.deliver,
            self._now,
            record_all=recorder.add_all if recorder else None,
            in_batches=not self.clock.is_set_on_purpose,
            deliver_batch=self.recording.deliver_batch,
        )

    def _page_for(self, config: Config) -> "Server | None":
        if not (settings := config.web or Web()).enabled:
            return None
        from monitor.web.server import Server
        from monitor.web.setup.routes import Recorder, setup_routes

        if not (file := self._file):
            return Server(settings, self.board)
        check, take_over = partial(self._check, file), partial(self._take_saved, file)
        recorder = Recorder(file.path, True, check, take_over, self.board.port_lines, self.board.quiet_s)
        return Server(settings, self.board, setup_routes(recorder))

    def _check(self, file: ConfigFile, config: Config) -> None:
        file.check(config)
        self._check_store(config)

    def _check_store(self, config: Config) -> None:
        if config.store.path != self.config.store.path:
            raise InputError("store.path cannot change while the daemon runs. Restart it.")
        refuse_another_ships(self.store.path, config.vessel)

    async def _take_saved(self, file: ConfigFile) -> str:
        """Reload for the set-up page. Raises InputError if the config is refused.

        If the page's rules were edited in the file, the reload ends the page. It is then not waited for, so that the
        reply gets out first.
        """
        page_stays = await asyncio.to_thread(lambda: _page_rules(file.load())) == self._page_rules
        self._reloads.add(task := asyncio.create_task(self.reload(file.load), name="reload"))
        task.add_done_callback(self._reloads.discard)
        if page_stays:
            await asyncio.shield(task)
            if self._refused_config:
                raise InputError(self._refused_config)
        return "./"

    def _start(self, links: list[LiveSource], outputs: list[Output], page: "Server | None") -> None:
        for link in links:
            patience = PATIENCE_S["source"] + 1.2 * link.source.patience_s
            self._supervisor.start(Job(_task_name(link), link.run, partial(getattr, link, "active_at"), patience))
        for output in outputs:
            self._supervisor.start(
                Job(output.name, output.run, partial(getattr, output, "active_at"), PATIENCE_S["output"])
            )
        if page:
            self._supervisor.start(Job("page", page.run))

    async def run(self) -> None:
        """Run until `stopping` is set. Then the last second is stored, and the outputs get a moment to finish."""
        tasks, long = self._supervisor, PATIENCE_S["long work"]
        self._periods_ended.set()
        self._start(self.links, self.outputs, self.page)
        for name, work, active_at, patience in (
            ("recording", self._record, lambda: self.recording.active_at, PATIENCE_S["recording"]),
            ("analysis", self._analyse, lambda: self._analysing_since or time.monotonic(), long),
            ("status", self._report, lambda: self._active_at["status"], PATIENCE_S["status"]),
            ("raw lines", self._write_raw_lines, lambda: self._active_at["raw lines"], PATIENCE_S["status"]),
            ("housekeeping", self._run_housekeeping, lambda: self._housekeeping.active_at, long),
        ):
            tasks.start(Job(name, work, active_at, patience, restartable=False))
        systemd.notify("READY=1")
        try:
            tasks.check()
            while await self._pause(_on_the_beat(_SUPERVISING_EVERY_S)):
                tasks.check()
            systemd.notify("STOPPING=1")
            async with self._reloading:
                await tasks.end("page", *map(_task_name, self.links))
            await tasks.end("recording", grace_s=20)
            self._periods_ended.set()
            await tasks.end("analysis", "status", "raw lines", "housekeeping", grace_s=_SHUTDOWN_GRACE_S)
            for output in self.outputs:
                output.close()
            await tasks.end(*(output.name for output in self.outputs), grace_s=_SHUTDOWN_GRACE_S)
        finally:
            await tasks.end_all()
            self.analyst.close()
        await asyncio.to_thread(self.recording.set_aside)
        await self._save_status("offline")

    async def reload(self, load: Callable[[], Config]) -> None:
        """Switch to the config that `load` returns. Unchanged sources run on, and a bad config changes nothing."""
        async with self._reloading:
            try:
                config = await asyncio.to_thread(load)
                await asyncio.to_thread(self._check_store, config)
                ship, outputs, rules = Ship(config), outputs_of(config, self.store), _page_rules(config)
                page = self.page if rules == self._page_rules else self._page_for(config)
            except InputError as error:
                self._refused_config = f"The config was not reloaded, and the old one stays in use: {error}"
                log.error("%s", self._refused_config)
                return
            if not self.stopping.is_set():
                await self._apply_config(config, outputs, page)
                self._settings.replace(ship)
                self.store.vessel = self.store.vessel and config.vessel
                self._page_rules, self._refused_config = rules, ""
                self._periods_ended.set()
                log.info("reloaded the config")

    async def _apply_config(self, config: Config, outputs: list[Output], page: "Server | None") -> None:
        """Restart the sources that changed, the page if it is new, and the outputs, as a secret's file may be new."""
        old, self.config, sources = self.config, config, _live_sources(config)
        alike = old.store.raw_days == config.store.raw_days
        kept = {link.source.name: link for link in self.links if alike and link.source in sources}
        gone, new_page = [link for link in self.links if link.source.name not in kept], page is not self.page
        await self._supervisor.end(*["page"] * new_page, *map(_task_name, gone), *(each.name for each in self.outputs))
        await asyncio.to_thread(self._housekeeping.close_raw, [link.source.name for link in gone])
        if old.shaft_names != config.shaft_names:
            for link in kept.values():
                link.intake = SourceDecoder(link.source, config.shaft_names)
        if sources != self.recording.sources:
            self.recording.change_sources(sources)
        self._housekeeping.use(config.store)
        self.links[:] = [kept.get(source.name) or self._link(source) for source in sources]
        self.outputs[:], self.page = outputs, page
        self._start([link for link in self.links if link.source.name not in kept], outputs, page if new_page else None)

    async def _pause(self, seconds: float) -> bool:
        """Sleep this long or until a stop, and return whether the daemon is still to run."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self.stopping.wait()
        return not self.stopping.is_set()

    async def _record(self) -> None:
        recording, last, ticks = self.recording, False, 0

        def wake_outputs() -> None:
            for output in self.outputs:
                if sample := recording.just_stored:
                    output.add_fresh(sample)
                if (not sample or self._analysing_since) and ticks % output.pace_s == 0:  # results come meanwhile
                    output.wake()

        while not last:
            await self.clock.tick(self._now())
            last, ticks = self.stopping.is_set(), ticks + 1
            self.board.hear(fresh := recording.sample(last=last))
            if not recording.timekeeper.sure:
                continue
            for recorder in self._housekeeping.raw.values():
                recorder.dated = True
            if await recording.store(wake_outputs, last=last):
                self._new_periods = True
                self._periods_ended.set()
            if recording.error and (live := [sample for sample in fresh[-60:] if recording.is_new(sample[0])]):
                records = [("sample", sample_record(sample)) for sample in live]
                for output in self.outputs:
                    output.pass_on(records)

    async def _wait_for_work(self) -> None:
        """Wait until a period has ended, or the verdict is behind for another reason, such as a new logbook."""

        def is_behind() -> bool:
            with suppress(sqlite3.Error):
                return self.analyst.is_behind()
            return False

        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_on_the_beat(_LOOKING_EVERY_S)):
                    await self._periods_ended.wait()
                    return
            if await asyncio.to_thread(is_behind):
                return

    async def _analyse(self) -> None:
        while True:
            self._analysing_since = None
            await self._wait_for_work()
            self._periods_ended.clear()
            self._analysing_since, ended, self._new_periods = time.monotonic(), self._new_periods, False
            try:
                await asyncio.to_thread(self.analyst.update, period_ended=ended)
            except (sqlite3.Error, *UNREADABLE_ROW) as error:
                self.store.database.note(error)
            for output in self.outputs:
                output.wake()
            self._analysed.set()
            if self.stopping.is_set() and not self._periods_ended.is_set():
                return

    async def _logbook_changed(self) -> None:
        """Waits a moment for the verdict, so that the page that made the change shows it at once."""
        self._analysed.clear()
        self._periods_ended.set()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._analysed.wait(), 3)

    async def _write_raw_lines(self) -> None:
        while await self._pause(_on_the_beat(_HOUSEKEEPING_EVERY_S)):
            self._active_at["raw lines"] = time.monotonic()
            await asyncio.to_thread(self._housekeeping.write_raw)
        await asyncio.to_thread(self._housekeeping.close_raw, list(self._housekeeping.raw))

    async def _run_housekeeping(self) -> None:
        wait = 0.5
        while await self._pause(wait):
            await asyncio.to_thread(self._housekeeping.look_after_store, is_busy=bool(self._analysing_since))
            wait = _on_the_beat(_HOUSEKEEPING_EVERY_S)

    async def _report(self) -> None:
        """Update and send the alerts and the status, soon after the start and then at a steady pace."""
        wait = 1.5
        while await self._pause(wait):
            self._active_at["status"] = time.monotonic()
            unsaved = await asyncio.to_thread(self._reporter.update_alerts, self._troubles())
            status = await self._save_status("online")
            for output in self.outputs:
                if self.recording.timekeeper.sure or not output.mirrors:  # a server that keeps it needs its date
                    output.pass_on([("alert", alert) for alert in unsaved])
                    output.wake(status)
            systemd.notify(f"STATUS={status['message']}")
            wait = min(wait * 2, STATUS_EVERY_S)

    async def _save_status(self, state: str) -> Record:
        page = self.page.url if self.page else None
        return await asyncio.to_thread(self._reporter.save, state, self.board.latest_sample(), page)

    def _troubles(self) -> list[tuple[tuple[str, str], str]]:
        """Alerts on the tasks, the config and the page. A taken port is one only if the config has [web]."""
        no_page = f"The page cannot listen on {self.page.error}." if self.page and self.page.error else ""
        own = {("config", "reload"): self._refused_config, ("web", "port"): no_page if self.config.web else ""}
        return [*self._supervisor.troubles(), *own.items()]
