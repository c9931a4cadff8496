"""All of a store's imports as one record, in which no time counts twice.

The live record goes before any import. Of imports at a like interval, the later goes before the earlier, value by
value. Imports at different intervals are merged as `analyse` merges files: the finest sets the times.
"""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from drivers.block import Block
from drivers.channels import Floats, Indices, Mask
from monitor.pipeline.frame import first_known
from monitor.pipeline.sampling.merge import merged
from monitor.pipeline.sampling.row_intervals import Stretch, interval_of, stretch
from monitor.store import Store
from monitor.store.tables.imports import Part
from monitor.store.tables.time_spans import TimeSpans

LIKE_RATIO = 1.5
"""Two intervals are alike if their ratio is under this."""
_ROWS_AT_ONCE = 50_000


def live_spans(store: Store, start: float = -np.inf, end: float = np.inf) -> TimeSpans:
    """The time that was recorded live, between these Unix times at least: the periods, and the samples since."""
    latest = store.periods.latest()
    spans, resume = store.periods.live_spans(start, end), float(latest["end"][0]) if len(latest) else 0.0
    for block in store.samples.since(resume, store.samples.number_before(resume)):
        spans |= TimeSpans(np.column_stack([block.time, block.time + 1]))
    return spans


def live_spans_around(store: Store, parts: Sequence[Part]) -> TimeSpans:
    """The time that was recorded live, as far as these parts reach. They are in order of time."""
    return live_spans(store, parts[0].start, max(p.end + p.interval for p in parts)) if parts else TimeSpans()


def whole(parts: Iterable[Part]) -> list[Part]:
    """Those of the parts that are not thinned."""
    return [part for part in parts if part.samples is not None]


def finest_interval(store: Store) -> float:
    """The shortest usual time [s] between the store's samples."""
    if store.samples.last_number():
        return 1
    return min((part.interval for part in store.imports.parts(store.imports.numbers())), default=1)


def sample_count(store: Store) -> int:
    """About how many whole samples the store has, live and imported."""
    return store.samples.count() + sum(part.samples or 0 for part in store.imports.parts(store.imports.numbers()))


