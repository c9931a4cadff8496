"""Stretches of time, and what overlaps them."""

from collections.abc import Sequence

import numpy as np

from drivers.channels import Floats, Mask


class TimeSpans:
    """The union of spans, each from a Unix time up to, but not including, another."""

    def __init__(self, spans: Sequence[Sequence[float]] | Floats = ()) -> None:
        pairs = np.array(spans, dtype=float).reshape(-1, 2)
        starts, ends = pairs[np.argsort(pairs[:, 0])].T
        reached = np.maximum.accumulate(ends)
        apart = starts > np.append(-np.inf, reached)[:-1]
        self.starts: Floats = starts[apart]
        self.ends: Floats = reached[np.roll(apart, -1)]

    def __or__(self, other: "TimeSpans") -> "TimeSpans":
        return TimeSpans(np.column_stack([np.append(self.starts, other.starts), np.append(self.ends, other.ends)]))

    def overlap(self, starts: Floats, ends: Floats) -> Mask:
        """For each of these spans, whether it shares any time with the union."""
        return np.append(self.starts, np.inf)[self.ends.searchsorted(starts, "right")] < ends
