"""Samples from files into the store, as the parts of an import that is not yet in effect."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from drivers.block import Block
from drivers.units import DAY
from monitor.analysis.stored.imported_samples import live_spans, overlapping
from monitor.pipeline.sampling.row_intervals import SHORTEST_MEAN_S, Stretch, interval_of, stretch
from monitor.pipeline.times import CLOCK_ERROR_S
from monitor.store import Store


def _part_length(interval: float) -> float:
    """A part's longest span [s]. Parts end by the clock, so that two exports of the same rows give equal ones."""
    return 3600 if interval < SHORTEST_MEAN_S else DAY if interval < 600 else 32 * DAY


def _in_parts(blocks: Iterable[Block], usual: float) -> Iterator[Stretch]:
    """The same samples, cut at the end of each part, where the interval changes, and where the time steps back."""
    waiting: list[Block] = []
    key = (usual, 0.0)
    for block in filter(len, blocks):
        interval = interval_of(block, usual)
        slots = block.time // _part_length(interval)
        cuts = (np.flatnonzero((np.diff(slots) != 0) | (np.diff(block.time) <= 0)) + 1).tolist()
        for start, stop in zip([0, *cuts], [*cuts, None], strict=True):
            if waiting and (key != (interval, slots[start]) or block.time[start] <= waiting[-1].time[-1]):
                yield stretch(Block.join(waiting), key[0])
                waiting = []
            waiting.append(block[start:stop])
            key = interval, slots[start]
    if waiting:
        yield stretch(Block.join(waiting), key[0])


def stage(store: Store, number: int, blocks: Iterable[Block], usual: float, now: float) -> Counter[str]:
    """Store samples that are usually `usual` seconds apart under this import's number. `now` is a Unix time.

    Returns how many were left out as `future`, as overlapping the `live` record, or as `present` in thinned imports.
    """
    counts: Counter[str] = Counter()
    live = live_spans(store)
    thinned = store.periods.spans_of_parts(store.imports.parts_not_whole(store.imports.numbers()))
    for part in _in_parts(blocks, usual):
        keep = np.ones(len(part), dtype=bool)
        for reason, rows in (
            ("future", part.time > now + CLOCK_ERROR_S),
            ("live", overlapping(live, part)),
            ("present", overlapping(thinned, part)),
        ):
            counts[reason] += int((keep & rows).sum())
            keep &= ~rows
        if len(kept := part[keep]):
            columns = {name: values for name, values in sorted(kept.columns.items()) if not np.isnan(values).all()}
            store.imports.add(number, Block(kept.time, columns), float(part.interval))
    return counts