def _nearest(times: Floats, at: Floats) -> Indices:
    after = np.minimum(times.searchsorted(at), len(times) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(np.abs(times[before] - at) <= np.abs(times[after] - at), before, after)


def counterparts(old: Block, new: Block, interval: float) -> Indices:
    """For each new row, the index of the old row that it is another version of, or -1.

    That is the row of the same time. Where the two blocks overlap and have mostly the same channels, it may also be one
    that is up to half an interval [s] away, since a correction may be to the time.
    """
    if not (len(old) and len(new)) or old.time[0] > new.time[-1] or new.time[0] > old.time[-1]:
        return np.full(len(new), -1)
    nearest = _nearest(old.time, new.time)
    same_channels = 2 * len(old.columns.keys() & new.columns.keys()) > len(old.columns)
    close = np.abs(old.time[nearest] - new.time) <= same_channels * interval / 2
    mutual = _nearest(new.time, old.time[nearest]) == np.arange(len(new))
    return np.where(close & mutual, nearest, -1)


def _overlaid(old: Block, new: Block, interval: float) -> Block:
    """The rows of both in order of time. Of two versions of a row the new holds, with its gaps filled from the old."""
    if not (len(old) and len(new)):
        return old if len(old) else new
    rows = counterparts(old, new, interval)
    filled = {
        name: first_known(new.column(name), np.where(rows >= 0, values[rows], np.nan))
        for name, values in old.columns.items()
    }
    others = np.setdiff1d(np.arange(len(old)), rows)
    both = Block.join([old[others], Block(new.time, new.columns | filled)])
    return both[np.argsort(both.time)]


def overlaid(store: Store, parts: Iterable[Part]) -> Stretch:
    """The samples of parts at a like interval as one block, in which later imports go before earlier ones."""
    block, interval = Block.of([]), 1.0
    for part in sorted(parts, key=lambda part: (part.number, part.id)):
        block, interval = _overlaid(block, store.imports.samples(part), part.interval), part.interval
    return stretch(block, interval)


def _of_like_interval(store: Store, parts: Sequence[Part]) -> Iterator[Stretch]:
    """The samples of parts that are in order of time. Only those that overlap are in memory together."""
    groups: list[list[Part]] = []
    end = -np.inf
    for part in parts:
        if part.start > end:
            groups.append([])
        groups[-1].append(part)
        end = max(end, part.end)
    return filter(len, (overlaid(store, group) for group in groups))


def _by_interval(parts: Sequence[Part]) -> dict[float, list[Part]]:
    """The parts in groups of a like interval, under the shortest of each, finest first."""
    shortest: dict[float, float] = {}
    for interval in sorted({part.interval for part in parts}):
        last = max(shortest.values(), default=0)
        shortest[interval] = last if interval < LIKE_RATIO * last else interval
    return {key: [part for part in parts if shortest[part.interval] == key] for key in sorted({*shortest.values()})}


def _need_merging(parts: Sequence[Part]) -> bool:
    """Whether any part reaches into a finer one of another import. One import's files were merged as they were read."""
    number, interval, start, end = np.array([part[1:5] for part in parts]).T
    return any(
        np.any(
            (number != p.number)
            & (LIKE_RATIO * interval <= p.interval)
            & (start < p.end + p.interval)
            & (end >= p.start)
        )
        for p in parts
        if p.interval >= LIKE_RATIO * interval.min()
    )


def in_time_order(*streams: Iterable[Block]) -> Iterator[Block]:
    """The samples of streams that share no time, in order of time. Each block keeps its interval."""
    heap: list[tuple[float, int, Block, Iterator[Block]]] = []

    def queue(place: int, block: Block | None, rest: Iterator[Block]) -> None:
        if block := block or next(filter(len, rest), None):
            heapq.heappush(heap, (block.time[0], place, block, rest))

    for place, stream in enumerate(streams):
        queue(place, None, iter(stream))
    while heap:
        _, place, block, rest = heapq.heappop(heap)
        cut = int(np.argmax(np.append(block.time > (heap[0][0] if heap else np.inf), True)))
        yield stretch(block[:cut], interval := interval_of(block, 1))
        queue(place, stretch(block[cut:], interval), rest)


def _joined(blocks: Iterable[Block]) -> Iterator[Stretch]:
    """The same samples in fewer blocks, which are quicker to work on."""
    waiting: list[Block] = []
    interval, count = 1.0, 0
    for block in filter(len, blocks):
        if waiting and (interval_of(block, 1) != interval or count >= _ROWS_AT_ONCE):
            yield stretch(Block.join(waiting), interval)
            waiting, count = [], 0
        waiting.append(block)
        interval, count = interval_of(block, 1), count + len(block)
    if waiting:
        yield stretch(Block.join(waiting), interval)


def overlapping(spans: TimeSpans, block: Stretch) -> Mask:
    """Which rows share any of their interval with these spans."""
    return spans.overlap(block.time, block.time + block.interval)


def imported_samples(store: Store, parts: Sequence[Part], taken: TimeSpans) -> Iterator[Stretch]:
    """The samples of these parts in order of time, without those that overlap the time that is `taken`.

    No block reaches across taken time.
    """
    if not parts:
        return
    streams = [(_of_like_interval(store, alike), interval) for interval, alike in _by_interval(parts).items()]
    blocks = merged(streams) if _need_merging(parts) else in_time_order(*(stream for stream, _ in streams))
    for block in _joined(blocks):
        free = block[~overlapping(taken, block)]
        cuts = (np.flatnonzero(np.diff(taken.starts.searchsorted(free.time))) + 1).tolist()
        for start, stop in zip([0, *cuts], [*cuts, None], strict=True) if len(free) else ():
            yield stretch(free[start:stop], block.interval)


def all_samples(store: Store, *, thinned: bool = False) -> Iterator[Block]:
    """The live and the imported samples in order of time, with or without those that are `thinned`."""
    live = chain(store.samples.thinned() if thinned else (), store.samples.blocks())
    parts = store.imports.parts(store.imports.numbers())
    return in_time_order(
        live, imported_samples(store, parts if thinned else whole(parts), live_spans_around(store, parts))
    )
