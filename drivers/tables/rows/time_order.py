"""Rows into order of time, each time once, without holding a long table in memory."""

import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from drivers.block import Block
from drivers.channels import channel

_HELD_BACK_ROWS = 1000
_BUCKET_ROWS = 200_000


class OutOfOrder(Exception):
    """A row came long after its time. The table has to be read again, and will then be sorted on disk."""


def _sorted(block: Block) -> Block:
    return block if (np.diff(block.time) >= 0).all() else block[np.argsort(block.time, kind="stable")]


def nearly_in_order(blocks: Iterable[Block]) -> Iterator[Block]:
    """The rows sorted by time, with equal times in one block. Raises OutOfOrder for a row that comes too late.

    Each block is sorted together with the end of the one before, unless it is long and follows on.
    """
    held: Block | None = None
    done = -np.inf
    for block in blocks:
        if (first := block.time.min()) <= done:
            raise OutOfOrder
        if held is not None and first > held.time[-1] and len(block) >= _HELD_BACK_ROWS:
            done = held.time[-1]
            yield held
        elif held is not None:
            cut = int(np.searchsorted(held.time, min(held.time[-_HELD_BACK_ROWS:][0], first)))
            if cut:
                done = held.time[cut - 1]
                yield held[:cut]
            elif len(held) > _BUCKET_ROWS:
                raise OutOfOrder
            block = Block.join([held[cut:], block])
        held = _sorted(block)
    if held is not None:
        yield held


def sorted_on_disk(blocks: Iterable[Block], interval: float) -> Iterator[Block]:
    """The rows sorted by time through temporary files. `interval` [s] is the usual time between rows."""
    with tempfile.TemporaryDirectory(prefix="hullwatch-") as folder:
        buckets: dict[float, list[Path]] = defaultdict(list)
        names: list[str] = []
        for count, block in enumerate(blocks):
            keys, names = block.time // (interval * _BUCKET_ROWS), list(block.columns)
            for key in np.unique(keys):
                part = block[keys == key]
                buckets[key].append(Path(folder, f"{key:.0f}-{count}.npy"))
                np.save(buckets[key][-1], np.stack([part.time, *part.columns.values()]))
        for key in sorted(buckets):
            time, *columns = np.concatenate([np.load(path) for path in buckets[key]], axis=1)
            yield _sorted(Block(time, dict(zip(names, columns, strict=True))))


def without_repeats(block: Block) -> Block:
    """A sorted block with rows of one time averaged. Of two reports for one day, only the longer passage counts."""
    new = np.diff(block.time, prepend=-np.inf) > 0
    if new.all():
        return block
    starts, group = np.flatnonzero(new), np.cumsum(new) - 1
    hours = np.nan_to_num(block.column("hours_underway"))
    longest, untimed = hours == np.maximum.reduceat(hours, starts)[group], np.isnan(block.column("hours_underway"))
    columns = {}
    for name, values in block.columns.items():
        # A row that states no hours, such as one from a sheet of weather, fills in what the report lacks.
        reported = np.logical_or.reduceat(longest & ~np.isnan(values), starts)[group]
        values = np.where(longest | (untimed & ~reported), values, np.nan)
        lowest = np.fmin.reduceat(values, starts)
        above = values - lowest[group]
        if channel(name).circle:
            above = (above + 180) % 360 - 180
        given = np.maximum(np.add.reduceat(~np.isnan(values), starts, dtype=int), 1)
        columns[name] = channel(name).wrap(lowest + np.add.reduceat(np.nan_to_num(above), starts) / given)
    return Block(block.time[starts], columns)
