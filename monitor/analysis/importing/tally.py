"""What an import does to the store, row by row."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from monitor.analysis.stored.imported_samples import LIKE_RATIO, counterparts, imported_samples, overlaid, whole
from monitor.store import Store
from monitor.store.tables.time_spans import TimeSpans


class Tally(NamedTuple):
    """Counts of an import's rows. For a log, a row is a second."""

    added: int = 0
    changed: int = 0
    """An earlier import had the row, with other values or fewer."""
    present: int = 0
    """An earlier import had the row as it is."""
    finer: int = 0
    """Finer rows were imported for its time, so it only fills in what those lack."""
    live: int = 0
    """It overlaps the live record, and was left out."""
    future: int = 0
    """It is dated in the future, and was left out."""


def compare_with_earlier(store: Store, number: int) -> Counter[str]:
    """How many of this import's stored rows are `added`, `changed`, `present` or `finer`, as `Tally` has them."""
    counts: Counter[str] = Counter()
    earlier = whole(store.imports.parts(store.imports.numbers()))
    intervals, starts, ends = np.array([part[2:5] for part in earlier]).reshape(-1, 3).T
    for part in store.imports.parts([number]):
        new, ratio = store.imports.samples(part), part.interval / intervals
        alike = (ratio < LIKE_RATIO) & (ratio > 1 / LIKE_RATIO) & (starts <= part.end) & (ends >= part.start)
        old = overlaid(store, (earlier[place] for place in np.flatnonzero(alike)))
        rows = counterparts(old, new, part.interval)
        before, again, fresh = old[rows[rows >= 0]], new[rows >= 0], new.time[rows < 0]
        same = before.time == again.time
        for name, values in again.columns.items():
            same &= np.isnan(values) | (values == before.column(name))
        stands = np.ones(len(fresh), dtype=bool)
        finer = (ratio >= LIKE_RATIO) & (starts < part.end + part.interval) & (ends >= part.start - part.interval)
        if len(fresh) and finer.any():
            near = sorted([part, *(earlier[place] for place in np.flatnonzero(finer))], key=lambda each: each.start)
            own = [each.time for each in imported_samples(store, near, TimeSpans()) if each.interval == part.interval]
            stands = np.isin(fresh, np.concatenate([fresh[:0], *own]))
        for kind, which in {"present": same, "changed": ~same, "added": stands, "finer": ~stands}.items():
            counts[kind] += int(which.sum())
    return counts
