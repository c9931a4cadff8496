"""Several inputs as one run of samples, merged by time."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from drivers.block import Block
from drivers.channels import SHIP_CHANNELS, Floats, Mask
from monitor.pipeline.frame import first_known
from monitor.pipeline.sampling.row_intervals import interval_of, stretch

_COARSER = 1.5
_SHAFT = ("_rpm", "_torque_knm", "_power_kw", "_fuel_supply_kgh")


def _measures(block: Block) -> set[str]:
    """Which of the two things that a period needs, "speed" and "shaft", the block has channels for."""
    speed = {"speed" for name in ("stw_knots", "sog_knots") if name in block.columns}
    return speed | {"shaft" for name in block.columns if name not in SHIP_CHANNELS and name.endswith(_SHAFT)}


class _Input:
    """One input while it is merged: the `rows` at hand, and the block `ahead` of them."""

    def __init__(self, place: int, blocks: Iterator[Block], interval: float) -> None:
        self.place, self._blocks = place, blocks
        self.usual = self.interval = self._interval_ahead = interval
        """`interval` is that of the rows last taken."""
        self.measures: set[str] = set()
        self.rows, self._intervals, self.new_times = Block.of([]), np.empty(0), np.empty(0)
        self._read_next_block()

    def _read_next_block(self) -> None:
        self.ahead = next(self._blocks, None)
        if self.ahead is not None:
            self._interval_ahead = interval_of(self.ahead, self.usual)
            self.measures |= _measures(self.ahead)

    def take_until(self, time: float) -> None:
        """Move the rows up to this time into `rows`, keeping the last earlier row before them."""
        if len(self.rows) > 1:
            self.rows, self._intervals = self.rows[[-1]], self._intervals[[-1]]
        self.new_times = self.new_times[:0]
        if self.ahead is not None and self.ahead.time[0] <= time:
            cut = int(self.ahead.time.searchsorted(time, "right"))
            self.new_times, self.interval = self.ahead.time[:cut], self._interval_ahead
            self.rows = Block.join([self.rows, self.ahead[:cut]])
            self._intervals = np.append(self._intervals, np.full(cut, self.interval))
            if cut < len(self.ahead):
                self.ahead = self.ahead[cut:]
            else:
                self._read_next_block()

    def times_finer_than(self, interval: float) -> Iterator[Floats]:
        """The times of the rows at hand, and of the next row, where their interval is clearly shorter than this."""
        if len(self.rows) and _COARSER * min(self._intervals[0], self.interval) <= interval:
            yield self.rows.time[_COARSER * self._intervals <= interval]
        if self.ahead is not None and _COARSER * self._interval_ahead <= interval:
            yield self.ahead.time[:1]

    def at(self, times: Floats, interval: float) -> Block | None:
        """The latest row at each of these times, NaN once it is stale, or None if all are. `interval` is the times'."""
        rows = self.rows
        if not len(rows) or rows.time[-1] + 3 * self._intervals.max() <= times[0]:
            return None
        latest = rows.time.searchsorted(times, "right") - 1
        hold = np.where(self._intervals < _COARSER * interval, self._intervals, 3 * self._intervals)
        fresh = (latest >= 0) & (times - rows.time[latest] < hold[latest])
        if not fresh.any():
            return None
        return Block(times, {name: np.where(fresh, values[latest], np.nan) for name, values in rows.columns.items()})


def merged(inputs: Sequence[tuple[Iterator[Block], float]], held: Counter[int] | None = None) -> Iterator[Block]:
    """The samples of all inputs, in order of time. Each input is its blocks in order, and their usual interval [s].

    At any time the input with the shortest interval sets the times, and of equals the first given wins. `held` counts,
    by an input's index, the rows that set no time and only filled in other inputs' samples.
    """
    if len(inputs) == 1:
        yield from inputs[0][0]
        return
    streams = [_Input(place, blocks, interval) for place, (blocks, interval) in enumerate(inputs)]
    interval = min(stream.usual for stream in streams)
    while ends := [stream.ahead.time[-1] for stream in streams if stream.ahead is not None]:
        until = min(ends)
        for stream in streams:
            stream.take_until(until)
        streams.sort(key=lambda stream: (stream.interval, stream.place))
        able = _able_to_set_times(streams)
        setting: dict[float, list[Floats]] = {interval: [np.empty(0)]}  # so that a like interval is no change
        for stream in [stream for stream in streams if len(stream.new_times)]:
            sets = _sets_times(stream, able)
            if held is not None:
                held[stream.place] += int((~sets).sum())
            alike = next(
                (each for each in setting if 1 / _COARSER < stream.interval / each < _COARSER), stream.interval
            )
            setting.setdefault(alike, []).append(stream.new_times[sets])
        for times, interval in _runs(setting):
            columns: dict[str, Floats] = {}
            for stream in streams:
                if part := stream.at(times, interval):
                    for name, values in part.columns.items():
                        columns[name] = first_known(columns[name], values) if name in columns else values
            yield stretch(Block(times, columns), interval)


def _able_to_set_times(streams: Sequence[_Input]) -> list[_Input]:
    """The inputs whose rows may become samples: the finest, and coarser ones with speed or shaft data to stand in.

    A coarser table of weather or draughts never does.
    """
    finest, wanted = min(each.usual for each in streams), {kind for each in streams for kind in each.measures}
    coarsest = min((max(each.usual for each in streams if kind in each.measures) for kind in wanted), default=0)
    return [
        each
        for each in streams
        if each.usual < _COARSER * finest or (each.measures and each.usual < _COARSER * coarsest)
    ]


def _sets_times(stream: _Input, streams: Sequence[_Input]) -> Mask:
    """Which of its new rows are samples of their own: those that do not lie among the finer ones of `streams`."""
    times, interval = stream.new_times, stream.interval
    if stream not in streams:
        return np.zeros(len(times), dtype=bool)
    parts = [part for each in streams if each is not stream for part in each.times_finer_than(interval)]
    if not parts:
        return np.ones(len(times), dtype=bool)
    finer = np.sort(np.concatenate([[-np.inf, np.inf], *parts]))
    after = finer.searchsorted(times)
    since, until = times - finer[after - 1], finer[after] - times
    return (until > interval / 10) & (np.maximum(since, until) >= 0.9 * interval)


def _runs(setting: dict[float, list[Floats]]) -> Iterator[tuple[Floats, float]]:
    """Times by their interval, as runs of one interval in order of time."""
    groups = {interval: np.concatenate(setting[interval]) for interval in sorted(setting)}
    times, first = np.unique(np.concatenate([*groups.values()]), return_index=True)
    intervals = np.repeat([*groups], [len(each) for each in groups.values()])[first]
    starts = np.flatnonzero(np.diff(intervals, prepend=0)).tolist()
    for start, stop in zip(starts, [*starts[1:], None], strict=False):
        yield times[start:stop], float(intervals[start])
