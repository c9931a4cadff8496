"""Whether inputs that cover the same times can be of one ship.

Two instruments on one ship differ by a few per cent and move together. Two ships are far apart, or differ by more
than instruments do, or speed up and slow down without regard to each other.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from drivers.block import Block
from drivers.channels import Floats, Indices
from drivers.errors import InputError
from drivers.tables.rows.several_ships import ONE_AT_A_TIME
from drivers.units import DAY
from monitor.config import Config
from monitor.pipeline.frame import known
from monitor.pipeline.times import iso_date

_BIN_S = 600.0
_LASTING_COUNT = 10
"""The number of bins or reports from which a disagreement counts as lasting."""
_LEAST_CORRELATION = 0.5
_MONTH = 30 * DAY
_POSITION = ("lat_deg", "lon_deg")
_FASTEST_KNOTS, _ALONGSIDE_NM = 30, 10

Pairs = tuple[Floats, Floats, Floats]
"""Times, and the values of two inputs at them."""


class _Tolerance(NamedTuple):
    least: float
    """Under this in both inputs, the ship is idle and a ratio says nothing."""
    bias: float
    """The most by which two instruments usually differ, as a share of the larger value."""
    scatter: float
    """A smaller difference is noise."""
    last_resort: bool = False
    """One ship's meters and reports may differ widely in it, so it counts only when nothing else is shared."""


def _tolerances(config: Config) -> dict[str, _Tolerance]:
    power = config.vessel.design_power_kw
    found = dict.fromkeys(("stw_knots", "sog_knots"), _Tolerance(3, 0.07, 0.02))
    found |= dict.fromkeys(("draught_fwd_m", "draught_aft_m"), _Tolerance(0, 0.2, 0.1, last_resort=True))
    for shaft in config.shaft_names:
        found[f"{shaft}_rpm"] = _Tolerance(10, 0.05, 0.02)
        found[f"{shaft}_power_kw"] = _Tolerance(0.05 * power, 0.1, 0.05)
        found[f"{shaft}_torque_knm"] = _Tolerance(0.004 * power, 0.1, 0.04)
        found[f"{shaft}_fuel_supply_kgh"] = _Tolerance(0.01 * power, 0.2, 0.06, last_resort=True)
    return {name: each for name, each in found.items() if name not in config.sensors.ignore}


@dataclass
class _Summary:
    """An input as ten-minute means, or as its own rows where those are further apart."""

    file: str
    instrument: str
    interval: float
    rows: Block


class _Difference(NamedTuple):
    what: str
    times: Floats
    long: bool
    slight: bool = False
    """Whether it is small enough for two instruments on one ship."""


class Comparison:
    """Keeps ten-minute means of each input as it is read, and compares them at the end."""

    def __init__(self, config: Config) -> None:
        self._tolerances = _tolerances(config)
        self.channels = {*self._tolerances, *_POSITION, "hours_underway"} - {*config.sensors.ignore}
        self._parts: dict[tuple[str, str, float], list[Block]] = {}

    def add(self, file: str, block: Block, interval: float, instrument: str = "") -> None:
        """Take in a block of a file's samples, which are `interval` seconds apart.

        `instrument` is the [[source]] that claims the file. Files of two different sources are taken to be of one ship.
        """
        rows = Block(block.time, {name: values for name, values in block.columns.items() if name in self.channels})
        if len(rows) and rows.columns:
            if "stw_knots" in rows.columns:  # some logs write 0 for no reading
                rows.columns["stw_knots"] = np.where(rows.columns["stw_knots"] == 0, np.nan, rows.columns["stw_knots"])
            summary = _binned(rows) if interval < _BIN_S else rows
            self._parts.setdefault((file, instrument, max(interval, _BIN_S)), []).append(summary)

    def notes(self) -> list[str]:
        """A note for each pair of inputs that differ. Raises InputError if they cannot be of one ship."""
        summaries = [_Summary(*key, Block.join(parts)) for key, parts in self._parts.items()]
        notes, conflicts, brief = [], [], []
        for one, other in _overlapping(summaries):
            apart, together = _by_position(one, other)
            if difference := apart or self._by_values(one, other):
                first, last = iso_date(difference.times.min()), iso_date(difference.times.max())
                when = f"on {first}" if first == last else f"from {first} to {last}"
                text = f"{one.file} and {other.file} disagree on {difference.what} {when}."
                vouched = one.instrument and other.instrument and one.instrument != other.instrument
                if together or vouched or difference.slight:
                    notes.append(text)
                elif difference.long:
                    conflicts.append((one.file, other.file, text))
                else:
                    notes.append(text)
                    brief.append((one.file, other.file, text))
        files = {summary.file for summary in summaries}
        if len(brief) >= _LASTING_COUNT and len({file for each in brief for file in each[:2]}) > len(files) / 2:
            conflicts += brief  # a file for each day or hour
        if conflicts:
            raise InputError(_refusal(conflicts))
        return [f"{text} Where both have a value, only one of them was used." for text in notes]

    def _by_values(self, one: _Summary, other: _Summary) -> _Difference | None:
        shared = {
            name: pairings
            for name, tolerance in self._tolerances.items()
            if name in one.rows.columns and name in other.rows.columns
            if (pairings := _under_way(_paired(one, other, name), tolerance.least))
        }
        decisive = [name for name in shared if not self._tolerances[name].last_resort] or list(shared)
        alike = max(one.interval, other.interval) < 1.5 * min(one.interval, other.interval)
        found: dict[str, Floats] = {}
        for name in decisive:
            verdicts = [_disagreeing(pairs, self._tolerances[name], 1 if alike else 1.5) for pairs in shared[name]]
            if all(map(len, verdicts)):
                found[name] = max(verdicts, key=len)
        if found:
            times = max(found.values(), key=len)
            return _Difference(", ".join(found), times, len(times) >= _LASTING_COUNT)
        for name, pairings in shared.items():
            share = min(abs(np.median((a - b) / np.maximum(a, b))) for _, a, b in pairings)
            if share > self._tolerances[name].scatter and len(pairings[0][0]) >= _LASTING_COUNT:
                found[f"{name} by {100 * share:.0f} %"] = pairings[0][0]
            elif share == 0 and one.interval > _BIN_S:  # the same reports, of which some were corrected
                times, a, b = max(pairings, key=lambda pairs: np.sum(pairs[1] == pairs[2]))
                if (corrected := np.abs(a - b) > self._tolerances[name].scatter * np.maximum(a, b)).any():
                    found[name] = times[corrected]
        return _Difference(", ".join(found), np.concatenate([*found.values()]), True, slight=True) if found else None


