"""Samples to assessed periods, for a finished record rather than a live stream."""

from collections.abc import Iterable, Iterator, Sequence

from drivers.block import Block
from monitor.config import Ship
from monitor.pipeline.frame import Frame
from monitor.pipeline.normalise.assess import assess
from monitor.pipeline.normalise.entered_values import Entry
from monitor.pipeline.periods.segmenter import Segmenter

_BINS_AT_ONCE = _PERIODS_AT_ONCE = 2000
_BLOCKS_AT_ONCE = 100


def periods_of(blocks: Iterable[Block], ship: Ship, interval: float = 1) -> Iterator[Frame]:
    """The measured periods of samples that are usually `interval` seconds apart, in batches as they are completed."""
    segmenter = Segmenter(ship, interval, bins_at_once=_BINS_AT_ONCE)
    yield from map(segmenter.push, blocks)
    yield segmenter.finish()


def assessed_parts(periods: Iterable[Frame], ship: Ship, entries: Sequence[Entry] = ()) -> Iterator[Frame]:
    """These measured periods, assessed, some thousands at a time."""
    measured: list[Frame] = []
    for each in periods:
        measured.append(each)
        if sum(map(len, measured)) >= _PERIODS_AT_ONCE or len(measured) >= _BLOCKS_AT_ONCE:
            yield assess(Frame.join(measured), ship, entries)
            measured = []
    yield assess(Frame.join(measured), ship, entries)


def assessed(periods: Iterable[Frame], ship: Ship, entries: Sequence[Entry] = ()) -> Frame:
    """All of these measured periods, assessed and in order of their start."""
    return Frame.join(assessed_parts(periods, ship, entries)).by_start()


def results_of(blocks: Iterable[Block], ship: Ship, interval: float = 1, entries: Sequence[Entry] = ()) -> Frame:
    """Every period, assessed but not yet compared with a reference."""
    return assessed(periods_of(blocks, ship, interval), ship, entries)
