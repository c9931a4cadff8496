"""Readings at any rate to one sample a second."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median_low

from drivers.block import Sample
from drivers.channels import channel
from drivers.reading import TIMES, Report
from drivers.settings import Source

_LEAST_HOLD_S = 5
_MOST_HOLD_S = {False: 180, True: 18 * 3600}  # by whether the channel is slow
_PROBATION_S = 60
"""A better feed that has failed must run this long before it takes over again."""
_LATE_S = 5
_MOST_FEEDS = 32


class _Feed:
    """One instrument's readings of one channel."""

    __slots__ = (
        "count", "expires", "first", "fixed_hold", "gaps", "hold", "last", "order", "spec", "total", "trusted",
        "value",
    )  # fmt: skip

    def __init__(self, name: str, order: tuple[int, ...], fixed_hold: float | None) -> None:
        self.spec, self.order, self.fixed_hold = channel(name), order, fixed_hold
        self.hold = fixed_hold or _LEAST_HOLD_S
        self.gaps: deque[int] = deque(maxlen=5)
        self.first = self.total = self.value = 0.0
        self.count = 0
        self.last: int | None = None
        self.expires = self.trusted = -math.inf

    def add(self, value: float, second: int) -> None:
        if value != value:
            self.expires = second if self.count else second - 1
            return
        if self.count:
            step = value - self.first
            self.total += (step + 180) % 360 - 180 if self.spec.circle else step
        else:
            if self.last is not None:
                if second > self.expires + 1:
                    self.trusted = second + _PROBATION_S
                self._learn_pace(second - self.last)
            self.first, self.total, self.last = value, 0.0, second
        self.count += 1
        self.expires = second + self.hold

    def _learn_pace(self, gap: int) -> None:
        self.gaps.append(gap)
        if not self.fixed_hold and (gap > 1 or self.hold > _LEAST_HOLD_S):
            self.hold = min(max(_LEAST_HOLD_S, 3 * median_low(self.gaps)), _MOST_HOLD_S[self.spec.slow])

    def close_second(self) -> None:
        spec = self.spec
        mean = self.first + self.total / self.count
        scale = 10**spec.decimals
        units = round(mean * scale)
        if spec.circle:
            units -= 360 * scale * ((units + (180 * scale if spec.circle == "signed" else 0)) // (360 * scale))
        self.value, self.count = units / scale, 0


class Sampler:
    """Averages fast readings and holds slow ones until they are stale.

    Each channel comes from one feed at a time: the best that is alive.
    """

    def __init__(self, sources: Sequence[Source]) -> None:
        self._place = {source.name: place for place, source in enumerate(sources)}
        self._second: int | None = None
        self._feeds: dict[tuple[str, str], dict[str, _Feed]] = {}
        self._by_channel: dict[str, list[_Feed]] = {}
        self._in_use: dict[str, _Feed] = {}
        self.samples: list[Sample] = []
        """The seconds that have ended, until they are taken."""
        self._radars = []
        if ranging := [source for source in sources if "wave_range_m" in source.filled]:
            from monitor.pipeline.wave_radar import WaveRadar

            self._radars = [WaveRadar(source) for source in ranging]

    def add(self, time: float, source: Source, report: Report) -> None:
        if self._second is None or not self._second <= time < self._second + 1:
            self.advance(time)
        for radar in self._radars:
            radar.hear(time, source, report)
        self._feed(source, report, self._second or 0)

    def _feed(self, source: Source, report: Report, second: int) -> None:
        feeds = self._feeds.get((source.name, report.feed), {})
        for name, value in report.values.items():
            feed = feeds.get(name)
            if feed is None:
                if value != value or name in TIMES or not (feed := self._new_feed(name, source, report)):
                    continue
                feeds = self._feeds[source.name, report.feed]
            feed.add(value, second)

    def advance(self, time: float) -> None:
        """End every second before this time. After a step back in time, nothing from before is held."""
        now = math.floor(time)
        if self._second is not None and now < self._second - _LATE_S:
            self._close(self._second)
            self._feeds, self._by_channel, self._in_use, self._second = {}, {}, {}, None
        if self._second is None:
            self._second = now
        while self._second < now:
            self._second = self._second + 1 if self._close(self._second) else now

    def finish(self) -> None:
        if self._second is not None:
            self.advance(self._second + 1)

    def take(self) -> list[Sample]:
        samples, self.samples = self.samples, []
        return samples

    def _new_feed(self, name: str, source: Source, report: Report) -> _Feed | None:
        rivals = self._by_channel.setdefault(name, [])
        if len(rivals) >= _MOST_FEEDS:
            return None
        order = (-source.priority, report.rank, self._place.get(source.name, len(self._place)), len(rivals))
        feed = self._feeds.setdefault((source.name, report.feed), {})[name] = _Feed(name, order, source.stale_s)
        rivals.append(feed)
        rivals.sort(key=lambda each: each.order)
        return feed

    def _close(self, second: int) -> bool:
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
            if chosen.trusted > second and (current := self._in_use.get(name)) and current.expires >= second:
                chosen = current
            self._in_use[name] = chosen
            values[name] = chosen.value
        if values:
            self.samples.append((float(second), values))
            for radar in self._radars:
                if sea := radar.follow(second, values):
                    self._feed(radar.output, Report("sea state", 0, sea), second + 1)
        return bool(values)
