"""Readings at any rate to one sample a second."""

import math
from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from drivers.block import Sample
from drivers.channels import Floats, Indices, channel
from drivers.reading import TIMES, Report
from drivers.report_batch import ReportBatch
from drivers.settings import Source

if TYPE_CHECKING:
    from monitor.pipeline.sampling.wave_radar import WaveRadar

LEAST_HOLD_S = 5
MOST_HOLD_S = {False: 180, True: 18 * 3600}  # by whether the channel is slow
PROBATION_S = 60
"""A better feed that has failed must run this long before it takes over again."""
LATE_S = 5
_MOST_FEEDS = 32
_TURNS = {"compass": (0.0, 360.0), "signed": (-180.0, 180.0), None: (-math.inf, math.inf)}
ROUNDER = 1.5 * 2**52
"""Floats of this size are whole numbers, so adding it and taking it off again is a cheap `round`."""


class Feed:
    """One instrument's readings of one channel."""

    __slots__ = (
        "count", "expires", "first", "fixed_hold", "gaps", "high", "hold", "last", "low", "order", "regular", "scale",
        "spec", "total", "trusted_from", "value",
    )  # fmt: skip

    def __init__(self, name: str, order: tuple[int, ...], fixed_hold: float | None) -> None:
        self.spec, self.order, self.fixed_hold = channel(name), order, fixed_hold
        self.scale = 10.0**self.spec.decimals
        self.low, self.high = _TURNS[self.spec.circle]
        self.hold = float(fixed_hold or LEAST_HOLD_S)
        self.gaps: deque[float] = deque(maxlen=5)
        self.regular = False
        """Whether all recent gaps are one second, so that another such gap changes nothing."""
        self.first = self.total = self.value = 0.0
        self.count = 0
        self.last = self.expires = self.trusted_from = -math.inf

    def add(self, value: float, second: float) -> None:
        if value != value:
            self.expires = second if self.count else second - 1.0
            return
        if self.count:
            step = value - self.first
            self.total += (step + 180.0) % 360.0 - 180.0 if self.spec.circle else step
        else:
            if not (self.regular and second - self.last == 1.0 and second <= self.expires):
                self._resume(second)
            self.first, self.last = value, second
        self.count += 1
        self.expires = second + self.hold

    def add_all(self, values: Floats, second: float) -> None:
        """`add` for each of these readings, which all came in one second."""
        if len(values):
            self.add(float(values[0]), second)
        if len(known := values[1:][~np.isnan(values[1:])]):
            self.add(float(known[0]), second)
            self.total = float(np.cumsum(np.append(self.total, self.steps(known[1:], self.first)))[-1])
            self.count += len(known) - 1
        if len(values) > 1 and math.isnan(values[-1]):
            self.add(math.nan, second)

    def steps(self, values: Floats, first: Floats | float) -> Floats:
        """How far each reading lies from the first of its second, by the shorter way round if it is an angle."""
        return (values - first + 180.0) % 360.0 - 180.0 if self.spec.circle else values - first

    def _resume(self, second: float) -> None:
        """Update the hold time from the gap since the last reading, and start probation if the feed had failed."""
        if self.last == -math.inf:
            return
        if second > self.expires + 1:
            self.trusted_from = second + PROBATION_S
        gaps, gap = self.gaps, second - self.last
        gaps.append(gap)
        self.regular = gaps.count(1.0) == gaps.maxlen
        if not self.fixed_hold and (gap > 1 or self.hold > LEAST_HOLD_S):
            usual = sorted(gaps)[(len(gaps) - 1) // 2]
            self.hold = float(min(max(LEAST_HOLD_S, 3 * usual), MOST_HOLD_S[self.spec.slow]))

    def close_second(self) -> None:
        """Set `value` to the mean of this second's readings, rounded to the channel's decimals."""
        scale, mean = self.scale, self.first
        if self.total:
            mean, self.total = mean + self.total / self.count, 0.0
        units = mean * scale + ROUNDER - ROUNDER
        value = units / scale
        if not self.low <= value < self.high:
            value = (units - 360 * scale * ((units - self.low * scale) // (360 * scale))) / scale
        self.value, self.count = value, 0


_NO_FEEDS: dict[str, Feed] = {}


class Sampler:
    """Averages fast readings and holds slow ones until they are stale.

    Each channel comes from one feed at a time: the best that is alive.
    """

    def __init__(self, sources: Sequence[Source]) -> None:
        self._sources: Sequence[Source] = ()
        self._second = math.nan
        self._feeds: dict[tuple[str, str], dict[str, Feed]] = {}
        self._by_channel: dict[str, list[Feed]] = {}
        self._in_use: dict[str, Feed] = {}
        self.samples: list[Sample] = []
        """The seconds that have ended, until they are taken."""
        self._radars: list[WaveRadar] = []
        self.change_sources(sources)

    def change_sources(self, sources: Sequence[Source]) -> None:
        """Go on with these sources. What an unchanged one has sent is kept, and what any other sent is forgotten."""
        kept = {source.name for source in self._sources if source in sources}
        radars = {radar.source.name: radar for radar in self._radars if radar.source.name in kept}
        kept |= {radar.output.name for radar in radars.values()}
        self._sources, self._place = list(sources), {source.name: place for place, source in enumerate(sources)}
        self._feeds = {key: feeds for key, feeds in self._feeds.items() if key[0] in kept}
        self._by_channel = {}
        for (name, _), feeds in self._feeds.items():
            for channel_name, feed in feeds.items():
                feed.order = (*feed.order[:2], self._place.get(name, len(self._place)), feed.order[3])
                self._by_channel.setdefault(channel_name, []).append(feed)
        for channel_feeds in self._by_channel.values():
            channel_feeds.sort(key=lambda each: each.order)
        self._in_use = {name: feed for name, feed in self._in_use.items() if feed in self._by_channel.get(name, ())}
        self._radars = []
        if ranging := [source for source in sources if "wave_range_m" in source.filled]:
            from monitor.pipeline.sampling.wave_radar import WaveRadar

            self._radars = [radars.get(source.name) or WaveRadar(source) for source in ranging]

    def add(self, time: float, source: Source, report: Report) -> None:
        """Take in a source's report, which arrived at this Unix time."""
        if not self._second <= time < self._second + 1.0:
            self.advance(time)
        if self._radars:
            for radar in self._radars:
                radar.hear(time, source, report)
        self._feed(source, report, self._second)

    def add_together(self, batch: ReportBatch) -> None:
        """`add` for each report of a batch, which all arrived at one time."""
        self.advance(float(batch.time[0]))
        if self._radars or self._first_of_new_feed(batch) < len(batch):
            for timed in batch.reports():
                self.add(*timed)
        else:
            for feed, (_, values) in self._by_feed(batch).items():
                feed.add_all(values, self._second)

    def _first_of_new_feed(self, batch: ReportBatch) -> int:
        """The place of the first report that would start a feed, or the batch's length if none would."""
        first = len(batch)
        for group in batch.groups:
            for name in group.values.keys() - self._feeds.get((group.source.name, group.feed), _NO_FEEDS).keys():
                if name not in TIMES and len(self._by_channel.get(name, ())) < _MOST_FEEDS:
                    first = int(group.places[~np.isnan(group.values[name])].min(initial=first))
        return first

    def _by_feed(self, batch: ReportBatch) -> dict[Feed, tuple[Indices, Floats]]:
        """The places and the values of each known feed's readings, in order."""
        parts: dict[Feed, list[tuple[Indices, Floats]]] = {}
        for group in batch.groups:
            feeds = self._feeds.get((group.source.name, group.feed), _NO_FEEDS)
            for name in group.values.keys() & feeds.keys():
                parts.setdefault(feeds[name], []).append((group.places, group.values[name]))
        for each in parts.values():
            if len(each) > 1:
                places, values = map(np.concatenate, zip(*each, strict=True))
                order = np.argsort(places, kind="stable")
                each[0] = places[order], values[order]
        return {feed: each[0] for feed, each in parts.items()}

    def _feed(self, source: Source, report: Report, second: float) -> None:
        feeds = self._feeds.get((source.name, report.feed), _NO_FEEDS)
        for name, value in report.values.items():
            if name in feeds:
                feeds[name].add(value, second)
            elif value == value and name not in TIMES and (feed := self._new_feed(name, source, report)):
                feed.add(value, second)

    def advance(self, time: float) -> None:
        """End every second before this time. After a step back in time, nothing from before is held."""
        now = float(math.floor(time))
        if now < self._second - LATE_S:
            self._close(self._second)
            self._feeds, self._by_channel, self._in_use, self._second = {}, {}, {}, now
        if math.isnan(self._second):
            self._second = now
        while self._second < now:
            self._second = self._second + 1.0 if self._close(self._second) else now

    def finish(self) -> None:
        """End the current second, at the end of the data."""
        if not math.isnan(self._second):
            self.advance(self._second + 1)

    def take(self) -> list[Sample]:
        """The samples completed since the last call."""
        samples, self.samples = self.samples, []
        return samples

    def _new_feed(self, name: str, source: Source, report: Report) -> Feed | None:
        channel_feeds = self._by_channel.setdefault(name, [])
        if len(channel_feeds) >= _MOST_FEEDS:
            return None
        order = (-source.priority, report.rank, self._place.get(source.name, len(self._place)), len(channel_feeds))
        feed = self._feeds.setdefault((source.name, report.feed), {})[name] = Feed(name, order, source.stale_s)
        channel_feeds.append(feed)
        channel_feeds.sort(key=lambda each: each.order)
        return feed

    def _close(self, second: float) -> bool:
        """Make this second's sample, and return whether any channel had a value."""
        values = {}
        for name, feeds in self._by_channel.items():
            chosen = None
            for feed in feeds:
                if feed.count:
                    feed.close_second()
                if chosen is None and feed.expires >= second:
                    chosen = feed
            if chosen is None:
                continue
            if chosen.trusted_from > second and (current := self._in_use.get(name)) and current.expires >= second:
                chosen = current
            self._in_use[name] = chosen
            values[name] = chosen.value
        if values:
            self.samples.append((second, values))
            for radar in self._radars:
                if sea := radar.follow(second, values):
                    self._feed(radar.output, Report("sea state", 0, sea), second + 1)
        return bool(values)
