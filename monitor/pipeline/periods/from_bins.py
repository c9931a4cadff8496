"""Periods from samples under a minute apart: consecutive bins that belong together."""

from bisect import bisect_left

import numpy as np

from drivers.block import Block
from drivers.channels import Floats, Indices, channel
from monitor.config import Ship
from monitor.pipeline.frame import Frame, first_known, known, labels, or_zero, turn
from monitor.pipeline.periods.bins import SPREADS, STEADY, WIND_ABEAM, WIND_AHEAD, is_angle, steadiness_tests, summarise

_FEWEST_SAMPLES = 6
_BINS_TOGETHER, _SAMPLES_TOGETHER = 200, 120_000
"""The outlier test takes a step for every tenth sample of a bin, and a step costs little more for many bins."""
_JITTER = 0.25
"""How early a sample may come and still open the next bin, as a share of the interval."""


class BinnedPeriods:
    """Cuts a stream of samples into bins, and joins consecutive bins that agree into periods.

    Each bin starts at its first sample, so replaying samples from the end of a period resumes exactly.
    """

    def __init__(self, ship: Ship, interval: float, bins_at_once: int = 1) -> None:
        """Until the end, periods are given only when `bins_at_once` bins have gathered, which saves time."""
        self._bins_at_once = bins_at_once
        self._config, self._interval = ship.config, interval
        self.length = max(ship.bin_length, _FEWEST_SAMPLES * interval)
        self._reach = self.length - _JITTER * interval
        together = min(bins_at_once, _BINS_TOGETHER, _SAMPLES_TOGETHER * interval / self.length)
        self._gathering_s = self._reach * max(together, 1)
        self._expected = np.ceil(self._reach / interval)
        self._most_bins = max(1, int(ship.max_period / (self._expected * interval) + 1e-9))
        self._gap = max(5, 3 * interval)
        self._tests = steadiness_tests(ship.config)
        self._waiting: list[Block] = []
        self._open = Frame()

    def push(self, block: Block) -> Frame:
        """The periods that these samples complete."""
        self._waiting.append(block)
        if len(self._waiting) > 100:
            self._waiting = [Block.join(self._waiting)]
        return self.advance(block.time[-1])

    def advance(self, now: float) -> Frame:
        """The periods that are complete if no sample older than `now` is still to come."""
        if self._waiting:
            if now < self._waiting[0].time[0] + self._gathering_s:
                return Frame()
            self._open = Frame.join([self._open, self._cut_bins(now)])
        if len(self._open) < (self._bins_at_once if now < np.inf else 1):
            return Frame()
        next_start = self._waiting[0].time[0] if self._waiting else now
        return self._close_periods(after_gap=next_start - self._open["last"][-1] > self._gap)

    def _cut_bins(self, now: float) -> Frame:
        block = Block.join(self._waiting)
        edges = self._edges(block.time, now)
        self._waiting = [block[np.arange(edges[-1], len(block))]] if edges[-1] < len(block) else []
        return summarise(block[: edges[-1]], np.array(edges[:-1]), np.array(edges[1:]), self._config, self._expected)

    def _edges(self, times: Floats, now: float) -> list[int]:
        """The index of the first sample of each bin that is complete by `now`, and that of the sample after them."""
        edges, time, edge, size = [0], np.ascontiguousarray(times, float).data, 0, int(self._expected)
        count, reach = len(time), self._reach
        while edge < count and (end := time[edge] + reach) <= now:
            usual = edge + size
            edge = usual if usual < count and time[usual - 1] < end <= time[usual] else bisect_left(time, end, edge)
            edges.append(edge)
        return edges

    def _close_periods(self, *, after_gap: bool) -> Frame:
        starts = self._period_starts()
        ended = after_gap or len(self._open) - starts[-1] >= self._most_bins
        cut = len(self._open) if ended else starts.pop()
        closed, self._open = self._open.take(slice(cut)), self._open.take(slice(cut, None))
        return self._pool(closed, np.array(starts)) if starts else Frame()

    def _period_starts(self) -> list[int]:
        """The index of each open bin that starts a period.

        A slow ramp passes the test of every single bin, so each bin must also lie near the mean of its period.
        """
        bins = self._open
        if self._most_bins == 1:
            return list(range(len(bins)))
        status, most = bins["steady"], self._most_bins
        apart = np.append(True, (bins["start"][1:] - bins["last"][:-1] > self._gap) | (status[1:] != status[:-1]))
        levels = zip(*(bins[f"{test.key}.level"].tolist() for test in self._tests), strict=True)
        limits = [(place, test.limit, test.kind == "heading") for place, test in enumerate(self._tests)]
        starts: list[int] = []
        means: list[float] = []
        joined = 0
        for row, (new, steady, level) in enumerate(
            zip(apart.tolist(), (status == STEADY).tolist(), levels, strict=True)
        ):
            joined += 1
            if not new and joined <= most:
                if not steady:
                    continue
                for place, limit, is_heading in limits:
                    mean = means[place]
                    step = (level[place] - mean + 180) % 360 - 180 if is_heading else level[place] - mean
                    if abs(step) <= (limit if is_heading else limit * abs(mean) / 100):
                        means[place] = mean + step / joined
                    elif mean == mean or level[place] == level[place]:  # too big a step, or a sensor came or went
                        break
                else:
                    continue
            starts.append(row)
            means, joined = [*level], 1
        return starts

    def _pool(self, bins: Frame, starts: Indices) -> Frame:
        """A row for each period, with the statistics of its bins pooled."""
        sizes = np.diff(starts, append=len(bins))
        period = np.repeat(np.arange(len(starts)), sizes)

        def total(values: np.ndarray) -> np.ndarray:
            return np.bincount(period, or_zero(values), len(starts))

        def at(rows: Indices, name: str) -> np.ndarray:
            return np.where(rows >= starts, bins[name][rows], np.nan)

        def last_with(name: str) -> Indices:
            if (given := known(bins[name])).all():
                return starts + sizes - 1
            return np.maximum.reduceat(np.where(given, np.arange(len(bins)), -1), starts)

        out = Frame({"start": bins["start"][starts], "end": bins["last"][starts + sizes - 1] + self._interval})
        out["samples"], out["steady"] = total(bins["samples"]), bins["steady"][starts]
        out["steady_rule"] = labels(len(starts), "spread")
        for name in SPREADS.values():
            out[name] = np.fmax.reduceat(bins[name], starts)
        if "depth_m" in bins.columns:
            out["depth_m.low"] = np.fmin.reduceat(bins["depth_m.low"], starts)
            out["depth_m.last"] = at(last_with("depth_m.last"), "depth_m.last")
        for name in [name.removesuffix(".n") for name in bins.columns if name.endswith(".n")]:
            n = or_zero(bins[f"{name}.n"])
            count = total(n)
            if "." in name or not (channel(name).slow or name.startswith(("depth", "bottom"))):
                count[total(n > 0) < sizes * self._config.steady.min_samples_pct / 100] = 0
            divisor = np.where(count > 0, count, np.nan)
            anchor = at(last_with(name), name)
            offsets = turn(bins[name] - anchor[period]) if is_angle(name) else bins[name] - anchor[period]
            shift = total(n * offsets) / divisor
            variance = total(n * (bins[f"{name}.variance"] + (offsets - shift[period]) ** 2)) / divisor
            out[name] = channel(name).wrap(anchor + shift) if is_angle(name) else anchor + shift
            out[f"{name}.std"], out[f"{name}.n"] = np.sqrt(variance), count
        return _wind_as_vector(out)


def _wind_as_vector(periods: Frame) -> Frame:
    """The periods with their relative wind taken from its vector mean, and the components dropped."""
    ahead, abeam = periods[WIND_AHEAD], periods[WIND_ABEAM]
    if WIND_AHEAD in periods.columns:
        periods["wind_rel_speed_ms"] = first_known(np.hypot(ahead, abeam), periods["wind_rel_speed_ms"])
        direction = np.degrees(np.arctan2(abeam, ahead)) % 360
        periods["wind_rel_dir_deg"] = first_known(direction, periods["wind_rel_dir_deg"])
    return Frame({name: values for name, values in periods.columns.items() if not name.startswith("wind_rel.")})
