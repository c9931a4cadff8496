"""The store's periods cut anew from its samples. Where those are thinned or lost, the stored periods stand."""

from collections.abc import Iterable, Iterator

import numpy as np

from drivers.block import Block
from monitor.config import Ship
from monitor.pipeline.frame import Frame
from monitor.pipeline.periods.segmenter import Segmenter
from monitor.store.store import Store


def periods_from_samples(store: Store, blocks: Iterable[Block], ship: Ship, now: float = np.inf) -> Iterator[Frame]:
    """Batches of all the periods, cut from `blocks`, which are the store's unthinned samples.

    No sample older than the Unix time `now` is still to come.
    """
    spans = [span for gap in store.samples.gaps() if (span := store.periods.span_within(*gap))]
    segmenter, resume = Segmenter(ship), -np.inf

    def kept(start: float, end: float) -> Iterator[Frame]:
        nonlocal segmenter, resume
        yield segmenter.finish()
        for periods in store.periods.measured_between(max(start, resume), end):
            yield periods
            segmenter = Segmenter(ship, after=periods.take([-1]))
        resume = end

    for block in blocks:
        while spans and len(block) and block.time.max() >= spans[0][0]:
            reached = int(np.argmax(block.time >= spans[0][0]))
            yield segmenter.push(block[:reached][block.time[:reached] >= resume])
            yield from kept(*spans.pop(0))
            block = block[reached:]
        yield segmenter.push(block if resume == -np.inf else block[block.time >= resume])
    for span in spans:
        yield from kept(*span)
    yield segmenter.advance(now)
