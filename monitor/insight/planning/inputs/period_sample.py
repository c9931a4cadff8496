"""A bounded sample of the periods, for the power models."""

import numpy as np

from drivers.channels import Indices
from monitor.pipeline.frame import Frame, known

MOST_PERIODS = 5000
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)
"""The multiplier of Fibonacci hashing, which scatters evenly spaced times evenly."""


def period_sample(periods: Frame, most: int = MOST_PERIODS) -> Frame:
    """At most `most` of the periods that have a normalised power, in their own order.

    They are chosen by a hash of their start, so the sample of a sample and new periods is the sample of them all.
    """
    rows = np.flatnonzero(known(periods["power_norm_kw"]))
    return periods.take(np.sort(rows[np.argsort(ranks_of(periods)[rows], kind="stable")[:most]]))


def ranks_of(periods: Frame) -> Indices:
    """A hash of each period's start, as a signed integer. The sample has the lowest."""
    hashes = periods["start"].astype(np.int64).view(np.uint64) * _GOLDEN_RATIO
    return (hashes ^ np.uint64(1 << 63)).view(np.int64)
