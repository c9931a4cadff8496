"""Rows whose dates were mistyped, in a table that is otherwise in order of time, forwards or backwards."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from drivers.block import Block
from drivers.channels import Floats, Indices, Mask
from drivers.units import DAY

_FAR_S, _FAR_STEPS = 20 * DAY, 10
"""A stray date is further than both of these from its neighbours. A wrong month is caught, and a wrong day is not."""
_YEAR_S = 365.25 * DAY
_MOST_TOGETHER = 5
"""More rows than this in a run are a part that was pasted in."""
_AROUND, _LEAST_STEPS, _MOST_REVERSALS = 15, 7, 4
_CONTEXT = 2 * _AROUND + _MOST_TOGETHER
"""No row further away than this bears on whether a row is stray."""


class DatedRows(NamedTuple):
    """Rows in the file's order, with their lines, and a mask by channel of the unreadable or impossible cells."""

    block: Block
    lines: Indices
    bad_cells: dict[str, Mask]

    def only(self, rows: Mask) -> "DatedRows":
        return DatedRows(self.block[rows], self.lines[rows], {name: bad[rows] for name, bad in self.bad_cells.items()})


def with_strays_marked(batches: Iterator[DatedRows]) -> Iterator[tuple[DatedRows, Mask]]:
    """Each batch with a mask of its stray rows. The next is read ahead only if the dates jump near this one's end."""
    ahead: deque[DatedRows] = deque()
    before: Floats = np.empty(0)
    while rows := ahead.popleft() if ahead else next(batches, None):
        time = np.concatenate([before, rows.block.time])
        own, before = slice(len(before), len(time)), time[-_CONTEXT:]
        if len(before) < _CONTEXT or len(_jumps(before)):
            while sum(len(each.block) for each in ahead) < _CONTEXT and (following := next(batches, None)):
                ahead.append(following)
            time = np.concatenate([time, *(each.block.time[:_CONTEXT] for each in ahead)])
        yield rows, _strays(time)[own]


def _jumps(time: Floats) -> Indices:
    """The rows that are far in time from the row before."""
    return np.flatnonzero(np.abs(np.diff(time)) > _FAR_S) + 1


def _strays(time: Floats) -> Mask:
    stray, jumps = np.zeros(len(time), dtype=bool), _jumps(time)
    if not len(jumps):
        return stray
    steps = np.diff(time)
    starts, ends = np.maximum(jumps - 1 - _AROUND, 0), np.minimum(jumps + _AROUND, len(steps))
    counts = (np.append(0, np.cumsum(each)) for each in (steps > 0, steps < 0))
    rises, falls = (each[ends] - each[starts] for each in counts)
    in_order = np.minimum(rises, falls) <= np.minimum((rises + falls) // 5, _MOST_REVERSALS)
    in_order &= rises + falls > 2  # rows that all have one time show no order
    for index in np.flatnonzero(in_order & (ends - starts >= _LEAST_STEPS)):
        row, start, end = jumps[index], starts[index], ends[index] + 1
        rising = time[start:end] * (1 if rises[index] > falls[index] else -1)
        stray[start:end][_run_at(rising, row - start)] = True
    return stray


def _run_at(time: Floats, row: int) -> slice:
    """The stray rows, if any, on one side of the jump to this row. `time` rises, and is cut short only by the table."""
    step = float(np.median(np.abs(np.diff(time))))
    far, slack = max(_FAR_S, _FAR_STEPS * step), max(DAY, 2 * step)
    before, jump = time[row - 1], time[row] - time[row - 1]
    if abs(jump) <= far:
        return slice(0)
    for end in range(row + 1, min(row + _MOST_TOGETHER + 1, len(time))):
        run, after = time[row:end], time[end]
        line = np.array([np.median(time[:row]), before, after, np.median(time[end:])])
        if (np.diff(line) >= -slack).all() and ((run < before - far) | (run > after + far)).all():
            return slice(row, end)
    # At either end there is one neighbour, so only a date that would follow on in another year is known to be wrong.
    years = round(jump / _YEAR_S)
    if years and -DAY <= jump - years * _YEAR_S <= DAY + min(_FAR_STEPS * step, _FAR_S):
        if row <= _MOST_TOGETHER and row < len(time) / 3 and np.ptp(time[:row]) <= far:
            return slice(row) if abs(np.median(time[row:]) - time[row]) < abs(jump) / 2 else slice(0)
        if len(time) - row <= _MOST_TOGETHER and row > 2 * len(time) / 3 and np.ptp(time[row:]) <= far:
            return slice(row, None) if abs(np.median(time[:row]) - before) < abs(jump) / 2 else slice(0)
    return slice(0)
