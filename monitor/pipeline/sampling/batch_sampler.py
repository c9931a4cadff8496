"""The sampler's work on thousands of seconds at once, for logs. The samples are the same to the last bit."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drivers.block import Block
from drivers.channels import Floats, Mask
from drivers.report_batch import ReportBatch
from monitor.pipeline.sampling.sampler import LATE_S, LEAST_HOLD_S, MOST_HOLD_S, PROBATION_S, ROUNDER, Feed, Sampler

_FEWEST_REPORTS = 300
"""Fewer are sampled more quickly one by one."""
_MOST_SECONDS = 20_000

_Course = tuple[Floats, Floats, Floats]
"""A feed's `value`, `expires` and `trusted_from` at the end of each second."""


class BatchSampler(Sampler):
    """A `Sampler` that takes batches of reports, and gives its samples as blocks."""

    def blocks_from(self, batch: ReportBatch) -> list[Block]:
        """The samples of the seconds that these reports end.

        The reports around a new feed or a step back in time are taken one by one, and so are all if there is a radar.
        """
        blocks, start = [], 0
        while start < len(batch):
            rest = batch.part(start, len(batch))
            count = 0 if self._radars or len(rest) < _FEWEST_REPORTS else self._ordinary_count(rest)
            if count >= _FEWEST_REPORTS:
                blocks += self._sample(rest.part(0, count))
            else:
                count = len(rest) if self._radars else _FEWEST_REPORTS
                for timed in rest.part(0, count).reports():
                    self.add(*timed)
            start += count
        return [block for block in [*blocks, Block.of(self.take())] if len(block)]

    def _ordinary_count(self, batch: ReportBatch) -> int:
        """Go on to the first report's second, and say how many reports from there on can be taken together."""
        self.advance(batch.time[0])
        seconds = self._seconds(batch)
        odd = (np.floor(batch.time) < seconds - LATE_S) | (seconds > self._second + _MOST_SECONDS)
        return min(int(odd.argmax()) if odd.any() else len(batch), self._first_of_new_feed(batch))

    def _seconds(self, batch: ReportBatch) -> Floats:
        """The second for which each report counts. One that is a little late counts for the current second."""
        return np.maximum.accumulate(np.maximum(np.floor(batch.time), self._second))

    def _sample(self, batch: ReportBatch) -> list[Block]:
        """The first and the last second are shared with other batches, so only those between are done as arrays."""
        seconds, first = self._seconds(batch), self._second
        last = float(seconds[-1])
        between, at_last = {}, {}
        for feed, (places, values) in self._by_feed(batch).items():
            own = seconds[places]
            start, stop = own.searchsorted(first, "right"), own.searchsorted(max(last, first + 1))
            feed.add_all(values[:start], first)
            between[feed], at_last[feed] = (own[start:stop], values[start:stop]), values[stop:]
        if last == first:
            return []
        self.advance(first + 1)
        blocks = [Block.of(self.take()), self._whole_seconds(np.arange(first + 1, last), between)]
        self._second = last
        for feed, values in at_last.items():
            feed.add_all(values, last)
        return blocks

    def _whole_seconds(self, seconds: Floats, readings: dict[Feed, tuple[Floats, Floats]]) -> Block:
        columns, sampled = {}, np.zeros(len(seconds), dtype=bool)
        for name, feeds in self._by_channel.items():
            courses = [_follow(feed, seconds, *readings.get(feed, (seconds[:0], seconds[:0]))) for feed in feeds]
            values, expires, trusted_from = (np.array(each) for each in zip(*courses, strict=True))
            alive = expires >= seconds
            if not len(given := np.flatnonzero(alive.any(axis=0))):
                continue
            chosen = alive.argmax(axis=0)[given]
            if len(feeds) > 1:
                in_use = feeds.index(self._in_use[name]) if name in self._in_use else None
                for place in np.flatnonzero(trusted_from[chosen, given] > seconds[given]).tolist():
                    current = chosen[place - 1] if place else in_use
                    if current is not None and alive[current, given[place]]:
                        chosen[place] = current
            self._in_use[name] = feeds[chosen[-1]]
            columns[name] = np.full(len(seconds), np.nan)
            columns[name][given], sampled[given] = values[chosen, given], True
        block = Block(seconds, columns)
        return block if sampled.all() else block[sampled]


