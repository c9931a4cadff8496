"""Robust statistics on many bins at once. Each row is one bin, sorted, with its missing values last."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats, Indices

ESD_SIGNIFICANCE = 0.05
ESD_MOST_OUTLIERS = 0.1


class Moments(NamedTuple):
    """Count, mean and variance, with one value of each for every row."""

    n: Indices
    mean: Floats
    variance: Floats


def moments(rows: Floats, start: Indices, stop: Indices) -> Moments:
    """Count, mean and variance of each row's slice `start:stop`. The variance divides by n, not n - 1."""
    count = np.maximum(stop - start, 0)
    divisor = np.where(count > 0, count, np.nan)
    middle = rows[np.arange(len(rows)), np.minimum((start + stop) // 2, rows.shape[1] - 1)]
    offsets = rows - middle[:, None]
    if start.any() or (stop < rows.shape[1]).any():
        place = np.arange(rows.shape[1])
        offsets[(place < start[:, None]) | (place >= stop[:, None])] = 0
    mean = offsets.sum(axis=1) / divisor
    variance = np.maximum(np.square(offsets, out=offsets).sum(axis=1) / divisor - mean**2, 0)
    return Moments(count, middle + mean, variance)


def trim_count(count: Indices, alpha: float) -> Indices:
    """How many values to drop at each end to trim the share `alpha`: at least one, but none of fewer than four."""
    return np.where(count >= 4, np.maximum(1, np.floor(alpha * count + 1e-9)), 0).astype(np.int64)


def trimmed_spread(rows: Floats, count: Indices, alpha: float) -> tuple[Floats, Floats]:
    """Each row's α-trimmed mean, and its trimmed standard deviation scaled to equal σ on normal data."""
    from scipy.special import ndtri

    dropped = trim_count(count, alpha)
    kept = moments(rows, dropped, count - dropped)
    share = np.where(dropped > 0, dropped / np.maximum(count, 1), 1e-12)
    z = ndtri(1 - share)
    gamma = 1 - 2 * share - 2 * z * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return kept.mean, np.sqrt(kept.variance * (1 - 2 * share) / gamma)


@lru_cache(maxsize=16)
def _critical_values(most: int) -> Floats:
    """Rosner's critical value λ, indexed by the number of values that remain."""
    from scipy.special import stdtrit

    n = np.arange(3, max(most, 3) + 1)
    t = stdtrit(n - 2, 1 - ESD_SIGNIFICANCE / (2 * n))
    return np.concatenate([np.full(3, np.inf), (n - 1) * t / np.sqrt((n - 2 + t**2) * n)])


def without_outliers(rows: Floats, count: Indices, most_share: float = ESD_MOST_OUTLIERS) -> Moments:
    """Count, mean and variance of each row without its outliers, by the generalised ESD test (Rosner 1983)."""
    start, stop = np.zeros_like(count), count.copy()
    whole = moments(rows, start, stop)
    testable = np.flatnonzero((count >= 5) & (whole.variance > 0))
    if not len(testable):
        return whole
    critical = _critical_values(1 << rows.shape[1].bit_length())
    flat, base = rows.ravel(), testable * rows.shape[1]
    centre, low, high = whole.mean[testable], base.copy(), base + count[testable] - 1
    total, squares = np.zeros(len(testable)), whole.variance[testable] * count[testable]
    noise = squares * 1e-12
    most = np.maximum(1, most_share * count[testable]).astype(np.int64)
    for step in range(most.max()):
        n = high - low + 1
        mean = total / n
        lowest, highest = flat[low] - centre, flat[high] - centre
        from_top = highest - mean >= mean - lowest
        value = np.where(from_top, highest, lowest)
        scatter = squares - total * mean
        active = step < most
        is_outlier = (
            active & (scatter > noise) & ((value - mean) ** 2 * (n - 1) > critical[n] ** 2 * np.maximum(scatter, noise))
        )
        high, low = high - (active & from_top), low + (active & ~from_top)
        total, squares = total - value, squares - value**2
        if is_outlier.any():
            start[testable[is_outlier]] = (low - base)[is_outlier]
            stop[testable[is_outlier]] = (high - base + 1)[is_outlier]
    changed = np.flatnonzero(stop - start < count)
    for part, kept in zip(whole, moments(rows[changed], start[changed], stop[changed]), strict=True):
        part[changed] = kept
    return whole
