"""Robust statistics on many bins at once. Each row is one bin, sorted, with its missing values last."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats, Indices, Mask
from monitor.physics.quantiles import normal_quantile, student_quantile

ESD_SIGNIFICANCE = 0.05
ESD_MOST_OUTLIERS = 0.1
_VALUES_AT_ONCE, _ROWS_AT_ONCE = 1 << 17, 1 << 14
"""So many stay in the processor's cache from one step to the next."""


class Moments(NamedTuple):
    """Count, mean and variance, with one value of each for every row."""

    n: Indices
    mean: Floats
    variance: Floats


def _zero_outside(rows: Floats, start: Indices, stop: Indices) -> Floats:
    """The same rows, set to zero outside each one's slice `start:stop`."""
    first, last = start.min(), stop.max()
    rows[:, :first] = rows[:, last:] = 0
    if len(shorter := np.flatnonzero((start > first) | (stop < last))):
        place = np.arange(rows.shape[1])
        rows[shorter] = np.where((place < start[shorter, None]) | (place >= stop[shorter, None]), 0, rows[shorter])
    return rows


def moments(rows: Floats, start: Indices, stop: Indices) -> Moments:
    """Count, mean and variance of each row's slice `start:stop`. The variance divides by n, not n - 1."""
    count = np.maximum(stop - start, 0)
    divisor = np.where(count > 0, count, np.nan)
    middle = rows[np.arange(len(rows)), np.minimum((start + stop) // 2, rows.shape[1] - 1)]
    sums, squares = np.empty((2, len(rows)))
    step = max(_VALUES_AT_ONCE // rows.shape[1], 1)
    for first in range(0, len(rows), step):
        some = slice(first, first + step)
        offsets = _zero_outside(rows[some] - middle[some, None], start[some], stop[some])
        sums[some] = offsets.sum(axis=1)
        squares[some] = np.square(offsets, out=offsets).sum(axis=1)
    mean = sums / divisor
    variance = np.maximum(squares / divisor - mean**2, 0)
    return Moments(count, middle + mean, variance)


def trim_count(count: Indices, alpha: float) -> Indices:
    """How many values to drop at each end to trim the share `alpha`: at least one, but none of fewer than four."""
    return np.where(count >= 4, np.maximum(1, np.floor(alpha * count + 1e-9)), 0).astype(np.int64)


def trimmed_spread(rows: Floats, count: Indices, alpha: float) -> tuple[Floats, Floats]:
    """Each row's α-trimmed mean, and its trimmed standard deviation scaled to equal σ on normal data."""
    dropped = trim_count(count, alpha)
    kept = moments(rows, dropped, count - dropped)
    sizes = np.arange(count.min(initial=rows.shape[1]), rows.shape[1] + 1)
    share = np.maximum(trim_count(sizes, alpha) / np.maximum(sizes, 1), 1e-12)
    z = normal_quantile(1 - share)
    gamma = 1 - 2 * share - 2 * z * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return kept.mean, np.sqrt(kept.variance * (1 - 2 * share)[count - sizes[0]] / gamma[count - sizes[0]])


@lru_cache(maxsize=16)
def _critical_values(most: int) -> Floats:
    """Rosner's critical value λ, indexed by the number of values that remain."""
    n = np.arange(3, max(most, 3) + 1)
    t = student_quantile(n - 2, 1 - ESD_SIGNIFICANCE / (2 * n))
    return np.concatenate([np.full(3, np.inf), (n - 1) * t / np.sqrt((n - 2 + t**2) * n)])


def without_outliers(
    rows: Floats, count: Indices, most_share: float = ESD_MOST_OUTLIERS, tested: Mask | bool = True
) -> Moments:
    """Count, mean and variance of each row without its outliers, by the generalised ESD test (Rosner 1983).

    Rows that are not `tested` keep all their values.
    """
    start, stop = np.zeros_like(count), count.copy()
    whole = moments(rows, start, stop)
    testable, full = (count >= 5) & (whole.variance > 0) & tested, count == rows.shape[1]
    for alike in (np.flatnonzero(testable & full), np.flatnonzero(testable & ~full)):
        for first in range(0, len(alike), _ROWS_AT_ONCE):
            some = alike[first : first + _ROWS_AT_ONCE]
            theirs = Moments(count[some], whole.mean[some], whole.variance[some])
            start[some], stop[some] = _inliers(rows, some, theirs, most_share)
    changed = np.flatnonzero(stop - start < count)
    for part, kept in zip(whole, moments(rows[changed], start[changed], stop[changed]), strict=True):
        part[changed] = kept
    return whole


def _inliers(rows: Floats, places: Indices, whole: Moments, most_share: float) -> tuple[Indices, Indices]:
    """Where the values that are no outliers start and stop, in each of the rows at these places."""
    critical = _critical_values(1 << rows.shape[1].bit_length()) ** 2
    flat, base, centre = rows.ravel(), places * rows.shape[1], whole.mean
    start, stop, low = np.zeros_like(whole.n), whole.n.copy(), base.copy()
    total, squares = np.zeros(len(places)), whole.variance * whole.n
    noise = squares * 1e-12
    most = np.maximum(1, most_share * whole.n).astype(np.int64)
    alike = (whole.n == whole.n[0]).all() and most[0] < whole.n[0]
    count = int(whole.n[0]) if alike else whole.n  # one number for all is quicker
    for step in range(most.max()):
        n = count - step if alike else np.maximum(count - step, 1)
        mean = total / n
        lowest, highest = flat[low] - centre, flat[low + (n - 1)] - centre
        above, below = highest - mean, mean - lowest
        from_top = above >= below
        scatter = squares - total * mean
        (found,) = (np.maximum(above, below) ** 2 * (n - 1) > critical[n] * np.maximum(scatter, noise)).nonzero()
        value = np.where(from_top, highest, lowest)
        low += ~from_top if alike else ~from_top & (n > 1)
        total -= value
        squares -= value**2
        if len(found):
            found = found[(step < most[found]) & (scatter[found] > noise[found])]
            start[found] = low[found] - base[found]
            stop[found] = start[found] + whole.n[found] - step - 1
    return start, stop