def _follow(feed: Feed, seconds: Floats, times: Floats, values: Floats) -> _Course:
    """Give the feed these readings, each with its second, and close all the `seconds`."""
    if not len(times):
        return tuple(np.full(len(seconds), each) for each in (feed.value, feed.expires, feed.trusted_from))  # type: ignore[return-value]
    known, opening = ~np.isnan(values), _is_first(times)
    starts = np.flatnonzero(opening)
    heard, given = times[starts], np.logical_or.reduceat(known, starts)
    ends_known = known[np.append(starts[1:], len(times)) - 1]
    expires, means = heard - 1.0, np.empty(0)
    if given.any():
        expires[given] = heard[given] + np.where(ends_known[given], _holds(feed, heard[given]), 0)
        means = _means(feed, times[known], values[known])
    expired = np.where(known[starts], np.append(feed.expires, expires[:-1]), heard - 1.0)
    resumed = heard[given & (heard > expired + 1)]

    def course(before: float, changes: Floats, at: Floats) -> Floats:
        lengths = np.diff(np.concatenate([seconds[:1], at, seconds[-1:] + 1])).astype(np.int64)
        return np.repeat(np.append(before, changes), lengths)

    found = (
        course(feed.value, means, heard[given]),
        course(feed.expires, expires, heard),
        course(feed.trusted_from, resumed + PROBATION_S, resumed),
    )
    feed.value, feed.expires, feed.trusted_from = (float(each[-1]) for each in found)
    return found


def _is_first(times: Floats) -> Mask:
    return np.append(True, times[1:] != times[:-1])


def _holds(feed: Feed, seconds: Floats) -> Floats:
    """The feed's hold time [s] after its readings in each of these seconds. It is left as after the last."""
    gaps, kept = np.diff(seconds, prepend=feed.last), feed.gaps.maxlen or 0
    holds = np.full(len(gaps), feed.hold)
    if not feed.fixed_hold and (gaps.max() > 1 or feed.hold > LEAST_HOLD_S):
        history = np.concatenate([np.full(kept - len(feed.gaps), np.inf), feed.gaps, gaps])
        recent = np.sort(sliding_window_view(history[1:], kept), axis=1)
        place = np.arange(len(gaps))
        usual = recent[place, np.minimum(len(feed.gaps) + place, kept - 1) // 2]
        wanted = np.clip(3 * usual, LEAST_HOLD_S, MOST_HOLD_S[feed.spec.slow])
        # The least hold stays until a gap is longer than a second.
        last_least = np.maximum.accumulate(np.where(wanted == LEAST_HOLD_S, place, -1))
        last_long = np.maximum.accumulate(np.where(gaps > 1, place, -0.5 if feed.hold > LEAST_HOLD_S else -2))
        holds = np.where(last_long > last_least, wanted, LEAST_HOLD_S)
    feed.gaps.extend(gaps[-kept:].tolist())
    feed.regular, feed.last, feed.hold = feed.gaps.count(1.0) == kept, float(seconds[-1]), float(holds[-1])
    return holds


def _means(feed: Feed, times: Floats, values: Floats) -> Floats:
    """For each second that has readings, what `Feed.close_second` gives."""
    opening, scale = _is_first(times), feed.scale
    means = values[opening]
    if len(means) < len(values):
        second = np.cumsum(opening) - 1
        steps = feed.steps(values, means[second])
        means = means + np.bincount(second, steps) / np.bincount(second)  # which adds them in their order
    units = means * scale + ROUNDER - ROUNDER
    means = units / scale
    if feed.spec.circle:
        outside = (means < feed.low) | (means >= feed.high)
        turns = (units[outside] - feed.low * scale) // (360 * scale)
        means[outside] = (units[outside] - 360 * scale * turns) / scale
    return means
