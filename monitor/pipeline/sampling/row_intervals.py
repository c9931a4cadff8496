"""Where the time between a table's rows changes, as it does when a logger is set anew."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drivers.block import Block
from drivers.channels import Floats
from drivers.units import DAY

SHORTEST_MEAN_S = 59.5
"""Rows at least this far apart are means already."""

_DIFFERENT_RATIO, _SAME_RATIO = 1.4, 1.1
"""Two time steps differ beyond the first of these ratios, and are the same within the second."""
_EVEN_STEPS, _UNEVEN_STEPS, _LEAST_CHANGED_STEPS = 4, 30, 27
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Stretch(Block):
    """A block of samples, with the usual time [s] between them."""

    interval: float


def interval_of(block: Block, otherwise: float) -> float:
    """The usual time [s] between a block's samples if it is a `Stretch`, and else `otherwise`."""
    return block.interval if isinstance(block, Stretch) else otherwise


def stretch(block: Block, interval: float) -> Stretch:
    """The block as a `Stretch` with this interval [s]."""
    return Stretch(block.time, block.columns, interval)


def by_interval(blocks: Iterable[Block], usual: float) -> Iterator[Stretch]:
    """The same rows, cut wherever their interval changes. A gap, or a few lost rows, are no change."""
    interval, seen = usual, [usual]
    for block, later in _with_later_times(blocks):
        steps, start = np.diff(np.append(block.time, later)), 0
        for at in range(0, len(block), _ROWS_AT_ONCE):
            stop = min(at + _ROWS_AT_ONCE, len(block))
            while change := _next_change(steps[at : stop + _UNEVEN_STEPS], stop - at, interval, max(usual, DAY)):
                row = at + change[0]
                if row > start:
                    yield stretch(block[start:row], interval)
                interval = next((each for each in seen if 1 / _SAME_RATIO < each / change[1] < _SAME_RATIO), change[1])
                seen += [interval] * (interval not in seen)
                start, at = row, row + 1
        yield stretch(block[start:], interval)


def _with_later_times(blocks: Iterable[Block]) -> Iterator[tuple[Block, Floats]]:
    """Each block with the times that follow it, so that it does not matter where the blocks were cut."""
    waiting: deque[Block] = deque()

    def first() -> tuple[Block, Floats]:
        block = waiting.popleft()
        return block, np.concatenate([np.empty(0), *(each.time[: _UNEVEN_STEPS + 1] for each in waiting)])

    for block in filter(len, blocks):
        waiting.append(block)
        while sum(map(len, waiting)) - len(waiting[0]) > _UNEVEN_STEPS:
            yield first()
    while waiting:
        yield first()


def _next_change(steps: Floats, count: int, interval: float, longest: float) -> tuple[int, float] | None:
    """The first of `count` rows at which another interval begins, and that interval.

    It takes a few even steps between rows that are means, or many that are nearly all longer or all shorter.
    Reports that come less often than daily are taken to have gaps.
    """
    rows = np.flatnonzero((steps > _DIFFERENT_RATIO * interval) | (steps < interval / _DIFFERENT_RATIO))
    if len(rows) < _EVEN_STEPS:
        return None
    rows = rows[rows < count]
    ahead = sliding_window_view(np.append(steps, np.full(_UNEVEN_STEPS, np.nan)), _UNEVEN_STEPS)[rows]
    few = ahead[:, :_EVEN_STEPS]
    even = (few.max(axis=1) <= _SAME_RATIO * few.min(axis=1)) & (few.min(axis=1) >= SHORTEST_MEAN_S)
    other = np.where(ahead[:, :1] > interval, ahead > _DIFFERENT_RATIO * interval, ahead < interval / _DIFFERENT_RATIO)
    uneven = other[:, :_EVEN_STEPS].all(axis=1) & (other.sum(axis=1) >= _LEAST_CHANGED_STEPS)
    for index in np.flatnonzero(even | uneven):
        new = round(float(np.nanquantile((few if even[index] else ahead)[index], 0.5, method="lower")), 3)
        before_a_gap = ahead[index, 0] > 1.5 * new
        if 0 < new <= _SAME_RATIO * longest and not before_a_gap:
            return int(rows[index]), new
    return None
