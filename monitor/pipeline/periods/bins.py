"""Samples to bins: each channel's statistics, and the test for steady running."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from drivers.block import Block
from drivers.channels import Floats, Indices, Mask, channel
from monitor.config import Config
from monitor.pipeline.frame import Frame, first_known, first_that_holds, known, rough_radians, turn, unit_vectors
from monitor.pipeline.periods.bin_statistics import trim_count, trimmed_spread, without_outliers
from monitor.pipeline.periods.seaway import LONGEST_INTERVAL_S, SHORTEST_BIN_S, wave_averaged

STEADY = "steady"
STOPPED_KNOTS = 0.5
WIND_AHEAD, WIND_ABEAM = "wind_rel.ahead", "wind_rel.abeam"
SPREADS = {
    "speed": "speed_spread_pct",
    "rpm": "rpm_spread_pct",
    "torque": "torque_spread_pct",
    "heading": "heading_spread_deg",
}
_SOUNDER = ("depth_m", "depth_below_hull", "bottom_lost")
_LAST_SOUNDINGS = 15
_MOST_SEAWAY_SPREAD = 15
"""In multiples of a test's limit. A larger spread is a racing propeller or a faulty sensor, and not just waves."""


class Test(NamedTuple):
    """One test of steady running: a quantity, and the limit on its spread within a bin."""

    kind: str
    key: str
    series: tuple[str, ...]
    """The first of these that the bin has is tested."""
    limit: float
    """In degrees for the heading, and otherwise in per cent of the mean."""


def steadiness_tests(config: Config) -> list[Test]:
    """The tests for this ship: speed, each shaft's rpm and torque, and heading."""
    steady, shafts = config.steady, config.shaft_names
    return [
        Test("speed", "speed", ("stw_knots", "sog_knots"), steady.speed_pct),
        *(Test("rpm", f"{s}.rpm", (f"{s}_rpm",), steady.rpm_pct) for s in shafts),
        *(
            Test(
                "torque",
                f"{s}.torque",
                (f"{s}_torque_knm", f"{s}.power_per_rev", f"{s}_power_kw"),
                steady.torque_pct,
            )
            for s in shafts
        ),
        Test("heading", "heading", ("heading_deg", "cog_deg"), steady.heading_deg),
    ]


def is_angle(series: str) -> bool:
    """Whether a series is a channel of angles that wrap around at 360°."""
    return "." not in series and channel(series).circle is not None


def _series(block: Block, config: Config) -> Iterator[tuple[str, Floats]]:
    """The channels, and what is derived from them sample by sample. Derived names have a dot."""
    columns = block.columns
    yield from columns.items()
    if "wind_rel_speed_ms" in columns and "wind_rel_dir_deg" in columns:
        direction = unit_vectors(columns["wind_rel_dir_deg"])
        yield WIND_AHEAD, columns["wind_rel_speed_ms"] * direction.real
        yield WIND_ABEAM, columns["wind_rel_speed_ms"] * direction.imag
    for shaft in config.shaft_names:
        if f"{shaft}_power_kw" in columns and (rpm := columns.get(f"{shaft}_rpm")) is not None:
            yield f"{shaft}.power_per_rev", columns[f"{shaft}_power_kw"] / np.where(rpm == 0, np.nan, rpm)


def _unwrapped(rows: Floats) -> Floats:
    """Angles as plain numbers around each row's circular mean."""
    radians = rough_radians(rows)
    total = np.nansum if np.isnan(radians).any() else np.sum
    centre = np.degrees(np.arctan2(total(np.sin(radians), axis=1), total(np.cos(radians), axis=1)))
    return centre[:, None] + turn(rows - centre[:, None])


