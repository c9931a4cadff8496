"""Values that are logged only when they change."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from drivers.block import Block
from drivers.channels import Floats
from drivers.tables.formats.batch import BATCH_ROWS


def _with_gaps_filled(blocks: Iterable[Block], hold: float, interval: float) -> Iterator[Block]:
    """Adds an empty row for each interval of a gap that is no longer than the hold."""
    before: Floats = np.empty(0)
    for block in blocks:
        gaps = np.diff(block.time, prepend=before if len(before) else block.time[0])
        counts = np.where(gaps <= hold, np.maximum(np.round(gaps / interval), 1), 1).astype(int)
        ends = np.cumsum(counts)
        for start in range(0, int(ends[-1]), BATCH_ROWS):
            slots = np.arange(start, min(start + BATCH_ROWS, ends[-1]))
            rows = ends.searchsorted(slots, "right")
            early = ends[rows] - 1 - slots
            time = np.where(early, block.time[rows] - gaps[rows] + (counts[rows] - early) * interval, block.time[rows])
            yield Block(time, {name: np.where(early, np.nan, values[rows]) for name, values in block.columns.items()})
        before = block.time[-1:]


def with_values_held(
    blocks: Iterable[Block], hold: float, interval: float, bad_cells: Mapping[str, list[float]]
) -> Iterator[Block]:
    """The blocks with each value carried forward to the next, and with rows added every `interval` [s] in gaps.

    A value is held for at most `hold` [s], and never past a time in `bad_cells`, when its cell was bad.
    """
    last: dict[str, tuple[float, float]] = {}
    for block in _with_gaps_filled(blocks, hold, interval):
        columns = {}
        for name, values in block.columns.items():
            given = ~np.isnan(values)
            since, value = last.get(name, (-np.inf, np.nan))
            times, levels = np.append(since, block.time[given]), np.append(value, values[given])
            latest, breaks = np.cumsum(given), np.sort(bad_cells.get(name, []))
            stands = block.time - times[latest] <= hold
            stands &= breaks.searchsorted(times[latest], "right") == breaks.searchsorted(block.time, "right")
            columns[name], last[name] = np.where(stands, levels[latest], np.nan), (times[-1], levels[-1])
        yield Block(block.time, columns)
