"""Several inputs as one run of samples, merged by time."""

from collections.abc import Iterator, Sequence

import numpy as np

from drivers.block import Block
from monitor.pipeline.frame import first_known


class _Input:
    def __init__(self, blocks: Iterator[Block], interval: float, finest: float) -> None:
        self._blocks = blocks
        self.sets_times = interval < 1.5 * finest
        self._hold = interval if self.sets_times else 3 * interval
        self._before = Block.of([])
        self.ahead = next(blocks, None)

    def take_until(self, time: float) -> Block:
        """Its rows up to this time, after the last row that it gave before."""
        if self.ahead is None:
            rows = self._before
        else:
            cut = int(self.ahead.time.searchsorted(time, "right"))
            rows = Block.join([self._before, self.ahead[:cut]])
            self.ahead = self.ahead[cut:] if cut < len(self.ahead) else next(self._blocks, None)
        self.new_times = rows.time[len(self._before) :]
        self._before = rows[-1:]
        return rows

    def at(self, rows: Block, times: np.ndarray) -> Block | None:
        """Each time takes the latest row, until that is stale."""
        if not len(rows) or rows.time[-1] + self._hold <= times[0]:
            return None
        latest = rows.time.searchsorted(times, "right") - 1
        fresh = (latest >= 0) & (times - rows.time[latest] < self._hold)
        return Block(times, {name: np.where(fresh, values[latest], np.nan) for name, values in rows.columns.items()})


def merged(inputs: Sequence[tuple[Iterator[Block], float]]) -> Iterator[Block]:
    """Inputs are blocks in order of time, and their interval. The finest set the times; the first given wins."""
    if len(inputs) == 1:
        yield from inputs[0][0]
        return
    finest = min(interval for _, interval in inputs)
    streams = [_Input(blocks, interval, finest) for blocks, interval in sorted(inputs, key=lambda each: each[1])]
    while ends := [stream.ahead.time[-1] for stream in streams if stream.ahead is not None]:
        taken = [stream.take_until(min(ends)) for stream in streams]
        times = np.unique(np.concatenate([stream.new_times for stream in streams if stream.sets_times]))
        if not len(times):
            continue
        columns: dict[str, np.ndarray] = {}
        for stream, rows in zip(streams, taken, strict=True):
            if part := stream.at(rows, times):
                for name, values in part.columns.items():
                    columns[name] = first_known(columns[name], values) if name in columns else values
        yield Block(times, columns)