def _refusal(conflicts: Sequence[tuple[str, str, str]]) -> str:
    named: set[str] = set()
    lines = []
    for one, other, text in conflicts:
        if not {one, other} <= named:
            named |= {one, other}
            lines.append(text)
    advice = (
        f"These look like records of different ships. {ONE_AT_A_TIME} "
        "If they are of one ship, check their units and time zones, or leave out the one that is wrong."
    )
    return "\n".join([*lines, advice])


def _binned(rows: Block) -> Block:
    """The rows as ten-minute means. Positions take the maximum, as a mean of longitudes fails at the date line."""
    starts = np.flatnonzero(np.diff(rows.time // _BIN_S, prepend=np.nan) != 0)
    columns = {}
    for name, values in rows.columns.items():
        if name in _POSITION:
            columns[name] = np.fmax.reduceat(values, starts)
        else:
            given = known(values)
            count = np.add.reduceat(given, starts, dtype=float)
            columns[name] = np.add.reduceat(np.where(given, values, 0), starts) / np.where(count > 0, count, np.nan)
    return Block(rows.time[starts] // _BIN_S * _BIN_S, columns)


def _overlapping(summaries: Iterable[_Summary]) -> Iterator[tuple[_Summary, _Summary]]:
    spans = []
    for summary in summaries:
        summary.rows = summary.rows[np.unique(summary.rows.time, return_index=True)[1]]
        reach = 0.5 * summary.interval * (summary.interval > _BIN_S)
        spans.append((float(summary.rows.time[0]) - reach, float(summary.rows.time[-1]) + reach, summary))
    for (start, end, one), (other_start, other_end, other) in combinations(spans, 2):
        # Two files that follow one another may share the ten minutes in which the one ends and the other begins.
        if min(end, other_end) > max(start, other_start) and one.file != other.file:
            yield one, other


def _having(rows: Block, *names: str) -> Block:
    return rows[np.all([known(rows.column(name)) for name in names], axis=0)]


def _neighbours(times: Floats, at: Floats) -> tuple[Indices, Indices]:
    """For each of `at`, the last of `times` that is no later and the first that is no earlier, or the nearest."""
    return np.maximum(times.searchsorted(at, "right") - 1, 0), np.minimum(times.searchsorted(at), len(times) - 1)


def _paired(one: _Summary, other: _Summary, name: str) -> list[Pairs]:
    """The two inputs' values of a channel, paired in each way in which their times may line up.

    A report may be dated at the start, middle or end of what it covers.
    """
    fine, coarse = sorted((one, other), key=lambda each: each.interval)
    a, b = _having(fine.rows, name), _having(coarse.rows, name)
    if not (len(a) and len(b)):
        return []
    ours, theirs, span = np.abs(a.columns[name]), np.abs(b.columns[name]), min(coarse.interval, DAY)
    pairings = []
    if coarse.interval >= 1.5 * fine.interval:
        sums = np.append(0, np.cumsum(ours))
        for lead in (0, span / 2, span):
            start, stop = a.time.searchsorted(b.time - lead), a.time.searchsorted(b.time - lead + span)
            full = ((stop - start) * fine.interval >= span / 2) & ~(b.column("hours_underway") * 3600 < 0.8 * span)
            pairings.append((b.time[full], (sums[stop] - sums[start])[full] / (stop - start)[full], theirs[full]))
        return pairings
    before, after = _neighbours(a.time, b.time)
    near = []
    for rows in (before, after):
        hours = np.fmin(a.column("hours_underway")[rows], b.column("hours_underway"))
        near.append(np.abs(a.time[rows] - b.time) <= 0.9 * np.fmin(span, hours * 3600))
        pairings.append((b.time[near[-1]], ours[rows][near[-1]], theirs[near[-1]]))
    both = near[0] & near[1]
    pairings.append((b.time[both], np.interp(b.time[both], a.time, ours), theirs[both]))
    return pairings


def _under_way(pairings: Iterable[Pairs], least: float) -> list[Pairs]:
    """The pairings without their idle times, and without any that leaves under half as much to compare as another."""
    kept = [(times[on], a[on], b[on]) for times, a, b in pairings if (on := np.maximum(a, b) > least).any()]
    return [pairs for pairs in kept if len(pairs[0]) >= max(len(each[0]) for each in kept) / 2]


def _disagreeing(pairs: Pairs, tolerance: _Tolerance, slack: float) -> Floats:
    """The times of a stretch over which the two disagree: all of them, or some months."""
    times, a, b = pairs
    if _differ(a, b, slack * tolerance.bias, slack * tolerance.scatter):
        return times
    months = np.split(np.arange(len(times)), np.flatnonzero(np.diff((times - times[0]) // _MONTH)) + 1)
    wrong = [
        times[rows]
        for rows in months
        if len(rows) >= _LASTING_COUNT
        and _differ(a[rows], b[rows], 2 * slack * tolerance.bias, 3 * slack * tolerance.scatter)
    ]
    return np.concatenate([times[:0], *wrong])


def _differ(a: Floats, b: Floats, most_bias: float, most_scatter: float) -> bool:
    shares = (a - b) / np.maximum(a, b)
    bias = np.median(shares)
    if abs(bias) > most_bias:
        return True
    scattered = len(a) >= _LASTING_COUNT and np.median(np.abs(shares - bias)) > most_scatter
    return bool(scattered) and not _move_together(a, b)


def _move_together(a: Floats, b: Floats) -> bool:
    """Whether two series correlate, by their values or by their ranks, which a few wild values do not spoil."""
    if not (np.ptp(a) and np.ptp(b)):
        return False
    ranks = [np.sort(each).searchsorted(each) for each in (a, b)]
    return bool(max(np.corrcoef(a, b)[0, 1], np.corrcoef(ranks[0], ranks[1])[0, 1]) > _LEAST_CORRELATION)


def _by_position(one: _Summary, other: _Summary) -> tuple[_Difference | None, bool]:
    """The difference if no ship could be in both places, or None, and whether the positions prove it is one ship."""
    a, b = (_having(each.rows, *_POSITION) for each in sorted((one, other), key=lambda each: each.interval))
    a, b = (rows[(rows.column("lat_deg") != 0) | (rows.column("lon_deg") != 0)] for rows in (a, b))  # 0, 0 is no fix
    if not (len(a) and len(b)):
        return None, False
    before, after = _neighbours(a.time, b.time)
    a = a[np.where(b.time - a.time[before] <= a.time[after] - b.time, before, after)]
    span = min(max(one.interval, other.interval), DAY)
    same = np.abs(a.time - b.time) <= span / 2
    if not same.any():
        return None, False
    lat, lon, other_lat, other_lon = (np.radians(rows.columns[name][same]) for rows in (a, b) for name in _POSITION)
    cosine = np.sin(lat) * np.sin(other_lat) + np.cos(lat) * np.cos(other_lat) * np.cos(lon - other_lon)
    miles = 60 * np.degrees(np.arccos(np.clip(cosine, -1, 1)))
    far = miles > _ALONGSIDE_NM + _FASTEST_KNOTS * (np.abs(a.time - b.time)[same] + min(span, DAY / 2)) / 3600
    if far.mean() > 0.5:
        return _Difference(
            "the position", b.time[same][far], far.sum() >= (3 if span == _BIN_S else _LASTING_COUNT)
        ), False
    return None, bool(np.median(miles) < _ALONGSIDE_NM / 2)