def _covers(name: str, rows: Floats, times: Floats, count: Indices, share: float) -> Mask:
    """For each bin, whether a sensor gave values throughout it, allowing for the sensor's own rate."""
    if name in _SOUNDER or ("." not in name and channel(name).slow):
        return count > 0
    covered = count >= share * rows.shape[1]
    if len(doubtful := np.flatnonzero(~covered & (count >= 3))):
        times, between, row = times[doubtful], count[doubtful] - 1, np.arange(len(doubtful))
        heard = np.sort(np.where(known(rows[doubtful]), times, np.nan), axis=1)
        gaps = np.sort(np.diff(heard, axis=1), axis=1)
        usual = (gaps[row, (between - 1) // 2] + gaps[row, between // 2]) / 2
        gaps = np.column_stack([heard[:, 0] - times[:, 0], gaps, times[:, -1] - heard[row, between]])
        silence = np.where(gaps > np.maximum(5, 3 * usual)[:, None], gaps, 0).sum(axis=1)
        covered[doubtful] = silence <= (1 - share) * (times[:, -1] - times[:, 0])
    return covered


def summarise(block: Block, starts: Indices, stops: Indices, config: Config, expected: float) -> Frame:
    """A row for each bin `starts:stops`, with each channel's statistics and whether the running was steady.

    `expected` is the number of samples in a full bin. A row depends on its own samples alone, down to the last bit.
    """
    series = dict(_series(block, config))
    sizes = stops - starts
    groups = [np.flatnonzero(sizes == size) for size in np.unique(sizes)]
    frames = []
    for group in groups:
        size, first = sizes[group[0]], starts[group[0]]
        abutting = (np.diff(starts[group]) == size).all()
        index = slice(first, first + size * len(group)) if abutting else starts[group, None] + np.arange(size)
        rows = {name: values[index].reshape(-1, size) for name, values in series.items()}
        frames.append(_summarise_equal_bins(rows, block.time[index].reshape(-1, size), config, expected))
    return frames[0] if len(frames) == 1 else Frame.join(frames).take(np.argsort(np.concatenate(groups)))


def _summarise_equal_bins(series: dict[str, Floats], times: Floats, config: Config, expected: float) -> Frame:
    """The rows of `summarise` for bins that all have the same number of samples."""
    bins, size = times.shape
    frame = Frame({"start": times[:, 0], "last": times[:, -1], "samples": np.full(bins, float(size))})
    share, alpha = config.steady.min_samples_pct / 100, config.steady.trim_pct / 100
    names = [name for name in series if not name.endswith(".power_per_rev")]
    stacked = np.empty((len(names), bins, size))
    ordered, counts = dict(zip(names, stacked, strict=True)), {}

    def sort(name: str) -> None:
        rows = series[name]
        into = ordered.setdefault(name, np.empty((bins, size)))
        into[:] = _unwrapped(rows) if is_angle(name) else rows
        into.sort(axis=1)
        count = size - np.isnan(rows).sum(axis=1) if np.isnan(into[:, -1]).any() else np.full(bins, size)
        counts[name] = np.where(_covers(name, rows, times, count, share), count, 0)

    for name in names:
        sort(name)
    if "depth_m" in series:
        frame["depth_m.low"] = ordered["depth_m"][np.arange(bins), trim_count(counts["depth_m"], alpha)]
        frame["depth_m.last"] = _last_sounding(series["depth_m"])

    interval = np.maximum(np.round((times[:, -1] - times[:, 0]) / max(size - 1, 1), 1), 0.1)
    follows_waves = (interval <= LONGEST_INTERVAL_S) & (interval * size >= SHORTEST_BIN_S)
    failures = [("incomplete", np.full(bins, size < share * expected - 1e-9))]
    for test in steadiness_tests(config):
        level = spread = np.full(bins, np.nan)
        for name in test.series:
            if name in series and np.isnan(level).any():
                if name not in ordered:
                    sort(name)
                mean, deviation = trimmed_spread(ordered[name], counts[name], alpha)
                limit = test.limit if test.kind == "heading" else test.limit * np.abs(mean) / 100
                swinging = follows_waves & (deviation > limit) & (deviation < _MOST_SEAWAY_SPREAD * limit)
                if swinging.any():
                    rows = _unwrapped(series[name][swinging]) if is_angle(name) else series[name][swinging]
                    deviation[swinging] = _spread_without_waves(rows, interval[swinging], alpha)
                level, spread = first_known(level, mean), first_known(spread, deviation)
        if test.kind == "speed":
            failures.append(("stopped", np.abs(level) + spread < STOPPED_KNOTS))
        if test.kind != "heading":
            spread = np.minimum(100 * spread / np.maximum(np.abs(level), 1e-9), 999)
        frame[f"{test.key}.level"] = level
        frame[SPREADS[test.kind]] = np.fmax(frame[SPREADS[test.kind]], spread)
        failures.append((f"unsteady_{test.kind}", spread > test.limit))
    frame["steady"] = first_that_holds(bins, failures, STEADY)

    if names:
        screened = np.tile((frame["steady"] == STEADY) | (frame["steady"] == "stopped"), len(names))
        count = np.concatenate([counts[name] for name in names])
        found = np.array(without_outliers(stacked.reshape(-1, size), count, tested=screened))
        for name, (n, mean, variance) in zip(names, found.reshape(3, len(names), bins).swapaxes(0, 1), strict=True):
            frame[name], frame[f"{name}.n"], frame[f"{name}.variance"] = mean, n, variance
    return frame


def _spread_without_waves(rows: Floats, intervals: Floats, alpha: float) -> Floats:
    spread = np.empty(len(rows))
    for interval in np.unique(intervals):
        means = wave_averaged(rows[intervals == interval], interval)
        spread[intervals == interval] = trimmed_spread(np.sort(means, axis=1), known(means).sum(axis=1), alpha)[1]
    return spread


def _last_sounding(rows: Floats) -> Floats:
    """The median of the last few depths, since the very last echo before a loss is often false."""
    if known(last := rows[:, -_LAST_SOUNDINGS:]).all():
        return np.sort(last, axis=1)[:, last.shape[1] // 2]
    heard = known(rows)
    recent = heard & (np.cumsum(heard[:, ::-1], axis=1)[:, ::-1] <= _LAST_SOUNDINGS)
    return np.sort(np.where(recent, rows, np.nan), axis=1)[np.arange(len(rows)), recent.sum(axis=1) // 2]
