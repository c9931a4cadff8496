"""The work of each second: readings become a sample, which is stored with any period that it ends."""

import asyncio
import logging
import sqlite3
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from drivers.block import Block, Sample
from drivers.reading import Report
from drivers.report_batch import ReportBatch
from drivers.settings import Source
from drivers.units import DAY
from monitor.analysis.stored.settings_in_use import SettingsInUse
from monitor.daemon.recording.period_recorder import PeriodRecorder
from monitor.daemon.recording.sample_buffer import MOST_HELD_DAYS, SampleBuffer
from monitor.daemon.timekeeping.clock import Clock
from monitor.daemon.timekeeping.timekeeper import Timekeeper
from monitor.outputs.records import sample_record
from monitor.outputs.servers.store_follower import FreshSample
from monitor.pipeline.sampling.sampler import Sampler
from monitor.pipeline.times import iso
from monitor.store import Store
from monitor.store.tables.sample_packing import unpack
from monitor.store.upkeep import unstored_samples
from monitor.store.upkeep.disk_faults import UNREADABLE_ROW, disk_fault

log = logging.getLogger(__name__)

_CATCHING_UP_S = 0.5
_SEGMENTED_TOGETHER = 5


class SampleRecorder:
    """Samples the readings and stores them. Samples wait in `held` while the disk or the time is lacking."""

    def __init__(self, store: Store, method: SettingsInUse, clock: Clock, sources: Sequence[Source]) -> None:
        self._store, self._clock, self._period_recorder = store, clock, PeriodRecorder(store, method)
        self._sampler, self._latest = Sampler(sources), None
        with suppress(sqlite3.Error):
            self._latest = store.samples.last_time()
        self.timekeeper = Timekeeper(clock, self._latest)
        self.held = SampleBuffer()
        self.just_stored: FreshSample | None = None
        """The sample that the latest call of `store` has stored, unless there were several."""
        self.error = ""
        """Why the store cannot be written."""
        self.clock_errors: dict[str, float] = {}
        """Each source's own time less the one in use [s]."""
        self.active_at = time.monotonic()
        self.sources = sources
        self._ended: deque[Sample] = deque()
        self._unstored = unstored_samples.kept(store.path)
        self._has_unstored_file = self._unstored is not None
        self._loss_alert_until = float("inf")

    def deliver(self, now: float, source: Source, report: Report) -> None:
        """Take in a source's readings, received at the Unix time `now`."""
        if "time" in report.values:
            self.clock_errors[source.name] = report.values["time"] - now
            self.timekeeper.hear(source.name, report.values["time"])
        self._sampler.add(now, source, report)

    def deliver_batch(self, batch: ReportBatch) -> None:
        """`deliver` for each of one source's reports that were received together."""
        name = batch.groups[0].source.name
        if times := batch.readings_of("time").tolist():
            self.clock_errors[name] = times[-1] - float(batch.time[0])
        for each in times:
            self.timekeeper.hear(name, each)
        self._sampler.add_together(batch)

    def change_sources(self, sources: Sequence[Source]) -> None:
        """Go on with these sources. The readings of those that have not changed are kept."""
        self._sampler.change_sources(sources)
        self.sources = sources
        self.clock_errors.clear()

    def start_anew(self, sources: Sequence[Source]) -> None:
        """Restart sampling with these sources, so that no earlier reading is held over."""
        self._ended += self._sampler.take()
        self._sampler, self.sources = Sampler(sources), sources
        self.clock_errors.clear()

    def sample(self, *, last: bool = False) -> list[Sample]:
        """The samples of the seconds that have ended since the last call.

        They are held until `store` has stored them. `last` marks the call before a stop.
        """
        self.active_at, was_sure = time.monotonic(), self.timekeeper.sure
        self._sampler.advance(self.timekeeper.now())
        fresh = [*self._ended, *self._sampler.take()]
        self._ended.clear()
        self.held.extend(fresh)
        if jump := round(self.timekeeper.check(last_chance=last)):
            self.start_anew(self.sources)
            if not was_sure:
                self.held.shift(jump)
                return [(second + jump, values) for second, values in fresh]
        return fresh

    def is_new(self, second: float) -> bool:
        """Whether this second is still to be recorded, so that none is recorded twice.

        It also is if the stored samples are over a day ahead of it, since those were misdated.
        """
        return self._latest is None or not self._latest - DAY < second <= self._latest

    async def store(self, stored: Callable[[], None], *, last: bool = False) -> bool:
        """Write the held samples, and return whether any period ended.

        `stored` is called as soon as there are new samples in the store.
        """
        loop, now = asyncio.get_running_loop(), self.timekeeper.now()
        self._queue_unstored()
        try:
            ended = await asyncio.to_thread(self._write, now // 1, lambda: loop.call_soon_threadsafe(stored), last)
        except (sqlite3.Error, *UNREADABLE_ROW) as error:
            self._store.database.note(error)
            cause = disk_fault(self._store.path) or str(error)
            if not self.error:
                log.error("%s: cannot be written: %s; samples wait in memory", self._store.path, cause)
            self.error = cause
            return False
        if self.error:
            log.info("%s: is being written again", self._store.path)
        self.error = ""
        if not len(self.held):
            await self._caught_up()
        return ended

    def _queue_unstored(self) -> None:
        """Queue the samples that the last run could not store.

        Call it only once the time is sure, since what is held until then may yet be dated anew.
        """
        if before := self._unstored:
            self._unstored, count = None, len(self.held) + self.held.lost
            self.held.put_first(before.packed)
            found = len(self.held) + self.held.lost - count
            self.held.lost += before.samples - found
            log.info("took up %d samples that could not be stored before the last stop", found)

    async def _caught_up(self) -> None:
        """Once all is stored, delete the last run's file, and after a day clear the count of lost samples."""
        if self._has_unstored_file:
            self._has_unstored_file = False
            await asyncio.to_thread(unstored_samples.discard, self._store.path)
        if self.held.lost:
            self._loss_alert_until = min(self._loss_alert_until, time.monotonic() + DAY)
        if time.monotonic() > self._loss_alert_until:
            self.held.lost, self._loss_alert_until = 0, float("inf")

    def set_aside(self) -> None:
        """At a stop: keep what the store has not taken, for the next start, and say what could not be kept."""
        if not (count := len(self.held)):
            return
        if not self.timekeeper.sure:
            log.error("%d samples have no date, since the time was never known, and are lost", count)
            return
        self._queue_unstored()
        counts, packed = zip(*self.held.as_packed(), strict=True)
        place, blocks = unstored_samples.keep(
            self._store.path, unstored_samples.Unstored([*packed], sum(counts) + self.held.lost)
        )
        if blocks:
            log.warning(
                "%d samples could not be stored, and wait in %s for the next start", sum(counts[:blocks]), place
            )
        if lost := sum(counts[blocks:]):
            since = iso(unpack(packed[blocks]).time[0])
            log.error("%d samples from %s on could not be stored, and are lost", lost, since)

    def _write(self, now: float, stored: Callable[[], object], last: bool) -> bool:
        self.just_stored = None
        if not last and (sample := self.held.only_one()) and self.is_new(sample[0]):
            return self._write_one(sample, now, stored)
        ended, began = False, time.monotonic()
        while len(self.held):
            block = self.held.oldest()
            if not (self.is_new(block.time[0]) and self.is_new(block.time[-1])):
                block = block[[self.is_new(second) for second in block.time]]
            if len(block):
                self._store.samples.add(block)
                self._latest = float(block.time[-1])
                stored()
            self.held.drop_oldest()
            ended |= self._period_recorder.segment(block, min(self._latest or now, now) if len(self.held) else now)
            if not len(self.held) or (time.monotonic() - began > _CATCHING_UP_S and not last):
                return ended
        return self._period_recorder.segment(Block.of([]), now)

    def _write_one(self, sample: Sample, now: float, stored: Callable[[], object]) -> bool:
        """The usual second, done without arrays, which cost far more than a single sample is worth."""
        store, periods, opening = self._store, self._period_recorder, self._store.database.openings
        number, self._latest = store.samples.add_one(sample), sample[0]
        self.held.drop_oldest()
        periods.gathered.append(sample)
        self.just_stored = FreshSample(opening, number, sample_record(sample))
        stored()
        store.samples.pack_if_due(number)
        return len(periods.gathered) >= _SEGMENTED_TOGETHER and periods.segment(Block.of([]), now)

    def troubles(self) -> Iterator[tuple[tuple[str, str], str]]:
        """The code and subject, and the message, of each present alert on the clock or on recording."""
        yield from self.timekeeper.troubles()
        if self.error:
            waiting = f"Live values are still sent, and up to {MOST_HELD_DAYS} days of samples wait in memory"
            yield ("store", "write"), f"The store cannot be written: {self.error}. {waiting}."
        if self.held.lost:
            yield ("store", "lost"), f"{self.held.lost:,} samples were lost while the store could not be written."
        if self.timekeeper.sure and self._latest and not self.is_new(self.timekeeper.now() + 5):
            again = f"so that nothing is overwritten, recording resumes at {iso(self._latest + 1)}"
            yield ("clock", "overlap"), f"The time has gone back to seconds that are already stored; {again}."
